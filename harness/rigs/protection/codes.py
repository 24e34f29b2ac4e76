"""What a grid code's file holds."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from ....signals import Settings
from ....signals.errors import unknown
from ....signals.settings import Hertz, Ratio, Seconds, Volts, field_error, quantity
from .levels import AnyLevel, Frequency, Level, Rocof, Voltage

Degrees = Annotated[float, quantity("deg")]
Name = Annotated[str, StringConstraints(pattern=r"^[\w.<>+-]{1,40}$")]
LEAST_DELAY_S = 5.0
"""With a shorter enter-service delay, a trip could not be told from a momentary cessation."""
LONGEST_S = 3600.0
_ROCOF_TOLERANCE, _ROCOF_MARGIN = 0.04, 0.1


class Figures(Settings):
    source: str = ""
    """One of the code's `sources`."""
    unconfirmed: str = ""
    """Which of these figures no source confirms."""


class Accuracy(Figures):
    """How far off a unit may measure, and how far from a level the tests therefore keep."""

    voltage: Voltage = Level(0.01)
    frequency: Frequency = Level(0.01, "Hz")
    voltage_margin: Voltage = Level(0.02)
    frequency_margin: Frequency = Level(0.1, "Hz")

    def tolerance(self, level: Level) -> float:
        return _ROCOF_TOLERANCE * level if level.unit == "Hz/s" else getattr(self, level.quantity)

    def margin(self, level: Level) -> float:
        by_rocof = level.unit == "Hz/s"
        return _ROCOF_MARGIN * level if by_rocof else getattr(self, f"{level.quantity}_margin")


class Stage(Figures):
    """One trip setting."""

    above: AnyLevel | None = None
    below: AnyLevel | None = None
    latest: Seconds = Field(ge=0.1, le=LONGEST_S)
    """The longest time from the event's start to the end of output."""
    earliest: Seconds | None = Field(default=None, ge=0)
    """Given where the code sets a delay. Without it, `latest` is the setting and a deadline."""
    mean_over: Seconds | None = Field(default=None, ge=1, le=LONGEST_S)
    """The stage watches the voltage's running mean over this long."""

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("give either `above` or `below`")
        if self.earliest is not None and self.earliest >= self.latest:
            raise field_error("earliest", "it must be less than `latest`")
        if self.mean_over and self.level.quantity != "voltage":
            raise field_error("mean_over", "the rig can judge only a mean of the voltage")
        if self.level.quantity == "rocof" and self.below is not None:
            raise field_error("below", "a rate of change trips `above` its level")
        return self

    @property
    def level(self) -> Level:
        level = self.below if self.above is None else self.above
        assert level is not None
        return level

    @property
    def sign(self) -> int:
        return -1 if self.above is None else 1

    @property
    def kind(self) -> str:
        side = "under_" if self.above is None else "over_"
        return "rocof" if self.level.quantity == "rocof" else side + self.level.quantity


class Region(Figures):
    """How a unit must behave between two levels, and for how long."""

    low: AnyLevel
    high: AnyLevel
    mode: Literal["continuous", "mandatory", "permissive", "cessation", "cease"]
    time: Seconds = Field(default=0.0, ge=0, le=LONGEST_S)
    """How long it must ride through at `low`."""
    slope: float = 0.0
    """Seconds more for each per unit or hertz above `low`."""
    stop_within: Seconds | None = Field(default=None, gt=0, le=10)
    """In the modes `cessation` and `cease`."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.low.quantity != self.high.quantity or self.low.quantity == "rocof":
            raise field_error("high", "`low` and `high` must be two voltages or two frequencies")
        if (self.mode in ("cessation", "cease")) != (self.stop_within is not None):
            raise field_error("stop_within", "the modes cessation and cease need it, and no other")
        return self

    @property
    def may_stop(self) -> bool:
        return self.mode not in ("continuous", "mandatory")

    def time_at(self, level: float) -> float:
        return (
            math.inf if self.mode == "continuous" else self.time + self.slope * (level - self.low)
        )


class NoTrip(Figures):
    points: tuple[tuple[AnyLevel, Annotated[Seconds, Field(gt=0, le=LONGEST_S)]], ...]
    """Each is a level and how long the unit must bear it."""


class RocofRule(Figures):
    rate: Rocof = Field(gt=0)


class PhaseJumpRule(Figures):
    angles: tuple[Annotated[Degrees, Field(ge=5, le=150)], ...] = Field(min_length=1)
    pause: Seconds = Field(default=0.4, gt=0, le=2)
    """How long after a jump the output must be back."""


class Consecutive(Figures):
    count: int = Field(ge=2, le=10)
    gap: Seconds = Field(ge=1, le=LONGEST_S)


class EnterService(Figures):
    voltage: tuple[Voltage, Voltage]
    frequency: tuple[Frequency, Frequency]
    frequency_margin: Frequency = Level(0.05, "Hz")
    delay: Seconds = Field(ge=LEAST_DELAY_S, le=LONGEST_S)
    ramp: Seconds = Field(default=0.0, ge=0, le=LONGEST_S)
    """From no output to the rated power; 0 if none is asked for."""
    interruption: Seconds | None = Field(default=None, ge=0.08, le=10)
    """So long outside the window must restart the delay."""
    largest_step: Ratio | None = Field(default=None, gt=0, le=1)


class GridCode(Settings):
    name: str = Field(min_length=1, max_length=100)
    title: str = ""
    voltage: Volts | None = Field(default=None, ge=1)
    """The nominal voltage, if the code has only one."""
    frequency: Hertz
    sources: dict[str, str] = Field(default_factory=dict)
    accuracy: Accuracy = Accuracy()
    stages: dict[Name, Stage] = Field(min_length=1, max_length=32)
    ride_through: dict[Name, Region] = Field(default_factory=dict, max_length=64)
    no_trip: NoTrip | None = None
    rocof: RocofRule | None = None
    phase_jump: PhaseJumpRule | None = None
    consecutive: Consecutive | None = None
    enter_service: EnterService

    @field_validator("stages", mode="before")
    @classmethod
    def _in_capitals(cls, stages: Any) -> Any:
        return (
            {str(k).upper(): v for k, v in stages.items()} if isinstance(stages, dict) else stages
        )

    @model_validator(mode="after")
    def _is_sourced(self) -> Self:
        if self.frequency not in (50, 60):
            raise field_error("frequency", "the rig knows only grids of 50 Hz and 60 Hz")
        for name, figures in self.figures():
            if figures.source and figures.source.lower() not in self.sources:
                raise field_error(
                    "sources", f"{name}: {unknown('source', figures.source, self.sources)}"
                )
        return self

    def figures(self) -> Iterator[tuple[str, Figures]]:
        """Each group of figures, with its name."""
        for name in type(self).model_fields:
            found = getattr(self, name)
            listed = found.items() if isinstance(found, dict) else [(name, found)]
            yield from ((key, each) for key, each in listed if isinstance(each, Figures))

    def nominal(self, level: Level) -> float:
        """The normal value of that level's quantity."""
        return {"voltage": 1.0, "frequency": self.frequency, "rocof": 0.0}[level.quantity]

    def region(self, level: Level) -> Region | None:
        """On a border, the one that asks less."""
        holding = (
            region
            for region in self.ride_through.values()
            if region.low.unit == level.unit and region.low <= level <= region.high
        )
        return min(holding, key=lambda region: region.time_at(level), default=None)
