"""A plan's `setup`: the grid code, the unit's ratings, and the settings that differ on it."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, model_validator

from ....signals import InputError, Settings
from ....signals.settings import Ratio, Seconds, Volts, field_error, quantity
from ...documents.problems import explain
from .code_files import read_code
from .codes import LEAST_DELAY_S, LONGEST_S, Figures, GridCode, Name, Stage
from .levels import AnyLevel, Frequency, Voltage, in_per_unit

FROM_THE_PLAN = "plan"
"""The source of every figure that a plan overrides."""


def _named(code: Any, info: ValidationInfo) -> Any:
    if not isinstance(code, str):
        return code
    try:
        return read_code(code, Path((info.context or {}).get("folder", "")))
    except InputError as error:
        raise ValueError(str(error)) from None


class StageChange(Settings):
    above: AnyLevel | None = None
    below: AnyLevel | None = None
    latest: Seconds | None = None
    earliest: Seconds | None = None
    mean_over: Seconds | None = None


class EnterServiceChange(Settings):
    voltage: tuple[Voltage, Voltage] | None = None
    frequency: tuple[Frequency, Frequency] | None = None
    delay: Seconds | None = Field(default=None, ge=LEAST_DELAY_S, le=LONGEST_S)
    ramp: Seconds | None = Field(default=None, ge=0, le=LONGEST_S)


class Setup(Settings):
    code: Annotated[GridCode, BeforeValidator(_named, json_schema_input_type=str | GridCode)]
    """The name of a shipped grid code, or a file."""
    rated_power: Annotated[float, quantity("W")] = Field(ge=10, le=1e7)
    nominal_voltage: Volts | None = Field(default=None, ge=50, le=1000)
    """RMS. Needed unless the code has only one."""
    dc_voltage: Volts = Field(ge=10, le=1500)
    """The PV source's maximum power point. Its open-circuit voltage is 1.2 times this."""
    phases: int = 1
    """Only single-phase units can be tested."""
    power: Ratio = Field(default=1.0, ge=0.25, le=1)
    """The share of the rated power that the PV source offers."""
    stages: dict[Name, StageChange] = Field(default_factory=dict)
    """Trip settings that differ from the code's, or are added to them."""
    enter_service: EnterServiceChange = EnterServiceChange()
    start_within: Seconds = Field(default=60.0, ge=1, le=LONGEST_S)
    """How much longer than its delay and ramp the unit may take to start."""
    time_allowance: Seconds = Field(default=0.0, ge=0, le=10)
    """Added to each stage's latest time. The report says so."""

    @model_validator(mode="after")
    def _can_be_tested(self) -> Self:
        if self.phases != 1:
            raise field_error("phases", "only single-phase units can be tested for now")
        if not (self.nominal_voltage or self.code.voltage):
            raise field_error("nominal_voltage", f"is missing, and {self.code.name} has none")
        if self.code.voltage and self.volts != self.code.voltage:
            wanted = f"{self.code.name} is written for {self.code.voltage:g} V; leave this out"
            raise field_error("nominal_voltage", wanted)
        for field, message in _contradictions(self.rules):
            raise field_error(field if field in self.model_fields_set else "code", message)
        return self

    def __hash__(self) -> int:  # pydantic's own would fail on the mappings
        return hash((self.code.name, self.rated_power))

    @property
    def volts(self) -> float:
        """The nominal voltage."""
        return self.nominal_voltage or self.code.voltage or 0.0

    @property
    def amperes(self) -> float:
        """The rated current."""
        return self.rated_power / self.volts

    @cached_property
    def rules(self) -> GridCode:
        """The code as it holds for this unit: with the plan's changes, and in per unit."""
        stages = dict(self.code.stages)
        for name, change in self.stages.items():
            stages[name.upper()] = _changed(Stage, stages.get(name.upper()), change, name.upper())
        entry = self.code.enter_service
        entry = _changed(type(entry), entry, self.enter_service, "")
        sources = self.code.sources | {FROM_THE_PLAN: "the test plan, which overrides the code"}
        changes = {"stages": stages, "enter_service": entry, "sources": sources}
        return in_per_unit(self.code.model_copy(update=changes), self.volts)


def _changed(kind: type[Figures], figures: Figures | None, change: Settings, stage: str) -> Any:
    if not (changes := change.model_dump(exclude_none=True)) and figures:
        return figures
    try:
        before = figures.model_dump() if figures else {}
        return kind.model_validate(before | changes | {"source": FROM_THE_PLAN})
    except ValidationError as error:
        field, message = next(explain(error))
        where = ".".join(map(str, filter(None, (stage, *field))))
        raise field_error("stages" if stage else "enter_service", f"{where}: {message}") from None


def _contradictions(rules: GridCode) -> Iterator[tuple[str, str]]:
    accuracy, entry = rules.accuracy, rules.enter_service
    for name, stage in rules.stages.items():
        level, margin = stage.level, accuracy.margin(stage.level)
        if margin <= accuracy.tolerance(level):
            yield "code", f"its {level.quantity} margin must be more than its accuracy"
        if stage.sign * (level - rules.nominal(level)) < 2 * margin:
            yield "stages", f"{name}: {level} is too close to nominal, or on the wrong side of it"
        if level.quantity == "voltage" and level < margin:
            yield "stages", f"{name} cannot be judged, as no voltage is clearly below {level}"
    for low, high in (entry.voltage, entry.frequency):
        if not low < rules.nominal(low) < high:
            yield "enter_service", f"the window {low} to {high} must hold the nominal value"
    for name, region in rules.ride_through.items():
        if region.low >= region.high:
            yield "code", f"ride_through: {name}: `low` must be below `high`"
