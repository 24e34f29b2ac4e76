"""What the detectors share that run a lab's own code."""

import hashlib
from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field
from pydantic.json_schema import SkipJsonSchema

from ...signals.errors import InputError
from ...signals.settings import Ratio
from ..detector import Detector, Inputs


def _names(value: Any) -> Any:
    listed = [value] if isinstance(value, str) else value
    return [str(name).lower() for name in listed] if isinstance(listed, list | tuple) else value


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
"""One name or a list of them, in any letter case."""


@dataclass(frozen=True)
class Code:
    """The code behind a detector, as it was when the plan was read."""

    sha256: str
    path: Path | None = None
    reading: str = ""
    """Differs each time that a plan is read, so that no run meets an earlier one's imports."""
    pickles: tuple[bytes, ...] = ()
    """An object given in Python, in each form in which it can reach another process."""
    inputs: Inputs | None = None
    """What that object reads, if it is a `Detector`."""

    def read(self) -> bytes:
        assert self.path
        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise InputError(
                f"cannot read {self.path}: {error.strerror}; "
                "every worker needs this file, at the same path"
            ) from None
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise InputError(f"{self.path} is not the file that the run began with; run it again")
        return content


class CodeDetector(Detector):
    """Creating one runs none of its code. The harness calls it only in a process of its own."""

    channels: Names = ()
    """The channels that it reads."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit that it wants a channel in, where that is not the capture's own."""
    steady: Names = ()
    """The channels that may rest at one value without being dead."""
    clipping: Ratio = Field(default=0.002, ge=0, le=1)
    """The share of a channel's samples that may be beyond the scope's range."""
    code: SkipJsonSchema[Any] = Field(default=None, exclude=True, repr=False)

    def inputs(self) -> Inputs:
        clipping = dict.fromkeys(self.channels, self.clipping)
        return Inputs(self.channels, clipping=clipping, units=self.units, steady=self.steady)

    @abstractmethod
    def load(self) -> Any:
        """Load the code, and raise `InputError` if it cannot serve as a detector."""
