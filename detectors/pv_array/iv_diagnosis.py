"""Fits every hypothesis to a sweep, allowing for what is not known exactly, and picks one."""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...plants.pv_array.circuit import Curve
from ...signals.capture import Array
from .iv_curve import UNKNOWN, Sweep
from .iv_hypotheses import HEALTHY, NO_FAULT, Hypothesis, faults
from .iv_model import Diode, Fit, curve_of, least_squares, misses
from .iv_reference import Conditions, Reference
from .iv_shorts import Layout, shorts

_LIGHT_ERROR = 0.02
"""One sigma of a stated irradiance."""
_DOUBT = 1.5
"""A rival whose chi-square is within this of the best is about half as likely, and is named too."""
_RETRIES = 3
_SAME_CURRENT = 0.88
"""Of the expected Isc. A short takes none of it."""
_UNKNOWN_LIGHT, _UNKNOWN_HEAT_K = 1.0, 25.0
_NUISANCES = 7
"""The diode's five parameters, the light and the temperature."""
_SEVERITY_PULL = 0.3
_STARTS = {0: [0.0], 1: np.linspace(-2, 2, 9), 2: np.linspace(-1.6, 1.6, 5), 3: [-1.2, -0.3, 1.0]}
_LOOSENED, _LOOSENED_GAIN = 0.1, 15.0


class Diagnosis(NamedTuple):
    fault: str
    size: float | None
    misfit: float
    """The chi-square of the best hypothesis for each point, which is about 1 or less if right."""
    fitted: Curve
    healthy: Curve
    """The reference, translated to the conditions of the sweep."""


