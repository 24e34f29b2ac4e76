"""Fits every hypothesis to a sweep, allowing for what is not known exactly, and picks one."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...plants.pv_array.circuit import Curve
from ...signals.capture import Array
from .iv_curve import UNKNOWN, Sweep
from .iv_hypotheses import NO_FAULT, Hypothesis, faults
from .iv_model import Diode, Fit, curve_of, least_squares, misses
from .iv_reference import Conditions, Reference

_LIGHT_ERROR, _HEAT_ERROR_K = 0.02, 2.0
"""One sigma of a stated irradiance and temperature."""
_UNKNOWN_LIGHT, _UNKNOWN_HEAT_K = 1.0, 25.0
_NUISANCES = 7
"""The diode's five parameters, the light and the temperature."""
_SEVERITY_PULL = 0.3
_STARTS = {0: [0.0], 1: np.linspace(-2, 2, 9), 2: np.linspace(-1.6, 1.6, 5), 3: [-1.2, -0.3, 1.0]}
_LOOSENED, _LOOSENED_GAIN = 0.1, 11.0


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
        self, sweep: Sweep, today: Conditions, reference: Reference, tolerance: float
    ) -> None:
        self._sweep, self._reference, then = sweep, reference, reference.conditions
        self.knows_light = self.knows_heat = False
        self._light, self._light_error = sweep.isc / reference.sweep.isc, _UNKNOWN_LIGHT
        self._warming, self._heat_error = 0.0, _UNKNOWN_HEAT_K
        if today.irradiance and then.irradiance:
            self.knows_light = True
            self._light, self._light_error = today.irradiance / then.irradiance, _LIGHT_ERROR
        if today.temperature is not None and then.temperature is not None:
            self.knows_heat, self._warming = True, today.temperature - then.temperature
            doubt = reference.voc_per_kelvin_error * self._warming
            self._heat_error = math.hypot(_HEAT_ERROR_K, doubt)
        self._diode, self._scatter = np.array(reference.diode), reference.scatter(self._light)
        self._quirks = np.interp(sweep.place, reference.sweep.place, reference.quirks)
        # A step in voltage or in current alone changes the height by twice as much.
        self._error = np.sqrt(sweep.variance + (2 * tolerance) ** 2 + self._quirks**2 / 2)
        self._start = np.zeros(_NUISANCES)
        if not self.knows_heat:
            cool, warm = (self._healthy(self._start, 1, kelvin).voltage for kelvin in (0, 1))
            self._start[-1] = np.clip((sweep.voc - cool) / (warm - cool) / _UNKNOWN_HEAT_K, -4, 4)

    def diagnose(self, strings: int | None) -> Diagnosis:
        best, fit = NO_FAULT, self._fit(NO_FAULT)
        for rival in faults(self._reference.cells, strings, self.knows_light, self.knows_heat):
            if (to_beat := fit.cost + best.handicap - rival.handicap) > 0:
                contest = self._fit(rival, to_beat)
                if contest.cost < to_beat:
                    best, fit = rival, contest
        nuisances = fit.unknowns[:_NUISANCES]
        healthy = self._healthy(nuisances, 1, 0)
        severity = next(iter(_parameters(best, fit.unknowns)), 0.0)
        fault, size = best.name(severity), best.size(healthy, severity)
        if fault == UNKNOWN or not self._explains(best, fit):
            fault, size, nuisances = UNKNOWN, None, self._start
        curves = self._curve(best, fit.unknowns), self._curve(NO_FAULT, nuisances)
        return Diagnosis(fault, size, fit.cost / len(self._error), *curves)

    def _explains(self, hypothesis: Hypothesis, fit: Fit) -> bool:
        """Not if it misses the points, nor if it fits much better with a second fault let in."""
        points = len(self._error)
        if fit.cost > points + 7 * math.sqrt(2 * points):
            return False
        if fit.cost < _LOOSENED_GAIN:
            return True
        loose = least_squares(lambda x: self._residuals(hypothesis, x, _LOOSENED), fit.unknowns)
        return fit.cost - loose.cost < _LOOSENED_GAIN

    def _fit(self, hypothesis: Hypothesis, to_beat: float = math.inf) -> Fit:
        count = len(hypothesis.ranges)
        grid = itertools.product(_STARTS[count], repeat=count)
        starts = [np.concatenate([self._start, point]) for point in grid]
        start = min(starts, key=lambda x: float(np.square(self._residuals(hypothesis, x)).sum()))
        return least_squares(lambda x: self._residuals(hypothesis, x), start, to_beat)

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
            diode, light, warming + self._warming + self._heat_error * hotter
        )


def _parameters(hypothesis: Hypothesis, unknowns: Array) -> list[float]:
    free = zip(unknowns[_NUISANCES:].tolist(), hypothesis.ranges, strict=True)
    return [low + (high - low) * (1 + math.tanh(x)) / 2 for x, (low, high) in free]
