"""Serves a rig's emulated instruments in wall-clock time, for other processes to use."""

import asyncio
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruamel.yaml import YAML, CommentedMap

from ...emulators.labs.fittings import Fittings
from ...emulators.links.misbehaviour import Misbehaviour
from ...signals import InputError
from .. import registry
from ..documents.parsing import parse
from ..documents.problems import Problems
from .bench import parse_entries
from .clock import Clock
from .tasks import uninterrupted

if TYPE_CHECKING:
    from ...emulators import Lab

_TICK_S = 0.01
_LONGEST_BENCH_BYTES = 2**16
Instruments = Mapping[str, Mapping[str, Any]]


def lab_of(rig: str) -> "type[Lab]":
    if (lab := registry.load("rig", rig).lab()) is None:
        raise InputError(f"the rig '{rig}' has no emulator; name a bench with --bench")
    return lab


async def serve(
    rig: str,
    drivers: Mapping[str, str],
    settings: Mapping[str, Any],
    misbehaviour: Misbehaviour | None,
    pty: bool,
    seed: int,
    on_listening: Callable[[Instruments], None],
    fittings: Fittings | None = None,
) -> None:
    """Until cancelled. `settings` are those of a plan's `emulation` section."""
    lab = lab_of(rig)(Clock().now)
    problems = Problems(settings, "--set")
    emulation = problems.parse(lab.emulation_type, dict(settings))
    problems.raise_any()
    assert emulation
    if fittings:
        lab.fit(fittings)
    try:
        instruments = await lab.start(drivers, misbehaviour, pty)
        lab.get_ready()
        lab.become(emulation, seed, seed)
        parse_entries(instruments, problems)
        problems.raise_any()
        on_listening(instruments)
        while True:
            await lab.advance()
            await asyncio.sleep(_TICK_S)
    finally:
        await uninterrupted(lab.stop())


def bench_text(rig: str, instruments: Instruments, fittings: Fittings | None = None) -> str:
    """A bench file for these emulators."""
    hazards = sorted({h for f in registry.load("rig", rig).fault_types for h in f.hazards})
    entries = {role: CommentedMap(entry) for role, entry in instruments.items()}
    for entry in entries.values():
        entry.fa.set_block_style()
    bench = {"name": f"emulated-{rig}", "kind": "emulator", "instruments": entries}
    if fittings and fittings.relays:
        bench["faults"] = _relay_faults(rig, fittings)
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 200
    yaml.dump(bench | ({"allow": hazards} if hazards else {}), text)
    return text.getvalue()


def _relay_faults(rig: str, fittings: Fittings) -> dict[str, Any]:
    """A bench's `faults` section for the emulated relays."""
    types = registry.load("rig", rig).fault_types
    sizes = {name.lower(): kind.size_field for kind in types for name in kind.names}
    faults: dict[str, Any] = {}
    for fault, relay in fittings.relay_names.items():
        faults[fault] = {"by": "switch", "relay": relay}
        if (size := sizes.get(fault.lower())) and fittings.relays[fault]:
            faults[fault]["gives"] = {size: fittings.relays[fault]}
    return faults


def check_replaceable(path: Path) -> None:
    """Raise unless `path` is new, empty, or a bench file of kind `emulator`."""
    try:
        if not path.is_file():
            return
        with path.open("rb") as file:
            before = file.read(_LONGEST_BENCH_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if before and not _is_emulator_bench(before):
        raise InputError(f"{path} exists and is not a bench of kind `emulator`; name a new file")


def _is_emulator_bench(content: bytes) -> bool:
    try:
        found = len(content) <= _LONGEST_BENCH_BYTES and parse(content.decode("utf-8-sig"), "")
    except (InputError, UnicodeError):
        return False
    fields = found if isinstance(found, dict) else {}
    return str(fields.get("kind")).lower() == "emulator" and "instruments" in fields


def write_bench(
    path: Path, rig: str, instruments: Instruments, fittings: Fittings | None = None
) -> None:
    check_replaceable(path)
    try:
        path.write_text(bench_text(rig, instruments, fittings), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def fittings_from_flags(relays: Sequence[str], **flags: Any) -> Fittings | None:
    """`relays` are each `FAULT` or `FAULT=VALUE`. None if no flag was given."""
    values = {fault.strip(): value or 0 for fault, _, value in (r.partition("=") for r in relays)}
    wishes = {name: value for name, value in {**flags, "relays": values}.items() if value}
    problems = Problems(wishes, "emulate")
    fittings = problems.parse(Fittings, wishes) if wishes else None
    problems.raise_any()
    return fittings
