"""One monitor for each of the generator, the speed sensors and the pitch system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....plants.turbine.model import Parameters
from ....signals import Capture, Finding
from ....signals.capture import Array
from ....signals.measure import rms
from ...filters import despiked, mean, samples
from ..channels import FEWEST_SAMPLES
from ..pitch import response
from .alarms import SHORTEST_HOLD_S, Alarm, Liveliness, Scale, Watch, distinct, exceeding, jumping
from .blame import ACTUATOR, EITHER, SENSOR, PitchEvidence, speed_sensor
from .fit import Residual
from .sensors import SETTLING_S, Actuator, Gearing
from .torque import TorqueBalance

_MEANS_S = 0.0, 0.03, 0.2, 1.0
_BANDS_RAD_S = 10.0, 2.5
_LAG_WINDOWS_S = 5.0, 30.0
_USUAL_HOLD_S = 0.5


class Limits(NamedTuple):
    """The least that counts, and for how long it must show. None leaves the time to each test."""

    floor: float
    hold_s: float | None

    def held(self, dt: float, seconds: float = SHORTEST_HOLD_S) -> int:
        return samples(self.hold_s or seconds, dt)


class Outcome(NamedTuple):
    findings: list[Finding]
    estimate: Array
    watch: Watch
    """The keenest of its tests."""


@dataclass(frozen=True)
class TorqueMonitor:
    """Watches a quick band and a quiet one."""

    bands: Sequence[tuple[TorqueBalance, Scale]]

    @classmethod
    def learn(cls, reference: Capture, stated: Parameters | None) -> "TorqueMonitor":
        dt, bands = reference.dt, []
        for rad_s in _BANDS_RAD_S if "rotor_torque" in reference else _BANDS_RAD_S[1:]:
            balance = TorqueBalance.learn(reference, stated, rad_s)
            healthy, settling = balance.residual(reference), balance.settling(dt)
            bands.append((balance, Scale.learn(healthy, 1, settling, settling // 2)))
        bands[-1][0].require_sound()
        return cls(bands)

    def examine(self, capture: Capture, name: str, limits: Limits) -> Outcome:
        dt, watches, alarms = capture.dt, [], []
        for balance, scale in self.bands:
            residual = balance.residual(capture)
            watches.append(
                scale.watch(residual, limits.floor, limits.held(dt, 0.3 + 1 / balance.rad_s))
            )
            alarms += jumping(watches[-1], residual.swing, balance.settling(dt), dt)
        return _outcome(capture, name, [*exceeding(watches, dt), *alarms], watches[-1])


def watch_torque(capture: Capture, name: str, estimate: Array, limits: Limits) -> Outcome:
    """For want of a reference: an `estimate` of the fault, against the floor alone."""
    dt = capture.dt
    watch = Watch(estimate, np.full(len(estimate), limits.floor), limits.held(dt, _USUAL_HOLD_S))
    alarms = [*exceeding([watch], dt), *jumping(watch, 0 * estimate, samples(1, dt), dt)]
    return _outcome(capture, name, alarms, watch)


@dataclass(frozen=True)
class SpeedMonitor:
    gearing: Gearing
    scales: Sequence[Scale]
    lively: Sequence[Liveliness] = ()
    """For the rotor's sensor and the generator's."""

    @classmethod
    def learn(cls, reference: Capture) -> "SpeedMonitor":
        gearing = Gearing.learn(reference)
        scales = _learn_scales(gearing.residual(reference), reference.dt)
        return cls(gearing, scales, cls._liveliness(reference, gearing))

    @classmethod
    def stated(cls, turbine: Parameters, noise: float, dt: float) -> "SpeedMonitor":
        return cls(Gearing(turbine.gear_ratio), _white_scales(noise, dt))

    def examine(self, capture: Capture, limits: Limits) -> Outcome:
        dt, residual, ratio = capture.dt, self.gearing.residual(capture), self.gearing.ratio
        watches, alarms = _tests(residual, self.scales, limits, dt)
        rotor, generator = capture["rotor_speed"], capture["generator_speed"]
        since = 0 if self.lively else samples(SETTLING_S, dt)
        lively = self.lively or self._liveliness(_opening(capture), self.gearing)
        alarms += lively[0].alarms(rotor, generator / ratio, limits.held(dt), since)
        others = list(lively[1].alarms(generator, rotor * ratio, limits.held(dt), since))
        findings = [
            _finding(capture, speed_sensor(capture, alarm, ratio), alarm)
            if alarm not in others
            else _finding(capture, "generator_speed_sensor", alarm)
            for alarm in distinct([*others, *alarms], rotor, dt)
        ]
        return Outcome(findings, watches[2].values, watches[2])

    @staticmethod
    def _liveliness(healthy: Capture, gearing: Gearing) -> list[Liveliness]:
        rotor, generator = healthy["rotor_speed"], healthy["generator_speed"]
        return [
            Liveliness.learn(rotor, generator / gearing.ratio, 1e-5 * rotor.mean()),
            Liveliness.learn(generator, rotor * gearing.ratio, 3e-4 * generator.mean()),
        ]


@dataclass(frozen=True)
class PitchMonitor:
    actuator: Actuator
    scales: Sequence[Scale]
    noise: float
    """The standard deviation of the residual's mean over 0.1 s."""
    lively: Liveliness | None = None
    exercised: bool = True
    """The reference moved the pitch enough to show how the actuator answers."""

    @classmethod
    def learn(cls, reference: Capture, turbine: Parameters, trusted: bool) -> "PitchMonitor":
        actuator, dt = Actuator.learn(reference, turbine, trusted), reference.dt
        healthy = actuator.residual(reference, *actuator.terms(reference))
        calm = healthy.slack <= np.quantile(healthy.slack, 0.8)
        noise = max(rms(mean(healthy.values, samples(0.1, dt))[calm]), 3e-4)
        lively = cls._liveliness(reference, healthy)
        exercised = reference["pitch_demand"].std() > max(0.05, 3 * noise)
        return cls(actuator, _learn_scales(healthy, dt), noise, lively, bool(exercised))

    @classmethod
    def stated(cls, turbine: Parameters, noise: float, dt: float) -> "PitchMonitor":
        return cls(Actuator(turbine), _white_scales(noise, dt), noise)

    def examine(self, capture: Capture, limits: Limits) -> Outcome:
        dt, reading = capture.dt, capture["pitch"]
        nominal, terms = self.actuator.terms(capture)
        residual = self.actuator.residual(capture, nominal, terms)
        watches, alarms = _tests(residual, self.scales, limits, dt)
        since = 0 if self.lively else samples(SETTLING_S, dt)
        lively = self.lively or self._liveliness(_opening(capture), residual)
        frozen = list(lively.alarms(reading, reading - residual.values, limits.held(dt), since))
        lagging = [self._lag(residual, terms[5], s, limits, dt) for s in _LAG_WINDOWS_S]
        evidence, findings = PitchEvidence(capture, residual, terms, self.noise), []
        for alarm in distinct([*frozen, *alarms, *exceeding(lagging, dt)], reading, dt):
            if findings and alarm.onset < findings[-1][1].decided:
                continue  # the alarm before was still being weighed
            standing = {name for name, _ in findings}
            name, decided = evidence.blame(alarm, standing)
            if meanwhile := [each for each in frozen if alarm.decided < each.decided <= decided]:
                alarm = meanwhile[0]._replace(onset=alarm.onset)
                name, decided = SENSOR, alarm.decided
            # A gain or a lag shows only while the pitch moves, so its alarm comes and goes.
            if not standing or decided == alarm.decided or name not in (*standing, EITHER):
                findings.append((name, alarm._replace(decided=decided)))
        return Outcome([self._worded(capture, *f) for f in findings], watches[2].values, watches[2])

    def _lag(
        self, residual: Residual, rate: Array, seconds: float, limits: Limits, dt: float
    ) -> Watch:
        """The RMS of the part of the residual that goes with the pitch's rate."""
        length = samples(seconds, dt)
        weights = 1 / (1 + (residual.slack / (0.1 + 10 * self.noise)) ** 2) ** 2
        weights[: samples(SETTLING_S, dt)] = 0
        share = np.maximum(mean(weights, length), 1e-3)

        def usual(values: Array) -> Array:
            return mean(weights * values, length) / share

        middle, values = usual(rate), despiked(residual.values)
        spread = np.sqrt(np.maximum(usual(rate**2) - middle**2, 1e-12))
        along = (usual(values * rate) - usual(values) * middle) / spread
        noise = 5.5 * self.noise * np.sqrt(0.1 / (seconds * share))
        floor = np.maximum(limits.floor / 2, 0.2 * spread)
        limit = np.sqrt(noise**2 + floor**2 + np.abs(usual(residual.slack**2)))
        return Watch(along, limit, limits.held(dt, _USUAL_HOLD_S))

    @staticmethod
    def _worded(capture: Capture, name: str, alarm: Alarm) -> Finding:
        finding = _finding(capture, name, alarm)
        if name == ACTUATOR:
            return replace(finding, size=None, note=response(capture, finding.time))
        note = "the record cannot tell the two apart" if name == EITHER else finding.note
        return replace(finding, note=note)

    @staticmethod
    def _liveliness(healthy: Capture, residual: Residual) -> Liveliness:
        reading = healthy["pitch"]
        return Liveliness.learn(reading, reading - residual.values[: len(reading)], 0.02)


