"""Estimates the five components from the balance equations, window by window.

With H the phasor over a sliding Hann window, each equation is read where it says most:

    boost    H(v_pv - v_boost)   = Lb H(i_pv') + Rb H(i_pv)        at the dither, and at 0 Hz
    bus      H(i_capacitor)      = C H(v_bus')                     at twice the grid frequency
    filter   H(v_bridge - v_grid) = Lf H(i_grid') + Rf H(i_grid)    at the grid frequency
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...signals import CaptureError
from ...signals.capture import Array
from ...signals.measure import frequency
from .balance import Balance, Windows

_DITHER_HZ = (180.0, 900.0)
_FAINTEST_DITHER = 0.005  # of the PV current
_IDLE = 0.1  # of the healthy current, below which the boost diode blocks now and then
_WORST_MISMATCH = 0.15
MOST_LOSS = 0.015
"""The largest share of a source's voltage that a healthy inductor is taken to drop."""


class Point(NamedTuple):
    """Where the converter works in each window. The grid's values are peaks."""

    v_pv: Array
    i_pv: Array
    v_grid: Array
    i_grid: Array
    dead: Array
    """What dead time and the devices' drops take from the bridge's voltage."""
    ripple: Array
    """On the bus, in volts."""

    def at(self, windows: Array) -> "Point":
        return Point(*(values[windows] for values in self))


class Estimate(NamedTuple):
    """One component. Noise in `values` goes as 1 / `excitation`."""

    values: Array
    excitation: Array


@dataclass(frozen=True)
class Estimator:
    """Calibrated on a healthy run, in which the resistances are taken to be nominal.

    What else that run's balances leave over is put down to the probes and the devices.
    """

    least_current: float
    """Below this, the PV current may touch zero between the samples."""
    dither_hz: float | None = None
    boost_offset: float = 0.0
    grid_gain: float = 0.0
    dead: float = 0.0

    @classmethod
    def calibrated(
        cls, healthy: Windows, switching_ripple: float, resistances: tuple[float, float]
    ) -> "Estimator":
        least = max(_IDLE * float(healthy.balance["i_pv"].mean()), 1.2 * switching_ripple)
        blank = cls(least, _dither_frequency(healthy.balance))
        point, raw = blank.estimate(healthy)
        steady = steady_windows(point)
        usual = middle(point.at(steady))
        ohms = usual.v_pv / usual.i_pv, usual.v_grid / usual.i_grid
        boost, grid = (
            known_median(raw[f"{stage}_resistance"].values[steady]) - min(nominal, MOST_LOSS * base)
            for stage, nominal, base in zip(("boost", "filter"), resistances, ohms, strict=True)
        )
        if np.isnan(boost):  # its diode blocks in every period, so the stage is not watched
            boost, blank = 0.0, replace(blank, least_current=np.inf)
        gain = (grid - usual.dead / usual.i_grid) / ohms[1]
        for mismatch, channels in (
            (boost / ohms[0], "v_pv, duty_boost and v_bus"),
            (gain, "v_grid, duty_bridge and v_bus"),
        ):
            if not abs(mismatch) < _WORST_MISMATCH:
                raise CaptureError(
                    f"in the healthy reference, {channels} disagree by {abs(mismatch):.0%}; "
                    "check their wiring and scale"
                )
        if blank.dither_hz:  # a stray tone gives no steady inductance
            henries = raw["boost_inductance"].values[steady]
            if not known_median(np.abs(henries - known_median(henries))) < 0.1 * known_median(
                henries
            ):
                blank = replace(blank, dither_hz=None)
        offset, dead = float(boost * usual.i_pv), float(usual.dead)
        return replace(blank, boost_offset=offset, grid_gain=float(gain), dead=dead)

    @np.errstate(divide="ignore", invalid="ignore")  # a window may have no excitation
    def estimate(self, windows: Windows) -> tuple[Point, dict[str, Estimate]]:
        balance, phasors = windows.balance, windows.phasors
        i_pv, v_pv = phasors(balance["i_pv"], 0), phasors(balance["v_pv"], 0)
        slope = phasors(balance.slopes["v_bus"], 2 * windows.hertz)
        capacitance = (phasors(balance["i_capacitor"], 2 * windows.hertz) / slope).real
        inductance, resistance, i_grid, dead = self._filter(windows)
        v_grid = np.abs(phasors(balance["v_grid"], windows.hertz))
        ripple = np.abs(slope) / (4 * np.pi * windows.hertz)
        return Point(v_pv, i_pv, v_grid, i_grid, dead, ripple), {
            **self._boost(windows, i_pv),
            "bus_capacitance": Estimate(capacitance, ripple),
            "filter_inductance": Estimate(inductance, i_grid),
            "filter_resistance": Estimate(resistance, i_grid),
        }

    def _boost(self, windows: Windows, current: Array) -> dict[str, Estimate]:
        balance, phasors = windows.balance, windows.phasors
        across = balance["v_pv"] - balance["v_boost"]
        conducting = np.where(windows.lowest(balance["i_pv"]) > self.least_current, 1, np.nan)
        resistance = conducting * (phasors(across, 0) - self.boost_offset) / current
        estimates = {"boost_resistance": Estimate(resistance, current)}
        if self.dither_hz:
            tone = phasors(balance.slopes["i_pv"], self.dither_hz)
            inductance = conducting * (phasors(across, self.dither_hz) / tone).real
            amperes = np.abs(tone) / (2 * np.pi * self.dither_hz)
            inductance[amperes < _FAINTEST_DITHER * current] = np.nan
            estimates["boost_inductance"] = Estimate(inductance, amperes)
        return estimates

    def _filter(self, windows: Windows) -> tuple[Array, Array, Array, Array]:
        """Lf, Rf, the current's peak, and what dead time takes from the voltage.

        Rf allows for the reference's dead time, which can only shrink as the current falls.
        """
        balance, hertz = windows.balance, windows.hertz
        across = balance["v_bridge"] - (1 + self.grid_gain) * balance["v_grid"]
        signals = (across, balance.slopes["i_grid"], balance["i_grid"])
        drop, slope, current = (windows.phasors(values, hertz) for values in signals)
        inductance = (drop / current).imag / (slope / current).imag
        # Dead time adds a square wave in phase with the current. Its third harmonic gives its size.
        third, third_slope = (windows.phasors(values, 3 * hertz) for values in signals[:2])
        along = current / np.abs(current)
        dead = (-3 * ((third - inductance * third_slope) / along**3).real).clip(min=0)
        resistance = ((drop - inductance * slope - self.dead * along) / current).real
        return inductance, resistance, np.abs(current), dead


def steady_windows(healthy: Point) -> Array:
    """Those at the commonest power, since the sun may change during a reference too."""
    currents = healthy.i_grid[:: len(healthy.i_grid) // 200 + 1]
    alike = np.abs(healthy.i_grid - currents[:, None]) <= 0.05 * currents[:, None]
    counts = alike.sum(axis=1)
    best = np.argmax(currents * (counts >= min(counts.max(), max(4, len(healthy.i_grid) / 5))))
    return np.flatnonzero(alike[best])


def middle(point: Point) -> Point:
    return Point(*np.median(point, axis=1))


def known_median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _dither_frequency(balance: Balance) -> float | None:
    try:
        return frequency(balance.slopes["i_pv"][: round(0.2 / balance.dt)], balance.dt, _DITHER_HZ)
    except CaptureError:
        return None
