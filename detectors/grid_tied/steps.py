"""Finds steps of the PV and grid voltages in the states and duties alone.

Each voltage is inferred twice: by a Kalman filter, and from the voltage balance of its inductor.
An alarm needs both to have moved, the same way, beyond thresholds that adapt to the healthy
noise. They widen while the inductor's own voltage, and so any error in the model, is changing,
and by what the converter's own current could do to a source that has an impedance.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...plants.compiled import kernel
from ...signals.capture import Array
from ..filters import largest
from .balance import Balance
from .converter import trailing_mean
from .tracked import LARGEST_STEP

_PV_WINDOW_S = 0.008  # two cycles of the dither, which therefore drops out
_PV_MEMORY_S = 0.02
_KALMAN_S = 0.003
_MODEL_ERROR = 0.35
_WEAKEST_GRID = 0.07  # the share of its voltage that the full current may add
_MOST_JOLT = 15.0  # how many times its own share a step may move the current
_PERSISTENCE = 3


@dataclass(frozen=True)
class Source:
    """How one source's level is taken from its voltage, and what it is compared with."""

    name: str
    window: int
    memory: int
    """A level is compared with the mean of this many from before its window."""
    turn: float = 0.0
    """The grid's angle per sample, or 0 for the PV source."""

    @classmethod
    def pv(cls, dt: float) -> "Source":
        return cls("pv_source", round(_PV_WINDOW_S / dt), round(_PV_MEMORY_S / dt))

    @classmethod
    def grid(cls, dt: float, hertz: float) -> "Source":
        return cls("grid", round(1 / (hertz * dt)), 1, 2 * np.pi * hertz * dt)

    @property
    def reach(self) -> int:
        """For how many samples a step shows."""
        return 2 * self.window + self.memory + self.window // 4

    def phasor(self, voltage: Array) -> Array:
        """The mean, or the RMS phasor, over the trailing window."""
        if self.turn:
            voltage = voltage * _rotation(self.turn, len(voltage))
        return trailing_mean(voltage, self.window)

    def level(self, voltage: Array) -> Array:
        return np.abs(self.phasor(voltage)) if self.turn else self.phasor(voltage)

    def change(self, level: Array) -> Array:
        """0 until there is a settled past to compare with."""
        change = level - np.roll(trailing_mean(level, self.memory), self.window)
        change[: 2 * self.window + self.memory] = 0
        return change

    def lasting(self, marked: Array, count: int) -> list[int]:
        """Where `count` samples in a row are first marked, once for each step."""
        if not marked.any():
            return []
        return _spaced(
            np.flatnonzero(trailing_mean(marked.astype(float), count) > 0.99), self.reach
        )


@dataclass(frozen=True)
class Inference:
    """A source's inferred level, and the two measures of its change, all in volts."""

    source: Source
    voltage: Array
    current: Array
    """The mean, or the RMS."""
    level: Array
    by_kalman: Array
    by_balance: Array
    doubt: Array
    pulled: Array
    """How much of the change the converter's own current could have made."""
    thresholds: tuple[float, float]
    """For the Kalman filter and for the balance, to which `doubt` and `pulled` are added."""

    @property
    def threshold(self) -> Array:
        return self.thresholds[1] + self.doubt + self.pulled

    def alarms(self, among: Array | bool = True) -> list[int]:
        """The samples at which an alarm begins, counting only those that `among` marks."""
        agreed = among & (np.sign(self.by_balance) * self.by_kalman > self.thresholds[0])
        agreed &= np.abs(self.by_balance) > self.threshold
        return self.source.lasting(agreed, _PERSISTENCE)


