"""Decides which of a recording's channels fills each role that a detector reads."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from ...detectors.detector import TRUTH, Inputs
from ...signals import Capture, InputError
from ...signals.errors import unknown
from ...signals.recordings.labels import folded, listed, pick, quantity_of
from ...signals.recordings.recording import CURVE_ROLES, Recording
from ...signals.units import base_unit, conversion

_REMARK = re.compile(r" [(\[].*[)\]]$")
_PER_AREA = re.compile(r"(\w?A) ?/ ?(cm|m)\^?[2\u00b2]")
_UNIT = r"(?:[kM]?N|lbf?|ft|in|kgf?|[ck]?m|s|min|h|rad|deg|rev|grad|gon|rps|mph|knots?|counts?|LSB)"
_LIKE_A_UNIT = re.compile(rf"(?!in$){_UNIT}(?:[-/*. \u00b7]?{_UNIT}\^?[23\u00b2]?)*")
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
        if name := _only_fit(recording, role, inputs.unit(role), free, len(inputs.channels) == 1):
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
    capture: Capture,
    inputs: Inputs,
    names: Mapping[str, str],
    factors: Mapping[str, float],
    tell: Tell,
) -> Capture:
    """In the unit of each role. A probe's factor is keyed by a role, or by its channel's name."""
    probes: dict[str, float] = {}
    spellings = {folded(n): role for role, n in names.items()} | {folded(r): r for r in names}
    for key, factor in factors.items():
        if not (role := spellings.get(folded(key))):
            raise InputError(f"--scale: {unknown('role', key, names)}")
        if role in probes:
            raise InputError(f"--scale gives {role} twice")
        probes[role] = factor
    channels, bare = {}, []
    for role, channel in capture.channels.items():
        wanted, name = inputs.unit(role), names[role]
        given, factor = channel.unit or _unit_in(name), probes.get(role)
        if given and (wanted or (role in inputs.units and given != "pu")):
            factor = _factor(given, wanted, factor, role, name, tell)
        elif wanted not in ("", "V", "A") and factor is None:
            bare.append(f"{role} in {wanted}")
        factor = 1.0 if factor is None else factor
        unit = wanted if wanted or role in inputs.units else channel.unit
        gain, offset = channel.gain * factor, channel.offset * factor
        channels[role] = replace(channel, gain=gain, offset=offset, unit=unit)
    if bare:
        tell(f"the file gives no unit for some channels, so it is taken to hold {', '.join(bare)}")
    return replace(capture, channels=channels)


def _factor(
    given: str, wanted: str, probe: float | None, role: str, name: str, tell: Tell
) -> float:
    """From a channel's unit to its role's. Only a probe's factor can change the kind of unit."""
    if probe is None and role in CURVE_ROLES and (density := _PER_AREA.fullmatch(given)):
        # A curve is judged by its shape and against a reference, so the area cancels.
        tell(f"channel '{name}' is in {given}, so currents and powers are for 1 cm2")
        given, probe = density[1], 1e-4 if density[2] == "m" else 1.0
    try:
        factor = conversion(given, wanted)
    except ValueError:
        if probe is not None:
            return probe
        raise InputError(
            f"channel '{name}' is in {given}, but {role} must be "
            f"{f'in {wanted}' if wanted else 'a ratio'}; choose another with --channel "
            f"{role}=NAME, or convert it with --scale {role}=FACTOR"
        ) from None
    if probe is not None and math.isclose(abs(probe), factor, rel_tol=0.02):
        return probe  # it is the conversion itself
    if factor != 1:
        tell(f"channel '{name}' is converted from {given} to {wanted}")
    return factor if probe is None else factor * probe


def _unit_in(name: str) -> str:
    """What a heading such as `torque (ft-lb)` holds in brackets, if it looks like a unit."""
    found = _REMARK.search(name)
    inside = found[0][2:-1].strip() if found else ""
    return inside if _LIKE_A_UNIT.fullmatch(inside) or _PER_AREA.fullmatch(inside) else ""


def _spells(recording: Recording, name: str, role: str) -> bool:
    """`V_OUT`, `Vout`, `v_out_V` and a simulator's `v(out)` all spell v_out."""
    spellings = folded(role), folded(role + recording.channels[name].unit)
    probed = name[:2].lower() in ("v(", "i(") and folded(name[2:]) == folded(role)
    return probed or folded(name) in spellings or folded(_REMARK.sub("", name)) == folded(role)


def _only_fit(
    recording: Recording, role: str, unit: str, free: list[str], sole: bool
) -> str | None:
    if recording.roles.get(role) in free:
        return recording.roles[role]
    if not sole and role not in CURVE_ROLES:
        return None
    kinds = {n: quantity_of(n, recording.channels[n].unit) for n in free if not n.startswith(TRUTH)}
    fitting = [
        n for n, kind in kinds.items() if not unit or base_unit(kind)[0] in ("", base_unit(unit)[0])
    ]
    if not sole:
        fitting = [name for name in fitting if kinds[name]]
    return fitting[0] if len(fitting) == 1 else None
