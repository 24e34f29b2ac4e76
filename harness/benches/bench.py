"""Bench files: which instruments, at which addresses, within which limits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ...drivers import Instrument, Inverter, Need, Options
from ...drivers.links.transcript import Transcript
from ...emulators.labs.fittings import Fittings
from ...emulators.links.misbehaviour import Misbehaviour
from ...signals import InputError, Settings
from ...signals.errors import choose
from ...signals.settings import Seconds
from .. import registry
from ..documents.parsing import Place
from ..documents.problems import Problems
from ..documents.sources import Sources
from .descriptions import find_driver
from .ways import Way, parse_ways

Kind = Literal["hardware", "emulator", "builtin"]


class BenchFile(Settings):
    name: str = ""
    description: str = ""
    kind: Kind = "hardware"
    """`emulator` marks results as emulated; `builtin` also starts the emulators itself."""
    instruments: dict[str, Any] = Field(default_factory=dict)
    """For each role: `driver`, `address` and the driver's own options."""
    faults: dict[str, Any] = Field(default_factory=dict)
    """How this bench makes each fault, where that is by a relay or by hand."""
    converter: dict[str, Any] = Field(default_factory=dict)
    """What a converter that takes no settings is fixed at, in the words of a plan's `setup`."""
    settle: Seconds = Field(default=0.0, ge=0, le=3600)
    """The least time from the supplies reaching their levels to the start of a capture."""
    allow: tuple[str, ...] = ()
    """The destructive faults that this bench can take, such as `shoot_through`."""
    power_order: tuple[str, ...] = ()
    """Every role in the order that they come on. They go off in reverse."""
    misbehave: Misbehaviour | None = None
    """How the links of a `builtin` bench go wrong."""
    fittings: Fittings | None = None
    """The stock inverter, relays and extra probes of a `builtin` bench."""


class BuiltinEntry(Settings):
    """What a `builtin` bench may say about a role."""

    driver: str | None = None
    timeout: Seconds | None = Field(default=None, gt=0)
    read_twice: bool | None = None


@dataclass(frozen=True)
class Entry:
    driver: str
    options: Options
    kind: type[Instrument] | None = None
    """The class that `driver` names. Left out, it is looked up in the registry."""

    def build(self, role: str, transcript: Transcript) -> Instrument:
        return (self.kind or registry.load("driver", self.driver))(role, self.options, transcript)