@dataclass(frozen=True)
class StepFinder:
    """Watches `pv_source` or `grid` through the inductor that lies between it and the bus."""

    name: str
    inductance: float
    resistance: float
    thresholds: tuple[float, float] = (np.inf, np.inf)
    current_noise: float = 0.0
    """The most that the healthy current changes by."""

    def infer(self, balance: Balance, hertz: float) -> Inference:
        if self.name == "grid":
            source, name = Source.grid(balance.dt, hertz), "i_grid"
            drop = balance.drop(name, self.inductance, self.resistance)
            voltage = balance["v_bridge"] - drop
        else:
            source, name = Source.pv(balance.dt), "i_pv"
            drop = balance.drop(name, self.inductance, self.resistance)
            voltage = balance["v_boost"] + drop
        level, current = source.level(voltage), source.level(balance[name])
        by_kalman = source.change(_kalman(voltage, source.turn, balance.dt / _KALMAN_S))
        by_balance = source.change(level)
        doubt = _MODEL_ERROR * np.abs(source.change(source.phasor(drop)))
        pulled = level[0] * self._pulled(source, current, by_balance)
        measures = by_kalman, by_balance, doubt, pulled
        return Inference(source, voltage, current, level, *measures, self.thresholds)

    def _pulled(self, source: Source, current: Array, change: Array) -> Array:
        """As a share of the voltage. A step of a PV source jolts the current only the same way."""
        moved = source.change(current)
        if source.turn:
            return _WEAKEST_GRID * np.abs(moved) / np.maximum.accumulate(current)
        rise, fall = (largest(way * moved, source.reach) for way in (1, -1))
        against, along = np.where(change < 0, (rise, fall), (fall, rise)) - self.current_noise
        return np.clip(np.maximum(against, along / _MOST_JOLT) / current[0], 0, LARGEST_STEP)

    def adapted(self, healthy: Balance, hertz: float, sigmas: float, floor: float) -> "StepFinder":
        """With thresholds of so many `sigmas` of noise, and no less than `floor` of the level."""
        usual = self.infer(healthy, hertz)
        kalman, balance, current = (
            sigmas * _deviation(measure[usual.source.reach :])
            for measure in (usual.by_kalman, usual.by_balance, usual.source.change(usual.current))
        )
        least = floor * float(usual.level.mean())
        thresholds = max(kalman, least), max(balance, least)
        return replace(self, thresholds=thresholds, current_noise=current)


@lru_cache(maxsize=2)
def _rotation(turn: float, count: int) -> Array:
    return np.sqrt(2) * np.exp(-1j * turn * np.arange(count))


def _deviation(noise: Array) -> float:
    """The standard deviation about 0, taken so that a stray event does not count."""
    return 1.4826 * float(np.median(np.abs(noise)))


def _spaced(indices: Array, spacing: int) -> list[int]:
    """Rising indices, less those that follow within `spacing` of one that was taken."""
    taken, place = [], 0
    while place < len(indices):
        taken.append(int(indices[place]))
        place = int(np.searchsorted(indices, taken[-1] + spacing))
    return taken


@kernel
def _kalman(voltage: Array, turn: float, agility: float) -> Array:
    """The level of a steady or, given `turn`, a rotating voltage that drifts at random.

    `agility` is the drift in one sample over the noise, so about the inverse of the response time.
    """
    cosine, sine, drift = np.cos(turn), np.sin(turn), agility**2 * (2 if turn else 1)
    v, q, p_vv, p_vq, p_qq = 0.0, 0.0, 1e6, 0.0, 1e6
    level = np.empty(len(voltage))
    for k in range(len(voltage)):
        gain_v, gain_q, surprise = p_vv / (p_vv + 1), p_vq / (p_vv + 1), voltage[k] - v
        v, q = v + gain_v * surprise, q + gain_q * surprise
        p_vv, p_vq, p_qq = gain_v, gain_q, p_qq - gain_q * p_vq
        level[k] = np.sqrt((v * v + q * q) / 2) if turn else v
        v, q = cosine * v + sine * q, cosine * q - sine * v
        p_vv, p_vq, p_qq = (
            cosine**2 * p_vv + 2 * cosine * sine * p_vq + sine**2 * p_qq + drift,
            cosine * sine * (p_qq - p_vv) + (cosine**2 - sine**2) * p_vq,
            sine**2 * p_vv - 2 * cosine * sine * p_vq + cosine**2 * p_qq + drift,
        )
    return level
