"""The unknown-input observer of Azizi et al. (2024), with gains from `faultlab design`."""

from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from ...plants.turbine.model import STATES, Parameters
from ...signals.capture import Array
from ...signals.settings import FilePath, field_error
from .estimator import TurbineDetector
from .linear import discretise, respond
from .uio_gains import Gains, load_gains


class Uio(TurbineDetector):
    """An unknown-input observer with gains from the genetic algorithm."""

    gains: FilePath | None = None
    """A file from `faultlab design`. The shipped gains suit the paper's turbine."""

    @model_validator(mode="after")
    def _gains_are_usable(self) -> Self:
        try:
            self.model()
        except ValueError as error:
            raise field_error("gains", str(error)) from None
        return self

    def model(self) -> Parameters:
        return self._gains.turbine

    def estimate(self, known: Array, first: Array, dt: float) -> dict[str, Array]:
        return observe(self._gains, known, first, dt)

    @cached_property
    def _gains(self) -> Gains:
        return load_gains(self.gains or Path(__file__).with_name(f"uio_{self._shipped()}.json"))

    def _shipped(self) -> str:
        return "ga"


class UioHinf(Uio):
    """The same observer with gains from the H-infinity LMI."""

    weighted: bool = False
    """Use the shipped gains that weigh inputs and errors by their sizes, not the published way."""

    def _shipped(self) -> str:
        return "hinf_weighted" if self.weighted else "hinf"


def observe(gains: Gains, known: Array, first: Array, dt: float) -> dict[str, Array]:
    """Steps the estimate z + H y itself, starting from `first` and no fault."""
    m, driving, direct = gains.system()
    step, before, now = discretise(m, driving, dt)
    first = np.pad(first, (0, len(m) - len(first)))
    rows = respond(step, before - step @ direct, now + direct, known, first).T
    names = (*STATES, *gains.faults)
    return dict(zip(names, (*rows[: len(STATES)], *rows[-len(gains.faults) :]), strict=True))
