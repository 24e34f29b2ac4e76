"""The cyclic autocorrelation detector of Telidjane and Bakhti."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from ...signals import Capture, CaptureError, Finding
from ...signals.capture import Array
from ...signals.errors import unknown
from ...signals.events import ANOMALY
from ...signals.measure import rms
from ...signals.settings import Hertz, Ratio
from ..detector import Detection, Inputs
from ..evidence import Plot, Surface
from ..remembering import once
from .cyclic import band_pass, cyclic_autocorrelation, synchronous_residual
from .mains import AcDetector, unit_of

_BANDS_HZ = {"low": (500.0, 5e3), "published": (10e3, 12.5e3), "carrier": (17e3, 23e3)}
_EDGE_S = 5e-3
_HARMONICS = np.array([1.0, 2.0])
_BETWEEN_HARMONICS = np.arange(12) + 0.5


class Caf(AcDetector):
    """The rise of the cyclic autocorrelation over a healthy baseline's (dCAF)."""

    channel: str = "v_out"
    residual: Literal["band", "tsa"] = "band"
    """Band-pass the signal, or subtract its time-synchronous average."""
    band: tuple[Hertz, Hertz] = _BANDS_HZ["low"]
    """Two edges, or `low`, `published` or `carrier`."""
    threshold: Ratio = Field(default=2.5, gt=0)
    """The dCAF, at the fundamental or twice that, above which there is a fault."""

    @field_validator("band", mode="before", json_schema_input_type=str | list[str | float])
    @classmethod
    def _by_name(cls, band: Any) -> Any:
        if isinstance(band, str) and band.lower() not in _BANDS_HZ:
            raise ValueError(unknown("band", band, _BANDS_HZ))
        return _BANDS_HZ[band.lower()] if isinstance(band, str) else band

    @field_validator("band")
    @classmethod
    def _in_order(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 < band[0] < band[1]:
            raise ValueError("give the lower edge first, and above 0 Hz")
        return band

    def inputs(self) -> Inputs:
        return self.compared(self.channel)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        self.require_output(capture, self.channel, baseline[:1])
        healthy = baseline[0]
        hertz = self.fundamental(healthy, self.channel, cycles=2)
        if not (0.99 < capture.rate / healthy.rate < 1.01 and len(healthy) < 2 * len(capture)):
            raise CaptureError("the healthy reference must have the same rate and a like length")
        reference = once(_reference, healthy, self, hertz)
        residual = self.residual_of(capture, hertz)
        caf = _at_zero_lag(residual, capture.dt, hertz * _HARMONICS)
        rise = caf / reference - 1
        # The statistic covers the whole record, so nothing is known before its end.
        found = Finding(ANOMALY, capture.end - capture.dt, float(rise.max()), decided=capture.end)
        metrics = {"caf_1": caf[0], "caf_2": caf[1], "d_caf_1": rise[0], "d_caf_2": rise[1]}
        unit = unit_of(capture, self.channel)
        square = unit and f"{unit}2"
        return Detection(
            [found] if rise.max() > self.threshold else [],
            metrics,
            plots=lambda: [_surface(residual, capture.dt, hertz)],
            units={"caf_1": square, "caf_2": square, "d_caf_1": "", "d_caf_2": ""},
        )

    def residual_of(self, capture: Capture, hertz: float) -> Array:
        values, per_cycle = capture[self.channel], capture.rate / hertz
        if len(values) < 1.98 * per_cycle:
            raise CaptureError("the CAF needs at least two cycles")
        if self.residual == "tsa":
            return synchronous_residual(values, per_cycle)
        if self.band[1] >= capture.rate / 2:
            raise CaptureError(
                f"a band up to {self.band[1]:g} Hz needs more than {2 * self.band[1]:g} samples "
                f"a second, not {capture.rate:g}; choose a lower band"
            )
        edge = round(min(_EDGE_S * capture.rate, per_cycle / 4))
        cycles = int((len(values) - 2 * edge) / per_cycle)
        last = len(values) - edge
        return band_pass(values, capture.dt, *self.band)[last - round(cycles * per_cycle) : last]


def _reference(healthy: Capture, caf: Caf, hertz: float) -> Array:
    """A healthy CAF is often near zero by chance, so its noise floor bounds the divisor."""
    multiples = np.concatenate([_HARMONICS, _BETWEEN_HARMONICS])
    normal = _at_zero_lag(caf.residual_of(healthy, hertz), healthy.dt, hertz * multiples)
    return np.maximum(normal[:2], max(rms(normal[2:]), np.finfo(float).tiny ** 0.5))


def _at_zero_lag(residual: Array, dt: float, alphas: Array) -> Array:
    return np.abs(cyclic_autocorrelation(residual, dt, alphas, np.zeros(1, int))[:, 0])


def _surface(residual: Array, dt: float, hertz: float) -> Plot:
    alphas = hertz * np.arange(1, 81) / 10
    lags = np.unique(np.linspace(-1, 1, 81) * min(1e-3 / dt, len(residual) / 4) // 1).astype(int)
    size = np.abs(cyclic_autocorrelation(residual, dt, alphas, lags)).T
    surface = Surface("|CAF|", alphas, lags * dt * 1e3, size)
    return Plot("Cyclic autocorrelation", "cycle frequency (Hz)", "lag (ms)", surface=surface)