class Comparison:
    """Every unknown is scaled so that its prior is a unit normal."""

    def __init__(
        self,
        sweep: Sweep,
        today: Conditions,
        reference: Reference,
        tolerance: float,
        heat_error: float,
    ) -> None:
        self._sweep, self._reference, then = sweep, reference, reference.conditions
        self.knows_light = self.knows_heat = False
        self._light, self._light_error = sweep.isc / reference.sweep.isc, _UNKNOWN_LIGHT
        self._warming, self.heat_error = 0.0, _UNKNOWN_HEAT_K
        if today.irradiance and then.irradiance:
            self.knows_light = True
            self._light, self._light_error = today.irradiance / then.irradiance, _LIGHT_ERROR
        if today.temperature is not None and then.temperature is not None:
            self.knows_heat, self._warming = True, today.temperature - then.temperature
            doubt = reference.voc_per_kelvin_error * self._warming
            self.heat_error = math.hypot(heat_error, doubt)
        self._keeps_its_current = sweep.isc > _SAME_CURRENT * self._light * reference.sweep.isc
        self._diode, self._scatter = np.array(reference.diode), reference.scatter(self._light)
        self._quirks = np.interp(sweep.place, reference.sweep.place, reference.quirks)
        # A step in voltage or in current alone changes the height by twice as much.
        strays = (2 * tolerance) ** 2 + (sweep.place < 0) * (reference.mismatch / 2) ** 2
        self._error = np.sqrt(sweep.variance + strays + self._quirks**2 / 2)
        self._start = np.zeros(_NUISANCES)
        if not self.knows_heat:
            cool, warm = (self._healthy(self._start, 1, kelvin).voltage for kelvin in (0, 1))
            self._start[-1] = np.clip((sweep.voc - cool) / (warm - cool) / _UNKNOWN_HEAT_K, -4, 4)

    def diagnose(self, strings: int | None, layout: Layout) -> Diagnosis:
        rivals = list(faults(layout.cells, strings, self.knows_light, self.knows_heat))
        if self._keeps_its_current:
            rivals[:0] = shorts(layout, strings, self.knows_heat)
        ranked = self._ranked(rivals, tries=1)
        if not (explained := self._explains(*ranked[0])):
            ranked = self._ranked(rivals, tries=_RETRIES)  # a fit may have stuck short of its best
            explained = self._explains(*ranked[0])
        best, fit = ranked[0]
        nuisances = fit.unknowns[:_NUISANCES]
        size = best.size(self._healthy(nuisances, 1, 0), _severity(best, fit))
        close = [pair for pair in ranked if _score(pair) < _score(ranked[0]) + _DOUBT]
        names = {name for pair in close for name in pair[0].name(_severity(*pair)).split("|")}
        fault = HEALTHY if best is NO_FAULT else "|".join(sorted(names - {HEALTHY}))
        if not explained:
            fault, nuisances = UNKNOWN, self._start
        size = None if fault == UNKNOWN or "|" in fault else size
        curves = self._curve(best, fit.unknowns), self._curve(NO_FAULT, nuisances)
        return Diagnosis(fault, size, fit.cost / len(self._error), *curves)

    def _ranked(self, rivals: list[Hypothesis], tries: int) -> list[tuple[Hypothesis, Fit]]:
        """The best first. Those that cannot come near it are left out, or not fitted to the end."""
        fits = [(NO_FAULT, self._fit(NO_FAULT))]
        for rival in rivals:
            leader = min(fits, key=_score)
            to_beat = _score(leader) + _DOUBT * (leader[0] is not NO_FAULT) - rival.handicap
            if to_beat > 0:
                fits.append((rival, self._fit(rival, to_beat, tries)))
        return sorted(fits, key=_score)

    def _explains(self, hypothesis: Hypothesis, fit: Fit) -> bool:
        """Not if it misses the points, nor if it fits much better with a second fault let in."""
        points = len(self._error)
        if fit.cost > points + 7 * math.sqrt(2 * points):
            return False
        if fit.cost < _LOOSENED_GAIN:
            return True
        loose = least_squares(lambda x: self._residuals(hypothesis, x, _LOOSENED), fit.unknowns)
        return fit.cost - loose.cost < _LOOSENED_GAIN

    def _fit(self, hypothesis: Hypothesis, to_beat: float = math.inf, tries: int = 1) -> Fit:
        count = len(hypothesis.ranges)
        grid = itertools.product(_STARTS[count], repeat=count)
        starts = [np.concatenate([self._start, point]) for point in grid]
        residuals = partial(self._residuals, hypothesis)
        if len(starts) > 1:
            starts.sort(key=lambda x: float(np.square(residuals(x)).sum()))
        fits = (least_squares(residuals, start, to_beat) for start in starts[:tries])
        return min(fits, key=lambda fit: fit.cost)

    def _residuals(self, hypothesis: Hypothesis, unknowns: Array, pull: float = 1.0) -> Array:
        missed = misses(self._sweep, self._curve(hypothesis, unknowns)) - self._quirks
        priors = pull * unknowns[:_NUISANCES], _SEVERITY_PULL * unknowns[_NUISANCES:]
        return np.concatenate([missed / self._error, *priors])

    def _curve(self, hypothesis: Hypothesis, unknowns: Array) -> Curve:
        def weather(light: float, warming: float) -> Diode:
            return self._healthy(unknowns, light, warming)

        return curve_of(hypothesis.build(weather, *_parameters(hypothesis, unknowns)))

    def _healthy(self, unknowns: Array, light: float, warming: float) -> Diode:
        diode = Diode(*(self._diode + self._scatter @ unknowns[:5]).tolist())
        brighter, hotter = unknowns[5:_NUISANCES].tolist()
        light *= self._light * math.exp(min(max(self._light_error * brighter, -5), 5))
        return self._reference.translate(
            diode, light, warming + self._warming + self.heat_error * hotter
        )


def _score(fitted: tuple[Hypothesis, Fit]) -> float:
    return fitted[0].handicap + fitted[1].cost


def _severity(hypothesis: Hypothesis, fit: Fit) -> float:
    return next(iter(_parameters(hypothesis, fit.unknowns)), 0.0)


def _parameters(hypothesis: Hypothesis, unknowns: Array) -> list[float]:
    free = zip(unknowns[_NUISANCES:].tolist(), hypothesis.ranges, strict=True)
    return [low + (high - low) * (1 + math.tanh(x)) / 2 for x, (low, high) in free]
