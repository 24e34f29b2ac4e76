"""Decides which of a recording's channels fills each role that a detector reads."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from ...detectors.detector import TRUTH, Inputs
from ...signals import Capture, InputError
from ...signals.errors import unknown
from ...signals.recordings.labels import folded, listed, pick, quantity_of
from ...signals.recordings.recording import CURVE_ROLES, Recording

_UNITS = {"v_": "V", "i_": "A"}
_REMARK = re.compile(r" [(\[].*[)\]]$")
Tell = Callable[[str], None]


def assign(
    recording: Recording, inputs: Inputs, asked: Mapping[str, str], tell: Tell
) -> dict[str, str]:
    """The channel for each role: as `asked`, else by its name, else the only one that fits."""
    roles, names = (*inputs.channels, *inputs.optional), list(recording.channels)
    found = {}
    for key, wanted in asked.items():
        if not (role := next((role for role in roles if folded(role) == folded(key)), None)):
            raise InputError(f"--channel: {unknown('role', key, roles)}")
        name = names[pick("channel", wanted, names)]
        if name in found.values():
            raise InputError(f"--channel gives '{name}' two roles")
        found[role] = name
    for role in (role for role in roles if role not in found):
        named = [
            name for name in names if name not in found.values() and _spells(recording, name, role)
        ]
        if len(named) > 1 and role not in named:
            raise InputError(f"any of {listed(named)} could be {role}; give --channel {role}=NAME")
        if named:
            found[role] = role if role in named else named[0]
    for role in (role for role in inputs.channels if role not in found):
        free = [name for name in names if name not in found.values()]
        if name := _only_fit(recording, role, free, sole=len(inputs.channels) == 1):
            found[role] = name
            tell(f"channel '{name}' is taken as {role}")
    if missing := [role for role in inputs.channels if role not in found]:
        flags = " ".join(f"--channel {role}=NAME" for role in missing)
        raise InputError(
            f"it is not clear which channel is {' or '.join(missing)}; "
            f"give {flags}, where NAME is one of {listed(names)}"
        )
    return found


def scaled(
    capture: Capture, names: Mapping[str, str], factors: Mapping[str, float], tell: Tell
) -> Capture:
    """With probe `factors` applied. Each is keyed by a role, or by its channel's own name."""
    channels, done = dict(capture.channels), set()
    spellings = {folded(n): role for role, n in names.items()} | {folded(r): r for r in names}
    for key, factor in factors.items():
        if not (role := spellings.get(folded(key))):
            raise InputError(f"--scale: {unknown('role', key, names)}")
        if role in done:
            raise InputError(f"--scale gives {role} twice")
        done.add(role)
        channels[role] = replace(channels[role], gain=factor, unit=_unit(role))
    for role, channel in channels.items():
        if _unit(role) and channel.unit not in ("", _unit(role)):
            tell(
                f"{role} is in {channel.unit}, not {_unit(role)}; --scale {role}=FACTOR converts it"
            )
    return replace(capture, channels=channels)


def _unit(role: str) -> str:
    return _UNITS.get(role[:2], "")


def _spells(recording: Recording, name: str, role: str) -> bool:
    """`V_OUT`, `Vout`, `v_out_V` and a simulator's `v(out)` all spell v_out."""
    spellings = folded(role), folded(role + recording.channels[name].unit)
    probed = name[:2].lower() in ("v(", "i(") and folded(name[2:]) == folded(role)
    return probed or folded(name) in spellings or folded(_REMARK.sub("", name)) == folded(role)


def _only_fit(recording: Recording, role: str, free: list[str], sole: bool) -> str | None:
    if recording.roles.get(role) in free:
        return recording.roles[role]
    if not sole and role not in CURVE_ROLES:
        return None
    kinds = {n: quantity_of(n, recording.channels[n].unit) for n in free if not n.startswith(TRUTH)}
    fitting = [n for n, kind in kinds.items() if not _unit(role) or kind in ("", _unit(role))]
    if not sole:
        fitting = [name for name in fitting if kinds[name]]
    return fitting[0] if len(fitting) == 1 else None
