"""Bench files: which instruments, at which addresses, within which limits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ...drivers import Instrument, Need, Options
from ...drivers.links.transcript import Transcript
from ...emulators.links.misbehaviour import Misbehaviour
from ...signals import InputError, Settings
from ...signals.errors import choose
from ...signals.settings import Seconds
from .. import registry
from ..documents.parsing import Place
from ..documents.problems import Problems
from ..documents.sources import Sources

Kind = Literal["hardware", "emulator", "builtin"]


class BenchFile(Settings):
    name: str = ""
    description: str = ""
    kind: Kind = "hardware"
    """`emulator` marks results as emulated; `builtin` also starts the emulators itself."""
    instruments: dict[str, Any] = Field(default_factory=dict)
    """For each role: `driver`, `address` and the driver's own options."""
    allow: tuple[str, ...] = ()
    """The destructive faults that this bench can take, such as `shoot_through`."""
    power_order: tuple[str, ...] = ()
    """Every role in the order that they come on. They go off in reverse."""
    misbehave: Misbehaviour | None = None
    """How the links of a `builtin` bench go wrong."""


class BuiltinEntry(Settings):
    """What a `builtin` bench may say about a role."""

    driver: str | None = None
    timeout: Seconds | None = Field(default=None, gt=0)
    read_twice: bool | None = None


@dataclass(frozen=True)
class Entry:
    driver: str
    options: Options

    def build(self, role: str, transcript: Transcript) -> Instrument:
        return registry.load("driver", self.driver)(role, self.options, transcript)


@dataclass(frozen=True)
class Bench:
    name: str = "built-in"
    kind: Kind = "builtin"
    entries: Mapping[str, Entry] = field(default_factory=dict)
    allow: tuple[str, ...] = ()
    power_order: tuple[str, ...] = ()
    builtin: Mapping[str, BuiltinEntry] = field(default_factory=dict)
    misbehave: Misbehaviour | None = None

    def objections(self, needs: Mapping[str, Need], hazards: Mapping[str, str]) -> Iterator[str]:
        """Why this bench cannot, or may not, carry out a case. `hazards` are by their cause."""
        for role, need in needs.items():
            if role in self.entries:
                yield from (f"its {role} {why}" for why in self._idle[role].objections(need))
            else:
                yield f"it has no {role}"
        for cause, hazard in hazards.items() if self.kind != "builtin" else ():
            if hazard not in self.allow:
                yield f"{cause} can destroy hardware, so it needs `allow: [{hazard}]`"

    @cached_property
    def _idle(self) -> dict[str, Instrument]:
        return {role: entry.build(role, Transcript()) for role, entry in self.entries.items()}


def load_bench(sources: Sources, key: str | None) -> Bench:
    """The bench in a source, or the built-in one for None."""
    if key is None:
        return Bench()
    data = sources.load(key)
    first = next(iter(data.places.values()), Place(key, 1))
    problems = Problems(data, first, sources.folder(key))
    file = problems.parse(BenchFile, data)
    problems.raise_any()
    assert file
    entries, builtin = {}, {}
    if file.kind == "builtin":
        for role, entry in file.instruments.items():
            builtin[role] = problems.parse(BuiltinEntry, entry, "instruments", role)
    else:
        entries = parse_entries(file.instruments, problems)
        if not file.instruments:
            problems.add(("instruments",), "is missing")
        if file.misbehave:
            problems.add(("misbehave",), "only a bench of kind `builtin` can be told to misbehave")
    order = []
    with problems.at("power_order"):
        order = [choose("role", role, file.instruments) for role in file.power_order]
    if order and sorted(order) != sorted(file.instruments):
        problems.add(("power_order",), f"list each of {', '.join(file.instruments)} once")
    problems.raise_any()
    allow = tuple(hazard.lower() for hazard in file.allow)
    name = file.name or Path(key).stem
    return Bench(name, file.kind, entries, allow, tuple(order), builtin, file.misbehave)


def addressed_bench(file: str | None) -> Bench:
    """The bench in a file, whose instruments must exist outside a run."""
    if file is None:
        raise InputError("name the bench file")
    sources = Sources()
    bench = load_bench(sources, sources.find_bench(file))
    if bench.kind == "builtin":
        raise InputError(f"{file} is of kind `builtin`, whose instruments exist only during a run")
    return bench


def parse_entries(instruments: Mapping[str, Any], problems: Problems) -> dict[str, Entry]:
    entries = {}
    for role, given in instruments.items():
        if not isinstance(given, dict) or "driver" not in given:
            problems.add(("instruments", role), "needs a `driver` and an `address`")
            continue
        with problems.at("instruments", role, "driver"):
            driver = registry.spelling("driver", given["driver"])
            rest = {key: value for key, value in given.items() if key != "driver"}
            options_type = registry.load("driver", driver).options_type
            if options := problems.parse(options_type, rest, "instruments", role):
                entries[role] = Entry(driver, options)
    return entries
