"""A bench's `faults` section: how each fault that a plan names is made here."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from ...signals import InputError, Settings
from ...signals.errors import choose
from ...signals.settings import Amperes, Volts, field_error
from .. import registry
from ..documents.problems import Problems

OPERATOR = "operator"


class Load(Settings):
    voltage: Volts = Field(ge=0)
    current: Amperes = Field(ge=0)


class Way(Settings):
    """One way to make a fault. A bare word stands for `by`."""

    by: str = "switch"
    """The role of the instrument that makes it, or `operator`."""
    relay: str | None = None
    """Which of a switch's relays."""
    sense: str | None = None
    """A scope channel that shows the relay's contact, and so proves and times the fault."""
    carries: Load | None = None
    """What the relay switches, where that is less than the rig's highest levels."""
    gives: dict[str, Any] = Field(default_factory=dict)
    """The fault's parameters as they are wired, such as `{factor: 5}`."""
    instruction: str | None = None
    """What the operator is told to do."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, given: Any) -> Any:
        return {"by": given} if isinstance(given, str) else given

    @field_validator("by", "relay", "sense")
    @classmethod
    def _in_lower_case(cls, name: str | None) -> str | None:
        return name and name.lower()

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if self.by == OPERATOR and self.relay:
            raise field_error("relay", "an operator needs no relay; remove this or `by`")
        for field in ("sense", "carries"):
            if getattr(self, field) and not self.relay:
                raise field_error(field, "this is only for a fault that a `relay` makes")
        if self.instruction and self.by != OPERATOR:
            raise field_error("instruction", "this is only for `by: operator`")
        if self.gives and not self.is_wired:
            raise field_error("gives", "this is only for a `relay` or the `operator`")
        return self

    @property
    def is_wired(self) -> bool:
        """Whether it is made from outside, and not by a converter's firmware or a source."""
        return self.by == OPERATOR or self.relay is not None


def parse_ways(
    section: Mapping[str, Any], instruments: Mapping[str, Any], problems: Problems
) -> dict[str, tuple[Way, ...]]:
    """The ways to make each fault, by its name in lower case. `instruments` holds their options."""
    ways = {}
    for name, given in section.items():
        with problems.at("faults", name):
            _require_known(name)
        several, found = isinstance(given, list), []
        for index, each in enumerate(given if several else [given]):
            field = ("faults", name, index) if several else ("faults", name)
            if way := problems.parse(Way, each, *field):
                found.append(way)
                if instruments:  # a built-in bench has none until a run starts them
                    _hold_against(way, instruments, problems, field)
        if given == []:
            problems.add(("faults", name), "is empty; give a way to make it, or remove it")
        ways[name.lower()] = tuple(found)
    return ways


def _hold_against(
    way: Way, instruments: Mapping[str, Any], problems: Problems, field: tuple[str | int, ...]
) -> None:
    with problems.at(*field, "by"):
        choose("role", way.by, [*instruments, OPERATOR])
    relays = getattr(instruments.get(way.by), "relays", None)
    if relays and way.relay:
        with problems.at(*field, "relay"):
            choose("relay", way.relay, relays)
    elif relays:
        problems.add(field, f"say which `relay` makes it: {', '.join(relays)}")
    elif way.relay and way.by in instruments:
        problems.add((*field, "by"), f"the {way.by} has no relays; name the role of a switch")
    if way.sense and way.sense not in getattr(instruments.get("scope"), "channels", ()):
        problems.add((*field, "sense"), f"add '{way.sense}' to the scope's `channels`")


def _require_known(name: str) -> None:
    """A misspelt name would leave the fault to be made in the usual way, without a word."""
    if not any(name.lower() == known.lower() for known in _fault_names()):
        choose("fault", name, _fault_names())


def _fault_names() -> Iterator[str]:
    for rig in registry.names("rig"):
        try:
            kinds = registry.load("rig", rig).fault_types
        except InputError:
            continue  # a broken plug-in is reported to those who use it
        yield from (name for kind in kinds for name in kind.names)
