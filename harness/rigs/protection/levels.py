"""A level of the grid as a code writes it: in per unit, volts, hertz or hertz a second."""

from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, WithJsonSchema
from pydantic_core import core_schema

from ....signals.units import split_quantity

T = TypeVar("T")
_QUANTITIES = {"pu": "voltage", "V": "voltage", "Hz": "frequency", "Hz/s": "rocof"}


class Level(float):
    """A number that remembers its unit."""

    unit: str

    def __new__(cls, value: float, unit: str = "pu") -> Self:
        level = super().__new__(cls, round(value, 9))
        level.unit = unit
        return level

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        as_text = core_schema.plain_serializer_function_ser_schema(str)
        return core_schema.no_info_plain_validator_function(_parse, serialization=as_text)

    def __str__(self) -> str:
        return f"{self:.10g} {self.unit}"

    @property
    def quantity(self) -> str:
        return _QUANTITIES[self.unit]

    def moved(self, by: float) -> "Level":
        return Level(self + by, self.unit)


def in_per_unit(thing: T, nominal_voltage: float) -> T:
    """`thing` with every level in it that is in volts turned into per unit."""
    turned: Any = thing
    if isinstance(thing, Level) and thing.unit == "V":
        turned = Level(thing / nominal_voltage)
    elif isinstance(thing, BaseModel):
        fields = {name: getattr(thing, name) for name in type(thing).model_fields}
        turned = thing.model_copy(update=in_per_unit(fields, nominal_voltage))
    elif isinstance(thing, dict):
        turned = {key: in_per_unit(value, nominal_voltage) for key, value in thing.items()}
    elif isinstance(thing, tuple):
        turned = tuple(in_per_unit(value, nominal_voltage) for value in thing)
    return turned


def _parse(value: Any) -> Level:
    if isinstance(value, Level):
        return value
    size, unit = split_quantity(value)
    unit = "pu" if unit == "" else unit  # a percentage
    if unit not in _QUANTITIES:
        raise ValueError(f"give {value!r} a unit: pu, %, V, Hz or Hz/s")
    if size < 0:
        raise ValueError(f"{value!r} is negative")
    return Level(size, unit)


def _only(quantity: str) -> AfterValidator:
    def check(level: Level) -> Level:
        if level.quantity != quantity:
            units = " or ".join(unit for unit, its in _QUANTITIES.items() if its == quantity)
            raise ValueError(f"expected a value in {units}, not '{level}'")
        return level

    return AfterValidator(check)


AnyLevel = Annotated[Level, WithJsonSchema({"type": "string"})]
Voltage = Annotated[AnyLevel, _only("voltage")]
Frequency = Annotated[AnyLevel, _only("frequency")]
Rocof = Annotated[AnyLevel, _only("rocof")]
