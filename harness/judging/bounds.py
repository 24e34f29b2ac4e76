"""A least and a greatest value, and the verdict on a number held to them."""

import math
from typing import Self

from pydantic import model_validator

from ...db.records import Limit
from ...signals import Settings
from ...signals.settings import Quantity, field_error
from ...signals.units import conversion, format_quantity, split_quantity


class Bounds(Settings):
    min: Quantity | None = None
    max: Quantity | None = None

    @model_validator(mode="after")
    def _can_fail_and_pass(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("give `min`, `max` or both")
        if len(units := self.units()) > 1:
            kinds = " and ".join(sorted(unit or "%" for unit in units))
            raise field_error("max", f"the bounds are in {kinds}; write both in one kind of unit")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise field_error("min", "is above `max`")
        return self

    @property
    def low(self) -> float | None:
        return None if self.min is None else split_quantity(self.min)[0]

    @property
    def high(self) -> float | None:
        return None if self.max is None else split_quantity(self.max)[0]

    def units(self) -> set[str]:
        """The units that the bounds were written in."""
        written = (split_quantity(bound)[1] for bound in (self.min, self.max) if bound is not None)
        return {unit for unit in written if unit is not None}

    def converted(self, unit: str) -> "Bounds":
        """As plain numbers in `unit`, which a bare bound is taken to be in already."""

        def number(bound: float | str | None) -> float | None:
            if bound is None:
                return None
            size, written = split_quantity(bound)
            try:
                return size if written is None else size * conversion(written, unit)
            except ValueError:
                wanted = f"in {unit}" if unit else "in % or plain numbers"
                raise ValueError(f"its bounds must be {wanted}, not {written or '%'}") from None

        return Bounds(min=number(self.min), max=number(self.max))

    def apply(self, subject: str, name: str, value: float, unit: str) -> Limit:
        low, high = self.low, self.high
        if not math.isfinite(value):
            return Limit(subject, name, "error", f"{name} is not a number", None, low, high, unit)
        message, within = f"{name} is {format_quantity(value, unit)}", True
        if low is not None and value < low:
            message, within = f"{message}, below {format_quantity(low, unit)}", False
        if high is not None and value > high:
            message, within = f"{message}, above {format_quantity(high, unit)}", False
        return Limit(subject, name, "pass" if within else "fail", message, value, low, high, unit)
