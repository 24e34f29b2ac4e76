"""Serves a rig's emulated instruments in wall-clock time, for other processes to use."""

import asyncio
import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruamel.yaml import YAML, CommentedMap

from ...emulators.links.misbehaviour import Misbehaviour
from ...signals import InputError
from .. import registry
from ..documents.problems import Problems
from .bench import parse_entries
from .clock import Clock
from .tasks import uninterrupted

if TYPE_CHECKING:
    from ...emulators import Lab

_TICK_S = 0.01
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
) -> None:
    """Until cancelled. `settings` are those of a plan's `emulation` section."""
    lab = lab_of(rig)(Clock().now)
    problems = Problems(settings, "--set")
    emulation = problems.parse(lab.emulation_type, dict(settings))
    problems.raise_any()
    try:
        instruments = await lab.start(drivers, misbehaviour, pty)
        lab.prepare(emulation, seed, seed)
        parse_entries(instruments, problems)
        problems.raise_any()
        on_listening(instruments)
        while True:
            await lab.advance()
            await asyncio.sleep(_TICK_S)
    finally:
        await uninterrupted(lab.stop())


def bench_text(rig: str, instruments: Instruments) -> str:
    """A bench file for these emulators."""
    hazards = sorted({h for f in registry.load("rig", rig).fault_types for h in f.hazards})
    entries = {role: CommentedMap(entry) for role, entry in instruments.items()}
    for entry in entries.values():
        entry.fa.set_block_style()
    bench = {"name": f"emulated-{rig}", "kind": "emulator", "instruments": entries}
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 200
    yaml.dump(bench | ({"allow": hazards} if hazards else {}), text)
    return text.getvalue()


def write_bench(path: Path, rig: str, instruments: Instruments) -> None:
    try:
        before = path.read_bytes() if path.is_file() else b""
        if b"instruments" in before and b"kind: emulator" not in before:
            raise InputError(f"{path} describes another bench; name a new file")
        path.write_text(bench_text(rig, instruments), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
