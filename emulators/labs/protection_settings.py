"""What the protection rig's emulated unit and bench can be made to be."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from ...plants.protection.firmware import Defect
from ...plants.protection.settings import COUNTRIES, Country
from ...signals import InputError
from ...signals.errors import choose, unknown
from ...signals.settings import Ratio, Seconds, Volts, field_error, quantity
from .lab import Emulation

BenchFault = Literal[
    "no_output",
    "list_ignored",
    "source_trips",
    "dead_probe",
    "reversed_probe",
    "short_record",
    "dc_lost",
]


def _chosen(kind: str, name: Any, choices: Any) -> str:
    try:
        return choose(kind, name, choices)
    except InputError as error:
        raise ValueError(str(error)) from None


def _defects(value: Any) -> list[str]:
    listed = value if isinstance(value, list | tuple) else [value]
    return [_chosen("defect", name, get_args(Defect)) for name in listed]


def _country(value: Any) -> Any:
    return _chosen("settings", value, COUNTRIES) if isinstance(value, str) else value


def _bench_fault(value: Any) -> Any:
    return value and _chosen("bench fault", value, get_args(BenchFault))


class ProtectionEmulation(Emulation):
    settings: Annotated[Country | str, BeforeValidator(_country)] = "ieee-1547-cat-ii"
    """The unit's country settings. On the built-in bench they follow the plan's code."""
    rated_power: Annotated[float, quantity("W")] = Field(default=5000.0, gt=0)
    nominal_voltage: Volts | None = Field(default=None, gt=0)
    """By default 240 V at 60 Hz, and 230 V at 50 Hz."""
    delay: Seconds | None = Field(default=None, ge=0)
    """Before it enters service, in place of its country's."""
    ramp: Seconds | None = Field(default=None, ge=0)
    defect: Annotated[tuple[Defect, ...], BeforeValidator(_defects)] = ()
    """One way in which it misbehaves, or a list."""
    disabled_stage: str = ""
    """A stage that never trips, although its registers show it."""
    bench_fault: Annotated[BenchFault | None, BeforeValidator(_bench_fault)] = None
    capacitor: Ratio = Field(default=0.06, ge=0, le=0.2)
    """The current of its filter, as a share of the rated current."""
    gain_error: Ratio = Field(default=0.02, ge=0, le=0.1)
    """How far each probe's gain may be off."""
    offset: Ratio = Field(default=0.01, ge=0, le=0.1)
    """How far each probe's zero may be off, as a share of the nominal peak."""
    noise: Ratio = Field(default=0.0007, ge=0, le=0.01)
    """The scope's RMS noise, as a share of each span."""
    bits: int = Field(default=12, ge=6, le=16)

    @model_validator(mode="after")
    def _has_those_stages(self) -> Self:
        stages = self.country().stages
        if self.disabled_stage and self.disabled_stage.upper() not in stages:
            raise field_error("disabled_stage", unknown("stage", self.disabled_stage, stages))
        return self

    def country(self) -> Country:
        country = COUNTRIES[self.settings] if isinstance(self.settings, str) else self.settings
        times = {"delay_s": self.delay, "ramp_s": self.ramp}
        return replace(country, **{name: time for name, time in times.items() if time is not None})