def _learn_scales(healthy: Residual, dt: float) -> list[Scale]:
    return [Scale.learn(healthy, samples(s, dt), samples(SETTLING_S, dt)) for s in _MEANS_S]


def _white_scales(noise: float, dt: float) -> list[Scale]:
    return [Scale(n := samples(seconds, dt), 6 * noise / np.sqrt(n)) for seconds in _MEANS_S]


def _opening(capture: Capture) -> Capture:
    return capture.window(None, capture.start + SETTLING_S)


def _tests(
    residual: Residual, scales: Sequence[Scale], limits: Limits, dt: float
) -> tuple[list[Watch], list[Alarm]]:
    watches = [scale.watch(residual, limits.floor, limits.held(dt)) for scale in scales]
    alarms = list(exceeding(watches, dt))
    for watch, scale in zip(watches[::2], scales[::2], strict=True):
        alarms += jumping(watch, residual.swing, scale.length, dt)
    return watches, alarms


def _outcome(capture: Capture, name: str, alarms: Sequence[Alarm], watch: Watch) -> Outcome:
    findings = [
        _finding(capture, name, alarm) for alarm in distinct(alarms, watch.values, capture.dt)
    ]
    return Outcome(findings, watch.values, watch)


def _finding(capture: Capture, name: str, alarm: Alarm) -> Finding:
    """It is decided just after its last sample, and not a whole interval later."""
    last = max(alarm.decided, FEWEST_SAMPLES - 1)
    return Finding(
        name,
        capture.start + alarm.onset * capture.dt,
        alarm.size,
        note="" if alarm.frozen_since is None else "its reading has frozen",
        decided=capture.start + (last + 0.001) * capture.dt,
    )
