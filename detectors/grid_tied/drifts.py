"""Whether a component has changed, judged against the reference and against the record's own past.

An estimate also moves with the operating point, through dead time, probe gains and delays that
one reference cannot calibrate. So each comparison allows for how far that point has moved, and
the record's own past gives a close one after the sun has changed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from .balance import CYCLES, Windows
from .components import MOST_LOSS, Estimate, Estimator, Point, known_median, middle, steady_windows
from .probes import coarseness, switching_ripple

_PAST = 2 * CYCLES + 1
"""So many windows back, one that is from before a change outlasts the run that confirms it."""
_PV_GAIN_ERROR, _GRID_GAIN_ERROR, _DEAD_TIME_ERROR = 0.025, 0.002, 0.25
_DELAY_SHARE = 0.5
"""Of an inductance's estimate, what a delay between duty and voltage or saturation may make."""
_SAME_POINT = 0.1
_IDLE = 0.12  # of the reference's current, below which nothing is judged


class Comparison(NamedTuple):
    """What each window is compared with, and how far from that it may lie."""

    base: Array
    threshold: Array


@dataclass(frozen=True)
class Drift:
    """One component's estimates through a record."""

    healthy: float
    limit: float
    values: Array
    reference: Comparison
    past: Comparison
    may_fall: Array
    """Where a fall means something. A resistance's estimate falls with the current."""

    @np.errstate(invalid="ignore")
    def excess(self, sign: int) -> Array:
        """Its rise, or for -1 its fall, over the threshold."""
        shares = (sign * (self.values - base) / most for base, most in (self.reference, self.past))
        return np.fmax(*shares) * (self.may_fall if sign < 0 else 1)

    def onset(self) -> tuple[int, int] | None:
        """The start and sign of a run so long that no single transient lies in all its windows."""
        runs = []
        for sign in (1, -1):
            beyond = np.convolve(self.excess(sign) > 1, np.ones(CYCLES + 1), "valid") > CYCLES
            runs += [(int(first), sign) for first in np.flatnonzero(beyond)[:1]]
        return min(runs, default=None)

    def change(self, window: int) -> float:
        """By how much it differs once the windows have left `window` behind."""
        closer = self.past.threshold[window] < self.reference.threshold[window]
        later = self.values[min(window + CYCLES, len(self.values) - 1) :][: 2 * CYCLES]
        return known_median(later) - float((self.past if closer else self.reference).base[window])

    def latest(self) -> float:
        """Its value in the last windows, or NaN if the operating point leaves that in doubt."""
        return known_median(
            np.where(self.reference.threshold < self.healthy + 2 * self.limit, self.values, np.nan)[
                -CYCLES:
            ]
        )

    def blind(self) -> Array:
        """The windows in which only a much larger change than `limit` would show."""
        threshold = np.fmin(self.reference.threshold, self.past.threshold)
        return ~(threshold < 2 * self.limit) | np.isnan(self.values)