@dataclass(frozen=True)
class Bench:
    name: str = "built-in"
    kind: Kind = "builtin"
    entries: Mapping[str, Entry] = field(default_factory=dict)
    allow: tuple[str, ...] = ()
    power_order: tuple[str, ...] = ()
    builtin: Mapping[str, BuiltinEntry] = field(default_factory=dict)
    misbehave: Misbehaviour | None = None
    fittings: Fittings | None = None
    faults: Mapping[str, tuple[Way, ...]] = field(default_factory=dict)
    converter: Mapping[str, Any] = field(default_factory=dict)
    settle_s: float = 0.0
    places: Mapping[tuple[str, ...], str] = field(default_factory=dict, compare=False)
    """The file and line of each section, and of each entry in one."""
    _connected: Mapping[str, Instrument] | None = field(default=None, compare=False, repr=False)

    @property
    def instruments(self) -> Mapping[str, Instrument]:
        """Each role's driver, to be asked what it can do but never told to do it."""
        return self._connected or self._idle

    @property
    def has_vendor_model(self) -> bool:
        inverter = self.instruments.get("inverter")
        return isinstance(inverter, Inverter) and inverter.has_vendor_model

    @property
    def surprised(self) -> bool:
        """Whether connecting showed the inverter to be other than the file says."""
        said, found = self._idle.get("inverter"), self.instruments.get("inverter")
        abilities = ("has_vendor_model", "reports_condition")
        return any(getattr(said, name, None) != getattr(found, name, None) for name in abilities)

    def connected(self, instruments: Mapping[str, Instrument]) -> "Bench":
        """The same bench, with what its instruments have learnt by connecting."""
        return replace(self, _connected=instruments)

    def objections(self, needs: Mapping[str, Need], hazards: Mapping[str, str]) -> Iterator[str]:
        """Why this bench cannot, or may not, carry out a case. `hazards` are by their cause."""
        for role, need in needs.items():
            if role in self.entries:
                for why in self.instruments[role].objections(need):
                    if self.kind == "builtin" and "no input wired" in why:
                        why += " (on a bench of `kind: builtin`, under `fittings: {probes: [...]}`)"
                    yield f"its {role} {why}{self.see('instruments', role)}"
            else:
                yield f"it has no {role}; add one under `instruments`{self.see('instruments')}"
        for cause, hazard in hazards.items() if self.kind != "builtin" else ():
            if hazard not in self.allow:
                where = self.see("allow")
                yield f"{cause} can destroy hardware, so it needs `allow: [{hazard}]`{where}"

    def see(self, *field: str) -> str:
        """Ends a message with the line of `field`, or of the nearest thing around it."""
        around = (self.places.get(field[:length]) for length in range(len(field), -1, -1))
        return next((f" ({place})" for place in around if place), "")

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
        entries = parse_entries(file.instruments, problems, sources, key)
        if not file.instruments:
            problems.add(("instruments",), "is missing")
        if file.misbehave:
            problems.add(("misbehave",), "only a bench of kind `builtin` can be told to misbehave")
        if file.fittings:
            problems.add(("fittings",), "this is only for a bench of kind `builtin`; remove it")
    order = []
    with problems.at("power_order"):
        order = [choose("role", role, file.instruments) for role in file.power_order]
    if order and sorted(order) != sorted(file.instruments):
        problems.add(("power_order",), f"list each of {', '.join(file.instruments)} once")
    problems.raise_any()
    wired = file.fittings.relay_names if file.fittings else {}
    listed = {fault.lower(): {"relay": relay} for fault, relay in wired.items()} | file.faults
    faults = parse_ways(listed, {role: entry.options for role, entry in entries.items()}, problems)
    problems.raise_any()
    sections = [(name,) for name in data]
    within = [(name, key) for name in data if isinstance(data[name], dict) for key in data[name]]
    return Bench(
        name=file.name or Path(key).stem,
        kind=file.kind,
        entries=entries,
        allow=tuple(hazard.lower() for hazard in file.allow),
        power_order=tuple(order),
        builtin=builtin,
        misbehave=file.misbehave,
        fittings=file.fittings,
        faults=faults,
        converter=file.converter,
        settle_s=file.settle,
        places={field: str(problems.place(field)) for field in [(), *sections, *within]},
    )


def addressed_bench(file: str | None) -> Bench:
    """The bench in a file, whose instruments must exist outside a run."""
    if file is None:
        raise InputError("name the bench file")
    sources = Sources()
    bench = load_bench(sources, sources.find_bench(file))
    if bench.kind == "builtin":
        raise InputError(f"{file} is of kind `builtin`, whose instruments exist only during a run")
    return bench


def parse_entries(
    instruments: Mapping[str, Any],
    problems: Problems,
    sources: Sources | None = None,
    beside: str = "",
) -> dict[str, Entry]:
    """A driver that is a file is looked for `beside` that source."""
    entries = {}
    for role, given in instruments.items():
        if not isinstance(given, dict) or "driver" not in given:
            problems.add(("instruments", role), "needs a `driver` and an `address`")
            continue
        with problems.at("instruments", role, "driver"):
            driver, kind, extra = find_driver(given["driver"], sources or Sources(), beside)
            rest = {key: value for key, value in given.items() if key != "driver"} | extra
            if options := problems.parse(kind.options_type, rest, "instruments", role):
                entries[role] = Entry(driver, options, kind)
    return entries
