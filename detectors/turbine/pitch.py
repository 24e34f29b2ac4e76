"""Tells a degraded pitch actuator from a faulty pitch sensor, which raise the same estimate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...plants.turbine.model import Parameters, linear
from ...signals import Capture, Finding
from ...signals.capture import Array
from ...signals.measure import rms
from .linear import discretise, respond

_WINDOWS_S = 4.0, 8.0, 30.0, 120.0
"""A longer look is taken only if the shorter one cannot tell, as when the pitch came to rest."""
_LEAST_WINDOW_S, _LONGEST_LAG_S = 3.0, 2.0
_ACTUATOR = "pitch_actuator"
_SMOOTHING = 6.0
"""In rad/s, for the filter through which derivatives are taken."""


def follow(p: Parameters, demand: Array, dt: float) -> Array:
    """The pitch that a healthy actuator would reach."""
    return _second_order(p, demand, dt)[0]


def diagnosed(
    p: Parameters, capture: Capture, alarms: Iterable[Finding], threshold: float
) -> Iterator[Finding]:
    """The pitch sensor's alarms, with those that are really the actuator's renamed."""
    earlier = None
    for alarm in alarms:
        raised = (alarm.decided or alarm.time) - alarm.time
        parts = (capture.window(alarm.time, alarm.time + max(s, raised)) for s in _WINDOWS_S)
        verdicts = (_blame(p, part, alarm, threshold / 20) for part in parts)
        before = capture.window(alarm.time - _LONGEST_LAG_S, alarm.decided)
        beyond_any_lag = abs(alarm.size or 0) > np.ptp(before["pitch_demand"])
        unsure = Finding(
            earlier or f"{alarm.fault}|{_ACTUATOR}",
            alarm.time,
            note="too little follows to tell the two apart",
            decided=min(alarm.time + max(_WINDOWS_S[-1], raised), capture.end),
        )
        finding = alarm if beyond_any_lag else next(filter(None, verdicts), unsure)
        earlier = finding.fault
        yield finding


def response(capture: Capture, since: float) -> str:
    """In words, how the actuator answers from then on."""
    part = capture.window(since + 1, since + 16)
    return _describe(*_as_actuator(*_smoothed(part))[0][:2]) if part.duration > 1 else ""


def _blame(p: Parameters, part: Capture, alarm: Finding, negligible: float) -> Finding | None:
    """Another actuator, or a sensor with a drifting offset and another gain, or None if unclear."""
    if part.duration < _LEAST_WINDOW_S:
        return None
    alarm, smoothed = replace(alarm, decided=part.end), _smoothed(part)
    (lag, inertia, *_), as_actuator = _as_actuator(*smoothed)
    (age, demand, (pitch, rate, acceleration)), w = smoothed, p.pitch_frequency
    unexplained = demand - pitch - 2 * p.pitch_damping / w * rate - acceleration / w**2
    _, as_sensor = _fit(unexplained, np.ones_like(age), age, demand, *_start_up(age))
    if (note := _describe(lag, inertia)) and 2 * as_actuator + negligible < as_sensor:
        return replace(alarm, fault=_ACTUATOR, size=None, note=note)
    return alarm if as_actuator > as_sensor / 2 + 3 * negligible else None


def _smoothed(part: Capture) -> tuple[Array, Array, Array]:
    """The age of each sample, the demand, and the pitch with its two derivatives."""
    smoother = Parameters(pitch_frequency=_SMOOTHING, pitch_damping=1)
    demand, pitch = (_second_order(smoother, part[n], part.dt) for n in ("pitch_demand", "pitch"))
    return part.time - part.start, demand[0], pitch


def _as_actuator(age: Array, demand: Array, pitch: Array) -> tuple[Array, float]:
    """Any actuator obeys  demand - pitch = (2 damping / w) pitch' + pitch'' / w^2."""
    return _fit(demand - pitch[0], *pitch[1:], *_start_up(age))


def _start_up(age: Array) -> Array:
    """The smoothing filter's own transient."""
    return np.exp(-_SMOOTHING * age) * [np.ones_like(age), age]


def _describe(lag: float, inertia: float) -> str:
    if lag <= 0 or inertia <= 0:
        return ""
    w = 1 / math.sqrt(inertia)
    return f"it answers like {w:.3g} rad/s with damping {lag * w / 2:.2g}"


def _second_order(p: Parameters, signal: Array, dt: float) -> Array:
    """`signal` through the actuator of `p`, with its first and second derivatives."""
    a, b, _ = linear(p)
    a, b = a[3:, 3:], b[3:, 2:]
    states = respond(*discretise(a, b, dt), signal[:, None], np.array([signal[0], 0.0]))
    return np.vstack([states.T, states @ a[1] + b[1] * signal])


def _fit(target: Array, *columns: Array) -> tuple[Array, float]:
    """The least-squares weights of `columns`, and the RMS of what they leave."""
    basis = np.column_stack(columns)
    weights = np.linalg.lstsq(basis, target)[0]
    return weights, rms(target - basis @ weights)
