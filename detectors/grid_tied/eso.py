"""The extended state observer of Yaouba et al. (2026), with the errata corrected.

The converter is split into a linear part and a disturbance, x' = A x + b + d, and observed by

    xh' = A xh + b + dh + (A + 2 w) e      dh' = w^2 e      e = x - xh

R1 to R3 are |x - xh|. R4 to R6 are |d - dh|, with d worked out from the measured signals.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from ...plants.compiled import kernel
from ...signals import Capture, Finding
from ...signals.capture import Array
from ...signals.events import ANOMALY
from ...signals.settings import Ratio
from ..detector import Detection, Inputs
from ..evidence import Line, Plot
from ..remembering import once
from .converter import (
    DUTIES,
    OPENING_S,
    SOURCES,
    STATES,
    UNITS,
    ConverterDetector,
    grid_frequency,
    require_comparable,
    require_length,
    trailing_mean,
)

_RESIDUALS = {"R1": "A", "R2": "V", "R3": "A", "R4": "A/s", "R5": "V/s", "R6": "A/s"}
_PERIOD_S = 50e-6  # it runs as firmware would, however fast the scope samples
_BANDWIDTH_RAD_S = 2000.0
_SETTLING_S, _SHORTEST_S = 0.01, 0.1
_QUIET_S = 0.02
"""An alarm ends once its residual has stayed below the threshold this long."""


class Eso(ConverterDetector):
    """Six observer residuals, each against its maximum in a healthy run."""

    margin: Ratio = Field(default=1.05, ge=1, le=100)
    """Each threshold, as a multiple of that maximum."""

    def inputs(self) -> Inputs:
        return Inputs((*STATES, *DUTIES, *SOURCES), baselines=1, units=UNITS)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        hertz = require_comparable(capture, baseline[0], _SHORTEST_S)
        set_points, maxima = once(_learn, baseline[0], self)
        whole, interval = capture, capture.dt
        capture, thresholds = _as_firmware_samples(capture), self.margin * maxima
        residuals, time = _residuals(self, capture, set_points, hertz), capture.time
        rows = list(zip(_RESIDUALS, residuals, thresholds, strict=True))
        findings, metrics, earliest = [], {}, capture.start + OPENING_S + 2 * interval
        for name, residual, threshold in rows:
            above = np.flatnonzero(residual > threshold)
            onsets = above[np.diff(above, prepend=-np.inf) * capture.dt > _QUIET_S]
            findings += [
                Finding(ANOMALY, at, residual=name, decided=max(at + interval, earliest))
                for at in time[onsets].tolist()
            ]
            metrics |= {f"{name}.threshold": threshold, f"{name}.peak": residual.max()}
        if not findings:
            require_length(whole, _SHORTEST_S)

        def plots() -> list[Plot]:
            ends = time[[0, -1]]
            return [
                Plot(
                    "",
                    y_label=f"{name} ({_RESIDUALS[name]})",
                    lines=[
                        Line("", time, values),
                        Line("threshold", ends, np.full(2, top), "limit"),
                    ],
                )
                for name, values, top in rows
            ]

        units = {name: _RESIDUALS[name.partition(".")[0]] for name in metrics}
        return Detection(findings, metrics, residuals=tuple(_RESIDUALS), plots=plots, units=units)


def _residuals(eso: Eso, capture: Capture, set_points: tuple[float, float], hertz: float) -> Array:
    x1, x2, x3, u1, u2, v_pv, v_grid = (capture[n] for n in (*STATES, *DUTIES, *SOURCES))
    lb, c, lf = eso.boost_inductance, eso.bus_capacitance, eso.filter_inductance
    # The firmware's references do not reach the scope. They cancel in b + d, so these do.
    (r1, r2), cycle = set_points, round(capture.rate / hertz)
    r3 = v_grid * trailing_mean(v_grid * x3, cycle) / (trailing_mean(v_grid**2, cycle) + 1)
    known = (  # A x + b
        (r2 * u1 - eso.boost_resistance * x1 - x2) / lb,
        (x1 + x3 - r1 * u1 - 2 * r3 * u2) / c,
        (2 * r2 * u2 - x2 - eso.filter_resistance * x3) / lf,
    )
    disturbances = (
        (v_pv + (x2 - r2) * u1) / lb,
        -((x1 - r1) * u1 + 2 * (x3 - r3) * u2) / c,
        (2 * (x2 - r2) * u2 - v_grid) / lf,
    )
    residuals = np.empty((6, len(capture)))
    for n, signals in enumerate(zip((x1, x2, x3), known, disturbances, strict=True)):
        _observe(*signals, capture.dt, residuals[n], residuals[n + 3])
    residuals[:, : round(_SETTLING_S * capture.rate)] = 0
    return residuals


def _learn(reference: Capture, eso: Eso) -> tuple[tuple[float, float], Array]:
    """The set points of the PV current and the bus, and each residual's healthy maximum."""
    healthy = _as_firmware_samples(reference)
    set_points = float(healthy["i_pv"].mean()), float(healthy["v_bus"].mean())
    residuals = _residuals(eso, healthy, set_points, once(grid_frequency, reference))
    return set_points, residuals.max(axis=1)


def _as_firmware_samples(capture: Capture) -> Capture:
    step = max(round(_PERIOD_S / capture.dt), 1)
    channels = {name: replace(c, codes=c.codes[::step]) for name, c in capture.channels.items()}
    return replace(capture, channels=channels, dt=capture.dt * step)


@kernel
def _observe(x: Array, known: Array, d: Array, dt: float, of_x: Array, of_d: Array) -> None:
    """One state's observer, by Euler's rule. The gain A + 2 w leaves the three uncoupled."""
    x_hat, d_hat = x[0], d[0]
    for k in range(len(x)):
        error = x[k] - x_hat
        of_x[k], of_d[k] = abs(error), abs(d[k] - d_hat)
        x_hat += dt * (known[k] + d_hat + 2 * _BANDWIDTH_RAD_S * error)
        d_hat += dt * _BANDWIDTH_RAD_S**2 * error
