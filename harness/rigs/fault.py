"""The base classes of what a plan can inject."""

from typing import Any, ClassVar

from pydantic import Field

from ...signals import Injection, Settings
from ...signals.settings import Seconds


class Fault(Settings):
    """One entry under `inject`. A subclass covers the faults that share its parameters."""

    names: ClassVar[tuple[str, ...]]
    size_field: ClassVar[str] = ""
    """The parameter that says how severe the fault is, if any does."""
    hazards: ClassVar[tuple[str, ...]] = ()
    """Whatever `hazard` can return."""

    fault: str
    at: Seconds = Field(default=0.0, ge=0)
    """When it starts, counted from the start of the capture."""

    def hazard(self) -> str | None:
        """What a bench must list under `allow` before this may be injected."""
        return None

    def neutral(self, parameter: str, setup: Any) -> float:
        """The value of `parameter` that is no fault at all, from which `sensitivity` counts."""
        return 1.0 if parameter == "factor" else 0.0

    def injected(self, time: float, uncertainty: float) -> Injection:
        """Its entry in the injection log, given when it really happened."""
        size = getattr(self, self.size_field) if self.size_field else None
        return Injection(self.fault, time, uncertainty, size)


class WiredFault(Fault):
    """A fault that a relay or a person can make, where the bench or the plan says so."""

    manual: bool = Field(default=False, exclude_if=lambda manual: not manual)
    """The operator applies it before the case and removes it afterwards, on any bench."""

    def instruction(self) -> str:
        """What the operator is to do, unless the bench file has words of its own."""
        parameters = self.model_dump(exclude={"fault", "at", "manual"}, exclude_none=True)
        listed = ", ".join(f"{name} {value}" for name, value in parameters.items())
        return f"make the fault {self.fault}" + (f" with {listed}" if listed else "")
