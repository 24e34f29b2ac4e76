"""The base of everything that users configure, and the field types that carry units."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationInfo,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from .errors import unknown
from .units import parse_quantity, split_quantity


class Settings(BaseModel):
    """Immutable, validated settings. Field names and listed choices ignore letter case."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = _spellings(cls)
        respelled = {}
        for key, value in data.items():
            if str(key).lower() not in fields:
                raise field_error(key, unknown("field", key, [name for name, _ in fields.values()]))
            name, choices = fields[str(key).lower()]
            if name in respelled:
                raise field_error(key, f"'{name}' is given twice; remove one")
            if choices and isinstance(value, str):
                if value.lower() not in choices:
                    raise field_error(key, unknown("value", value, choices.values()))
                value = choices[value.lower()]
            respelled[name] = value
        return respelled


def field_error(field: object, message: str) -> PydanticCustomError:
    """Raised by a model's validator to blame one field, so that the error gives that line."""
    return PydanticCustomError("field", "{message}", {"message": message, "field": field})


@cache
def _spellings(model: type[Settings]) -> dict[str, tuple[str, dict[str, str]]]:
    spellings = {}
    for name, field in model.model_fields.items():
        listed = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        choices = {choice.lower(): choice for choice in listed if isinstance(choice, str)}
        spellings[(field.alias or name).lower()] = (field.alias or name, choices)
    return spellings


class quantity:  # noqa: N801  (reads as a function inside Annotated)
    """Lets a float field be typed with a unit: `Annotated[float, quantity("V")]`."""

    def __init__(self, unit: str) -> None:
        self.unit = unit

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_before_validator_function(
            lambda value: parse_quantity(value, self.unit), handler(source)
        )

    def __get_pydantic_json_schema__(self, schema: CoreSchema, _: GetJsonSchemaHandler) -> Any:
        return {"type": ["number", "string"], "x-unit": self.unit}


def units_of(model: type[BaseModel]) -> dict[str, str]:
    """The unit of each field that has one, with "" for a ratio."""

    def found(*hints: Any) -> Iterator[str]:
        for hint in hints:
            yield from [hint.unit] if isinstance(hint, quantity) else found(*get_args(hint))

    fields = model.model_fields.items()
    units = {f.alias or name: set(found(*f.metadata, f.annotation)) for name, f in fields}
    return {name: unit.pop() for name, unit in units.items() if len(unit) == 1}


def _in_base_units(value: Any) -> Any:
    size, unit = split_quantity(value)
    return size if unit is None else f"{size!r} {unit}" if unit else f"{100 * size:.15g} %"


Quantity = Annotated[float | str, BeforeValidator(_in_base_units)]
"""A number that keeps its unit, for where the right unit is only known later."""


def _beside_the_plan(path: Path, info: ValidationInfo) -> Path:
    found = Path((info.context or {}).get("folder", ""), path.expanduser()).resolve()
    if not found.is_file():
        raise ValueError(f"there is no file {found}")
    return found


Seconds = Annotated[float, quantity("s")]
Hertz = Annotated[float, quantity("Hz")]
Volts = Annotated[float, quantity("V")]
Amperes = Annotated[float, quantity("A")]
Ohms = Annotated[float, quantity("ohm")]
Henries = Annotated[float, quantity("H")]
Farads = Annotated[float, quantity("F")]
Decibels = Annotated[float, quantity("dB")]
Ratio = Annotated[float, quantity("")]
FilePath = Annotated[Path, AfterValidator(_beside_the_plan)]
"""An existing file, named relative to the plan or bench that mentions it."""
