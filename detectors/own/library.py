"""A C library, fed one sample at a time as firmware would be. See `faultlab_detector.h`."""

import ctypes
import math
from collections.abc import Sequence
from functools import cache
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...signals import Capture, CaptureError, Finding, InputError
from ...signals.capture import Array
from ...signals.events import ANOMALY
from ...signals.settings import Hertz, field_error
from ...signals.units import format_quantity
from ..detector import Detection
from .code import Code, CodeDetector, Names

_FUNCTIONS = {
    "faultlab_reset": ctypes.CFUNCTYPE(None, ctypes.c_double),
    "faultlab_step": ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p),
}


class LibraryDetector(CodeDetector):
    """A shared library that exports `faultlab_reset` and `faultlab_step`."""

    library: str
    """The file, such as `mine.so`."""
    channels: Names = ()
    """The channels in each sample, in order."""
    rate: Hertz | None = Field(default=None, gt=0)
    """How often it is called; at the capture's own rate if left out."""
    average: bool = False
    """Feed it the mean since the last call, as a filtered input would, not the latest value."""
    names: dict[int, str] = Field(default_factory=dict)
    """The fault that each result stands for. Any other but 0 is `anomaly`."""

    @model_validator(mode="after")
    def _is_fed(self) -> Self:
        if not self.channels:
            raise field_error(
                "channels",
                "is missing; list what each sample holds, as in `channels: [v_out]`, or give "
                "`analyze` a `--channel v_out=NAME` for each",
            )
        return self

    def load(self) -> Any:
        return _loaded(self.code)

    def too_fast(self, capture_rate: float) -> str:
        """Why a capture at this rate cannot feed it, if so."""
        if not self.rate or self.rate <= 1.01 * capture_rate:
            return ""
        wanted, given = (format_quantity(rate, "Hz") for rate in (self.rate, capture_rate))
        return f"it is fed at {wanted}, but the capture has only {given}; capture at a higher rate"

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        if why := self.too_fast(capture.rate):
            raise CaptureError(why)
        reset, feed = self.load()
        dt = 1 / self.rate if self.rate else capture.dt
        # Each call gets the latest sample at or before its own time.
        ticks = np.arange(math.ceil(capture.duration / dt - 1e-6))
        latest = (ticks * (dt / capture.dt) + 1e-6).astype(np.intp).clip(max=len(capture) - 1)
        samples = np.column_stack([self._sampled(capture[name], latest) for name in self.channels])
        reset(dt)
        results = feed(np.ascontiguousarray(samples, np.float64))
        raised = np.flatnonzero((results != 0) & (np.diff(results, prepend=0) != 0))
        return Detection(
            [self._finding(int(results[k]), capture.start + int(k) * dt) for k in raised]
        )

    def _sampled(self, values: Array, latest: Array) -> Array:
        if not self.average:
            return values[latest]
        counts = np.diff(latest, prepend=-1)
        sums = np.diff(np.cumsum(values)[latest], prepend=0.0)
        return np.where(counts > 0, sums / counts.clip(min=1), values[latest])

    def _finding(self, result: int, time: float) -> Finding:
        return Finding(self.names.get(result, ANOMALY), time, note=f"result {result}", decided=time)


@cache
def _loaded(code: Code) -> tuple[Any, Any]:
    """Its reset function, and one that gives its result for each row of samples."""
    from .feeding import feed

    code.read()
    try:
        library = ctypes.CDLL(str(code.path))
    except OSError as error:
        raise InputError(
            f"cannot load it: {error}; build it for this machine, as with `cc -shared -fPIC`"
        ) from None
    for name in _FUNCTIONS:
        if not hasattr(library, name):
            raise InputError(
                f"{code.path} does not export {name}; define it as faultlab_detector.h declares it"
            )
    reset, step = (kind((name, library)) for name, kind in _FUNCTIONS.items())
    feed(step, np.empty((0, 1)))  # compiles it now, so that a case's timeout does not pay for that
    return reset, lambda samples: feed(step, samples)
