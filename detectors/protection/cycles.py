"""A record of the grid's voltage and the unit's current, cycle by cycle and in per unit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...signals import Capture, CaptureError, measure
from ...signals.capture import Array
from .sines import fit

HOPS = 4
"""Windows start this many times in each cycle."""
LOWEST_RATE_HZ = 900.0
_WORKING_RATE_HZ = 10e3
_LEAD_IN_S = 0.06
# Two one-cycle means, a quarter of a cycle apart: their ripples cancel off the nominal frequency.
_WINDOW = np.array([1, 2, 2, 2, 1]) / 8
_LEAST_VOLTAGE_FOR_PHASE = 0.1


@dataclass(frozen=True)
class Wave:
    """Samples in per unit of the nominal peak, less the probe's offset."""

    values: Array
    start: float
    dt: float
    noise: float = 0.0

    def between(self, since: float, until: float) -> tuple[Array, Array]:
        """The times and values of the samples in that span."""
        first, last = (
            min(max(math.ceil((time - self.start) / self.dt), 0), len(self.values))
            for time in (since, until)
        )
        return self.start + self.dt * np.arange(first, last), self.values[first:last]


@dataclass(frozen=True)
class Cycles:
    """Each array has one entry for each window, which is centred on `time`."""

    v: Wave
    i: Wave
    nominal_frequency: float
    time: Array
    voltage: Array
    """RMS."""
    frequency: Array
    """In hertz, over two cycles; NaN where there is too little voltage."""
    active: Array
    """The current in phase with the voltage; 0 where there is too little voltage."""
    total: Array
    """RMS current, less its noise."""

    @property
    def period(self) -> float:
        return 1 / self.nominal_frequency

    def span(self, since: float, until: float) -> slice:
        return slice(*np.searchsorted(self.time, [since, until]).tolist())

    def level(self, trace: Array, since: float, until: float) -> float:
        """The median of a trace in that span; NaN if it has no value there."""
        values = trace[self.span(since, until)]
        values = values[np.isfinite(values)]
        return float(np.median(values)) if len(values) else math.nan

    def frequency_in(self, since: float, until: float) -> float:
        found = self.level(self.frequency, since, until)
        return found if math.isfinite(found) else self.nominal_frequency

    def turned_over(self) -> "Cycles":
        """As a current probe that points the other way would have it."""
        return replace(self, i=replace(self.i, values=-self.i.values), active=-self.active)


def cycles_of(capture: Capture, nominal_voltage: float, rated_power: float) -> Cycles:
    """The record must begin with three steady cycles, which tell 50 Hz from 60 Hz."""
    if capture.rate < LOWEST_RATE_HZ:
        raise CaptureError(f"it is sampled at {capture.rate:.4g} Hz; record at 1 kHz or more")
    if capture.duration < 3 * _LEAD_IN_S:
        raise CaptureError(f"it lasts only {capture.duration:.3g} s; record 0.2 s or more")
    v = _wave(capture, "v_grid", nominal_voltage)
    i = _wave(capture, "i_grid", rated_power / nominal_voltage)
    lead_in = v.between(v.start, v.start + _LEAD_IN_S)[1]
    if not 0.3 < (start := math.sqrt(2) * float(lead_in.std())) < 1.5:
        raise CaptureError(
            f"channel 'v_grid' begins at {start * nominal_voltage:.4g} V RMS, far from the nominal "
            f"{nominal_voltage:g} V; check the probe, its scale and nominal_voltage"
        )
    hertz = measure.frequency(lead_in, v.dt, (30.0, 90.0))
    if not 44 < hertz < 67:
        raise CaptureError(f"channel 'v_grid' begins at {hertz:.3g} Hz, not near 50 or 60 Hz")
    return _windowed(_centred(v, hertz), _centred(i, hertz), 50.0 if hertz < 55 else 60.0)


def runs(mask: Array) -> list[tuple[int, int]]:
    """Each stretch of True, as its first index and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def change(trace: Array, hops: int) -> Array:
    """How much a trace rises from `hops` before each window to `hops` after it."""
    padded = np.pad(trace, hops, mode="edge")
    return np.nan_to_num(padded[2 * hops :] - padded[: -2 * hops])


def _wave(capture: Capture, name: str, nominal_rms: float) -> Wave:
    block = max(int(capture.rate / _WORKING_RATE_HZ + 1e-6), 1)
    values = capture[name][: len(capture) // block * block].reshape(-1, block).mean(axis=1)
    values /= math.sqrt(2) * nominal_rms
    return Wave(values, capture.start + capture.dt * (block - 1) / 2, capture.dt * block)


def _centred(wave: Wave, hertz: float) -> Wave:
    """Offset and noise come from the lead-in alone, so that cutting the record changes neither."""
    time, values = wave.between(wave.start, wave.start + _LEAD_IN_S)
    sine = fit(time, values, hertz, free=False)
    noise = float(np.diff(values - sine(time)).std()) / math.sqrt(2)
    return replace(wave, values=wave.values - sine.offset, noise=noise)


def _windowed(v: Wave, i: Wave, hertz: float) -> Cycles:
    per_hop = 1 / (HOPS * hertz * v.dt)

    def mean(values: Array) -> Array:
        return np.convolve(measure.block_means(values, per_hop), _WINDOW, "valid")

    voltage = np.sqrt(np.maximum(2 * (mean(v.values**2) - v.noise**2), 0))
    phased = voltage > _LEAST_VOLTAGE_FOR_PHASE
    active = np.where(phased, 2 * mean(v.values * i.values) / np.maximum(voltage, 1e-9), 0.0)
    total = np.sqrt(np.maximum(2 * (mean(i.values**2) - mean(i.values) ** 2 - i.noise**2), 0))

    turned = np.arange(len(v.values)) * (hertz * v.dt)
    angle = (2 * np.pi * (turned - np.floor(turned))).astype(np.float32)  # whose sines are quick
    phasor = mean(v.values * np.cos(angle)) - 1j * mean(v.values * np.sin(angle))
    turn = np.where(phased[1:] & phased[:-1], np.angle(phasor[1:] * phasor[:-1].conj()), np.nan)
    turns = np.convolve(turn, np.ones(2 * HOPS), "valid") / (2 * np.pi)
    frequency = np.pad(hertz * (1 + turns / 2), HOPS, mode="edge")

    time = v.start - v.dt / 2 + (np.arange(len(voltage)) + len(_WINDOW) / 2) * per_hop * v.dt
    return Cycles(v, i, hertz, time, voltage, frequency, active, total)