@dataclass(frozen=True)
class Healthy:
    """What the reference says of the components."""

    estimator: Estimator
    point: Point
    values: dict[str, float]
    noises: dict[str, float]
    """Each estimate's standard deviation, times its excitation."""
    coarseness: dict[str, float]

    @classmethod
    def learn(cls, capture: Capture, windows: Windows, nominal: tuple[float, float]) -> "Healthy":
        estimator = Estimator.calibrated(windows, switching_ripple(capture), nominal)
        point, estimates = estimator.estimate(windows)
        steady, values, noises = steady_windows(point), {}, {}
        for name, (each, excitation) in estimates.items():
            if len(known := steady[np.isfinite(each[steady])]):
                values[name] = float(np.median(each[known]))
                noises[name] = float(np.std(each[known]) * np.median(excitation[known]))
                if not values[name] > 0:
                    raise CaptureError(
                        f"the healthy reference gives a {name} of {values[name]:.3g}; check that "
                        "the converter is running and that the current probes face the right way"
                    )
        coarse = {name: coarseness(capture[name]) for name in ("v_pv", "v_bus")}
        return cls(estimator, middle(point.at(steady)), values, noises, coarse)

    @np.errstate(divide="ignore", invalid="ignore")  # a window may have no excitation
    def drifts(self, seen: Windows, limits: Mapping[str, float], sigmas: float) -> dict[str, Drift]:
        """`limits` give the least change that counts, in each component's own unit."""
        now, estimates = self.estimator.estimate(seen)
        doubts, drifts = self._doubts(now, self.point), {}
        moved = np.abs(np.array(now[:4]).T / self.point[:4] - 1).max(axis=1)
        for name, healthy in self.values.items():
            (values, excitation), limit = estimates[name], limits[name]
            values = np.where(now.i_grid > _IDLE * self.point.i_grid, values, np.nan)
            noise = sigmas * self.noises[name] / excitation
            threshold = np.maximum(limit, np.hypot(noise, doubts[name]))
            then, usable = _earlier(estimates[name], np.maximum(limit, noise))
            doubt = np.hypot(np.hypot(noise, noise[then]), self._doubts(now, now.at(then))[name])
            drifts[name] = Drift(
                healthy,
                limit,
                values,
                Comparison(np.full(len(values), healthy), threshold),
                Comparison(values[then], np.where(usable, np.maximum(limit, doubt), np.nan)),
                # A resistance that falls is a probe's doing, and is judged only where that is sure.
                ((moved < _SAME_POINT) & (moved[then] < _SAME_POINT)) / 2
                if name.endswith("resistance")
                else np.ones(len(values)),
            )
        return drifts

    def _doubts(self, now: Point, then: Point) -> dict[str, Array]:
        """How far each estimate could move between two operating points, with nothing wrong."""
        pv_current, grid_current = now.i_pv / then.i_pv, now.i_grid / then.i_grid
        pv_moved, grid_moved = np.abs(now.v_pv - then.v_pv), np.abs(now.v_grid / then.v_grid - 1)
        ohms = np.abs(now.v_grid / now.i_grid - then.v_grid / then.i_grid)
        usual_ohms = self.point.v_grid / self.point.i_grid
        powers = np.minimum(np.abs(np.log(grid_current * now.v_grid / then.v_grid)), 0.3)
        delayed = (_DELAY_SHARE + 1.3 * powers) * ohms / usual_ohms
        # At a light load, an LCL filter's own current turns the dead time's error towards Lf.
        lightest = self.point.i_grid / np.minimum(now.i_grid, then.i_grid)
        loaded = np.abs(np.log(grid_current))
        dead = np.maximum(now.dead, np.maximum(then.dead, self.point.dead))
        grown = np.maximum(1 - 1 / grid_current, 0)
        pv_volts = (
            _PV_GAIN_ERROR * pv_moved
            + MOST_LOSS * then.v_pv * np.abs(pv_current - 1)
            + self.coarseness["v_pv"]
        )
        grid_volts = dead * (_DEAD_TIME_ERROR * (grid_moved + grown) + grown**2)
        rounding = self.coarseness["v_bus"] / np.minimum(now.ripple, then.ripple)
        shares = {
            "boost_inductance": _DELAY_SHARE * np.abs(np.log(pv_current)),
            "bus_capacitance": 1.5 * dead / now.v_grid * loaded
            + 2 * rounding * np.maximum(loaded, 1.5 * rounding)
            + 2 * dead / now.v_grid * grid_moved,
            "filter_inductance": delayed * np.maximum(lightest / 3, 1),
        }
        return {name: share * self.values.get(name, 0) for name, share in shares.items()} | {
            "boost_resistance": np.hypot(pv_volts, _GRID_GAIN_ERROR * now.v_pv) / now.i_pv,
            "filter_resistance": MOST_LOSS * ohms
            + np.hypot(grid_volts, 2 * _GRID_GAIN_ERROR * now.v_grid) / now.i_grid,
        }


def _earlier(estimate: Estimate, threshold: Array) -> tuple[Array, Array]:
    """For each window, an earlier one in which no transient lay, and whether there is one."""
    values, places = estimate.values, np.arange(len(estimate.values))
    calm = np.abs(np.roll(values, -2) - values) < threshold / 2
    then = np.maximum.accumulate(np.where(calm, places, -1))[np.maximum(places - _PAST, 0)]
    return np.maximum(then, 0), (then >= 0) & (places >= CYCLES)
