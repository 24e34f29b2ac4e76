"""Estimates the faults with a Kalman filter, and judges them against a healthy run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from ...plants.turbine.model import Degrees, NewtonMetres, Parameters, RadiansPerSecond
from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ...signals.measure import rms
from ...signals.settings import Seconds
from ...signals.units import format_quantity
from ..detector import Detection, Detector, Inputs
from ..evidence import Line, Plot
from ..filters import samples
from ..remembering import once
from . import kalman_filter
from .channels import (
    DRIVES,
    FEWEST_SAMPLES,
    READINGS,
    RESTING,
    TRACE_UNITS,
    UNITS,
    observed,
    require_alive,
    require_rate,
)
from .learned.monitors import (
    Limits,
    Outcome,
    PitchMonitor,
    SpeedMonitor,
    TorqueMonitor,
    watch_torque,
)

_REFERENCE_S, _SHORTEST_REFERENCE_S, _SHORTEST_S = 60.0, 10.0, 1.0
_SMALL_LAG_S = 0.05
_FILTER_HZ, _LEARNING_HZ = 50.0, 10.0
_FLOORS = {
    "torque_fault": 200.0,
    "torque_imbalance": 20e3,
    "speed_fault": 0.02,
    "pitch_fault": 0.02,
}
_USUAL = {"torque_fault": 30e3, "torque_imbalance": 60e3, "speed_fault": 1.7}
"""The paper's operating point. With a reference, `_FLOORS` are scaled from this to its own."""


@dataclass(frozen=True)
class _Learned:
    torque: TorqueMonitor
    speed: SpeedMonitor
    pitch: PitchMonitor
    floors: dict[str, float]
    same_turbine: bool
    """Its gear ratio is the stated one."""
    exact: bool
    """The filter finds no fault in the reference, so its estimates can be reported."""


