"""What a YAML file says of a scope."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from ...signals.settings import Seconds, Settings, field_error
from .description import ONE_OR_MORE, BareCommand, Command, Description, Query, Word, knowing
from .templates import check_formula

_PART = ("input", "first", "last", "count")
_Words = Annotated[tuple[Word, ...], ONE_OR_MORE]
_InputCommand = Annotated[Command, knowing("input", "scale", "centre")]
_TimeCommand = Annotated[Command, knowing("scale", "centre", "sweep", "points", words=("length",))]
_TriggerCommand = Annotated[Command, knowing("level", words=("source", "slope"))]
_PartCommand = Annotated[Command, knowing(*_PART)]


class Divisions(Settings):
    across: int = Field(ge=1, le=100)
    up: int = Field(ge=1, le=100)


class TriggerDescription(Settings):
    commands: Annotated[tuple[_TriggerCommand, ...], ONE_OR_MORE]
    inputs: _Words
    """What it calls each input as a source, in order."""
    external: Word | None = None
    rising: Word = "POS"
    falling: Word = "NEG"

    @model_validator(mode="after")
    def _sets_it_all(self) -> Self:
        _require(self.commands, "commands", "source", "level", "slope")
        return self


class States(Settings):
    """The replies to `ask`, in any letter case."""

    ask: Annotated[Query, knowing()]
    filling: _Words = ()
    armed: _Words = Field(min_length=1)
    finished: _Words = Field(min_length=1)
    untriggered: _Words = ()
    """Those of `armed` that it gives only until the trigger."""

    @model_validator(mode="after")
    def _are_distinct(self) -> Self:
        replies = [reply.lower() for reply in (*self.filling, *self.armed, *self.finished)]
        if len(set(replies)) < len(replies):
            raise ValueError("a reply is listed twice; give each to one state")
        return self


class Waveform(Settings):
    """Volts at the input are `gain` x code + `offset`. Each formula may use the `numbers`."""

    select: Annotated[tuple[_PartCommand, ...], ONE_OR_MORE] = ()
    ask: Annotated[Query, knowing(*_PART)]
    format: Literal["int8", "uint8", "int16", "uint16"]
    byte_order: Literal["little", "big"] = "little"
    clips_at: tuple[int, int] | None = None
    """The lowest and highest code, where these are not the format's own."""
    most_in_one_read: PositiveInt | None = None
    numbers: dict[str, Annotated[Query, knowing("input")]] = Field(default_factory=dict)
    gain: str
    offset: str
    interval: str
    start: str
    """The first sample's time, counted from the trigger."""
    points: str | None = None
    """How many the record holds."""

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        for field in ("gain", "offset", "interval", "start", "points"):
            try:
                if (formula := getattr(self, field)) is not None:
                    check_formula(formula, self.numbers)
            except ValueError as error:
                raise field_error(field, f"{error}; its names come from `numbers`") from None
        if "{input}" not in self.ask.ask.lower():
            _require(self.select, "select", "input")
        if self.most_in_one_read:
            _require(self.select, "select", "first")
            if not self.points:
                raise field_error("most_in_one_read", "add `points`, to know where the record ends")
        return self


def _named(lengths: Any) -> Any:
    return {str(n): str(n) for n in lengths} if isinstance(lengths, list) else lengths


class ScopeDescription(Description):
    divisions: Divisions
    longest_sweep: Seconds = Field(default=500.0, gt=0)
    record_lengths: Annotated[dict[PositiveInt, Word], BeforeValidator(_named)] = Field(
        min_length=1
    )
    """The numbers of points that it offers, each with its name if that is not the number."""
    input: Annotated[tuple[_InputCommand, ...], ONE_OR_MORE]
    timebase: Annotated[tuple[_TimeCommand, ...], ONE_OR_MORE]
    trigger: TriggerDescription
    arm: Annotated[tuple[BareCommand, ...], ONE_OR_MORE] = Field(min_length=1)
    force: BareCommand | None = None
    state: States
    waveform: Waveform

    @model_validator(mode="after")
    def _sets_it_all(self) -> Self:
        _require(self.input, "input", "input", "scale", "centre")
        if not any("sweep" in command.names for command in self.timebase):
            _require(self.timebase, "timebase", "scale")
        return self

    @property
    def moves_the_trigger(self) -> bool:
        """If not, the trigger stays in the middle of the record."""
        return any("centre" in command.names for command in self.timebase)


def _require(commands: tuple[Command, ...], field: str, *names: str) -> None:
    for name in names:
        if not any(name in command.names for command in commands):
            raise field_error(field, f"add a command that sends {{{name}}}")
