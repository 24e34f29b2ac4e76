"""The I-V curves that solar array simulators draw through the three points of a datasheet."""

import math
from dataclasses import dataclass

import numpy as np

from ..links.scpi_values import conflict
from .dc_source import Curve

_POINTS = 513


@dataclass
class Datasheet:
    voc: float
    isc: float
    vmp: float
    imp: float

    def curve(self, shape: str = "SPAC") -> Curve:
        """The space (`SPAC`) or terrestrial (`TERR`) curve, if the points allow one."""
        if not (0 < self.vmp < self.voc and 0 < self.imp < self.isc):
            raise conflict()
        volts = np.linspace(0, self.voc, _POINTS)
        amperes = self._space(volts) if shape == "SPAC" else self._terrestrial(volts)
        amperes[0], amperes[-1] = self.isc, 0.0
        return tuple(volts.tolist()), tuple(amperes.tolist())

    def _space(self, volts: np.ndarray) -> np.ndarray:
        """V(I) = (Voc log2(2 - (I/Isc)^N) + Rs (Isc - I)) / k, through all three points."""
        resistance = (self.voc - self.vmp) / self.imp
        k = 1 + resistance * self.isc / self.voc
        a = (k * self.vmp + resistance * (self.imp - self.isc)) / self.voc
        if not 1e-9 < a < 1 - 1e-9:
            raise conflict()
        exponent = math.log(2 - 2**a) / math.log(self.imp / self.isc)
        # Even steps in current miss the flat part, and even steps in its power miss the knee.
        steps = np.linspace(0, 1, 4 * _POINTS)
        shares = np.unique(np.concatenate([steps, steps ** (1 / exponent)]))[::-1]
        along = self.voc * np.log2(2 - shares**exponent) + resistance * self.isc * (1 - shares)
        return self.isc * np.interp(volts, along / k, shares)

    def _terrestrial(self, volts: np.ndarray) -> np.ndarray:
        """The exponential of EN 50530, made to end at exactly Voc."""
        knee = (self.vmp / self.voc - 1) / math.log(1 - self.imp / self.isc)
        return self.isc * np.expm1((volts / self.voc - 1) / knee) / math.expm1(-1 / knee)