class Kalman(Detector):
    """Learns a turbine from a healthy run, or goes by its stated parameters, and places faults."""

    turbine: Parameters = Parameters()
    speed_noise: RadiansPerSecond = Field(default=1e-3, ge=1e-6, le=1)
    """The standard deviation on both speed readings."""
    pitch_noise: Degrees = Field(default=1e-3, ge=1e-6, le=1)
    smooth: bool = False
    """Report estimates that draw on the whole capture. Findings never do."""
    torque_threshold: NewtonMetres | None = Field(default=None, gt=0)
    """The least fault that counts. The reference's own errors may raise each of these."""
    speed_threshold: RadiansPerSecond | None = Field(default=None, gt=0)
    pitch_threshold: Degrees | None = Field(default=None, gt=0)
    imbalance_threshold: NewtonMetres | None = Field(default=None, gt=0)
    """Stands in for `torque_threshold` when the rotor's torque comes from an anemometer."""
    hold: Seconds | None = Field(default=None, gt=0, le=60)
    """How long a fault must show. Otherwise from 50 ms for a sensor to 0.8 s for a torque."""

    def inputs(self) -> Inputs:
        return Inputs(
            READINGS,
            DRIVES,
            1,
            baseline_optional=True,
            units=UNITS,
            steady=RESTING,
            baseline_s=_REFERENCE_S,
        )

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        require_alive(capture)
        learned = None
        if baseline:
            capture, reference = _alike(capture, baseline[0])
            if learned := self._learned(reference):
                _require_same_scale(capture, reference)
        outcomes = self._outcomes(capture, learned)
        torque, speed, pitch = (outcome.findings for outcome in outcomes.values())
        # The rotor's sensor and the torques are both judged by the generator's speed.
        blind = [f.decided or 0 for f in speed if f.fault == "generator_speed_sensor"]
        until = min(blind, default=np.inf)
        findings = [*pitch, *(f for f in (*torque, *speed) if (f.decided or 0) <= until)]
        if not findings and capture.duration < max(2 * (self.hold or 0), _SHORTEST_S):
            raise CaptureError("the capture must last twice `hold`, and 1 s")
        traces = self._traces(capture, learned, outcomes)
        metrics = {f"peak.{name}": float(np.abs(traces[name]).max()) for name in outcomes}
        metrics |= {f"threshold.{n}": float(np.median(o.watch.limit)) for n, o in outcomes.items()}
        return Detection(
            sorted(findings, key=lambda finding: finding.time),
            metrics,
            traces,
            notes=list(_notes(capture, learned, outcomes, bool(blind))),
            plots=lambda: [_plot(capture, *each) for each in outcomes.items()],
            units={name: TRACE_UNITS[name.rpartition(".")[2]] for name in (*traces, *metrics)},
        )

    def _learned(self, reference: Capture) -> _Learned | None:
        try:
            return once(_learn, reference, self)
        except CaptureError as error:
            raise CaptureError(f"in the healthy reference, {error}") from None

    def _outcomes(self, capture: Capture, learned: _Learned | None) -> dict[str, Outcome]:
        measured = "rotor_torque" in capture
        torque = "torque_fault" if measured else "torque_imbalance"
        fault = "generator" if measured else "torque_imbalance"
        given = self.torque_threshold if measured else self.imbalance_threshold
        floors = learned.floors if learned else _FLOORS
        names = torque, "speed_fault", "pitch_fault"
        limits = [
            Limits(least or floors[name], self.hold)
            for name, least in zip(
                names, (given, self.speed_threshold, self.pitch_threshold), strict=True
            )
        ]
        if learned:
            speed, pitch = learned.speed, learned.pitch
            balance = learned.torque.examine(capture, fault, limits[0])
        else:
            require_rate(capture, _FILTER_HZ, "; with --reference 10 Hz will do")
            speed = SpeedMonitor.stated(self.turbine, self.speed_noise, capture.dt)
            pitch = PitchMonitor.stated(self.turbine, self.pitch_noise, capture.dt)
            estimate = kalman_filter.torque_fault(*self._filter_arguments(capture))
            balance = watch_torque(capture, fault, estimate, limits[0])
        _require_ratio(capture, "rotor_speed", "generator_speed", 1 / speed.gearing.ratio, 5)
        outcomes = balance, speed.examine(capture, limits[1]), pitch.examine(capture, limits[2])
        return dict(zip(names, outcomes, strict=True))

    def _traces(
        self, capture: Capture, learned: _Learned | None, outcomes: dict[str, Outcome]
    ) -> dict[str, Array]:
        """The filter's estimates as far as its model is right, and otherwise the residuals."""
        traces = {}
        if not learned or learned.same_turbine:
            traces = kalman_filter.estimate(*self._filter_arguments(capture), self.smooth)
            traces[next(iter(outcomes))] = traces.pop("torque_fault")
        if learned and not learned.exact:
            traces |= {name: outcome.estimate for name, outcome in outcomes.items()}
        if not all(np.isfinite(trace).all() for trace in traces.values()):
            raise CaptureError("the estimates overflowed; check the channels' units")
        return traces

    def _filter_arguments(
        self, capture: Capture
    ) -> tuple[Parameters, kalman_filter.Noise, Array, Array, float]:
        noise = self.speed_noise, self.speed_noise, self.pitch_noise
        return self.turbine, noise, *observed(capture, self.turbine), capture.dt


def _learn(reference: Capture, settings: Kalman) -> _Learned | None:
    require_alive(reference)
    require_rate(reference, _LEARNING_HZ)
    if reference.duration < _SHORTEST_REFERENCE_S:
        return None
    for name in ("generator_speed", "rotor_speed", "torque_demand", *DRIVES):
        if name in reference and reference[name].mean() <= 0:
            raise CaptureError(f"'{name}' is negative, as it is not while generating; reverse it")
    speed, turbine = SpeedMonitor.learn(reference), settings.turbine
    same = abs(speed.gearing.ratio / turbine.gear_ratio - 1) < 0.005
    usual = reference["torque_demand"].mean(), reference["rotor_speed"].mean()
    floors = _FLOORS | {
        name: _FLOORS[name] * float(usual[name == "speed_fault"]) / size
        for name, size in _USUAL.items()
    }
    torque = TorqueMonitor.learn(reference, turbine if same else None)
    pitch = PitchMonitor.learn(reference, turbine, same)
    if exact := (same := same and reference.rate > 0.999 * _FILTER_HZ):
        faults = kalman_filter.estimate(*settings._filter_arguments(reference), False)  # pyright: ignore[reportPrivateUsage]
        judged = "torque_fault" if "rotor_torque" in reference else "pitch_fault", "pitch_fault"
        exact = all(rms(faults[name]) < _FLOORS[name] / 2 for name in judged)
    return _Learned(torque, speed, pitch, floors, same, exact)


def _alike(capture: Capture, reference: Capture) -> tuple[Capture, Capture]:
    """Both, with the best of `DRIVES` that they share."""
    if abs(capture.rate / reference.rate - 1) > 0.01:
        raise CaptureError(
            f"it has {capture.rate:.4g} samples a second, but the healthy reference has "
            f"{reference.rate:.4g}; record both alike"
        )
    if not (shared := [name for name in DRIVES if name in capture and name in reference]):
        wanted = next(name for name in DRIVES if name in capture)
        raise CaptureError(f"the healthy reference has no channel '{wanted}'; record both alike")
    return capture.only((*READINGS, shared[0])), reference.only((*READINGS, shared[0]))


def _require_same_scale(capture: Capture, reference: Capture) -> None:
    for name in {"torque_demand", *DRIVES}.intersection(capture.channels):
        # In a lull the rotor's torque may well be negative.
        here, there = capture[name][:FEWEST_SAMPLES], np.abs(reference[name]).mean()
        if np.abs(here).max() > 30 * there or (name != "rotor_torque" and here.max() < -there / 10):
            raise CaptureError(
                f"'{name}' starts at {here[0]:.3g}, but is about {there:.3g} in the healthy "
                "reference; check their units and signs"
            )


def _require_ratio(capture: Capture, top: str, bottom: str, usual: float, within: float) -> None:
    """Another unit or another turbine must not pass for a part that has failed."""
    first = slice(FEWEST_SAMPLES)
    ratio = capture[top][first].mean() / capture[bottom][first].mean()
    frozen = not np.ptp(capture[top][1:FEWEST_SAMPLES]) and top == "rotor_speed"
    if not frozen and not 1 / within < ratio / usual < within:
        raise CaptureError(
            f"'{top}' over '{bottom}' starts at {ratio:.3g}, where {usual:.3g} is expected; check "
            "their units and signs, and give a healthy --reference of the same turbine"
        )


def _notes(
    capture: Capture, learned: _Learned | None, outcomes: dict[str, Outcome], blind: bool
) -> Iterator[str]:
    (name, torque), _, (_, pitch) = outcomes.items()
    least = format_quantity(float(f"{np.median(torque.watch.limit):.2g}"), "Nm")
    if name == "torque_imbalance":
        yield (
            "small torque faults cannot be judged: the rotor's torque comes from an anemometer, "
            f"whose error looks like one, so only a net imbalance beyond {least} is reported"
        )
    elif learned and np.median(torque.watch.limit) > 2 * learned.floors[name]:
        yield f"a torque fault below about {least} is lost in what the reference leaves unexplained"
    if np.ptp(capture["pitch_demand"]) < 10 * np.median(pitch.watch.limit):
        yield "the pitch actuator's response cannot be judged: its demand hardly moved"
    elif learned and not learned.pitch.exercised:
        yield "the pitch hardly moved in the reference, so only a much slower actuator would show"
    elif _SMALL_LAG_S * _pitch_rate(capture) < np.median(pitch.watch.limit):
        yield "the pitch moved gently for its noise, so a slightly slower actuator may not show"
    if blind:
        yield "the torque and the rotor's speed cannot be judged once the generator's sensor fails"
    if not learned:
        yield (
            "with no healthy reference of 10 s or more, the stated `turbine` is taken as exact, "
            "and an error of 1 % in it is reported as a fault"
        )


def _pitch_rate(capture: Capture) -> float:
    """The RMS of its demand's, in deg/s, over half seconds."""
    step = samples(0.5, capture.dt)
    return rms(np.diff(capture["pitch_demand"][::step], prepend=capture["pitch_demand"][0])) / (
        step * capture.dt
    )


def _plot(capture: Capture, name: str, outcome: Outcome) -> Plot:
    time, (values, limit, _) = capture.time, outcome.watch
    lines = [
        Line("residual", time, values),
        Line("threshold", time, limit, "limit"),
        Line("", time, -limit, "limit"),
    ]
    return Plot("", y_label=f"{name} ({TRACE_UNITS[name]})", lines=lines)
