"""Designs observer gains for a turbine, and checks them."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from ...signals.errors import InputError
from .uio_gains import Gains
from .uio_specification import Specification

Method = Literal["ga", "hinf", "hinf-weighted"]
_RANK_CONDITIONS = {
    "observable": "the readings do not show every state of this turbine",
    "faults_separable": "the readings cannot tell these faults from the turbine's own motion",
}


def design(
    spec: Specification,
    method: Method,
    seed: int = 0,
    restarts: int = 4,
    generations: int = 100,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Gains:
    """Stable gains, or `InputError`. `on_progress` is told the share of the work done."""
    ranks = spec.ranks()
    for condition, (found, needed) in ranks.items():
        if found < needed:
            cause = f"{_RANK_CONDITIONS[condition]} (rank {found} of {needed})"
            raise InputError(f"no observer exists: {cause}; check the parameters and their units")
    record: dict[str, Any] = {"method": method, **spec.model_dump(exclude={"turbine", "faults"})}
    try:
        if method == "ga":
            from .uio_genetic import search

            k, h = search(spec, seed, restarts, generations, on_progress)
            record |= {"seed": seed, "restarts": restarts, "generations": generations}
        else:
            from .uio_lmi import solve

            k, h, record["delta"] = solve(spec, weighted=method == "hinf-weighted")
        record["ranks"] = {condition: found for condition, (found, _) in ranks.items()}
        return Gains(
            turbine=spec.turbine, faults=spec.faults, k=k.tolist(), h=h.tolist(), design=record
        )
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0]
        raise InputError(
            f"this needs {package}; install faultlab with its `design` extra"
        ) from None
    except (ValidationError, np.linalg.LinAlgError):
        raise InputError(
            f"{method} found no stable observer for this turbine; try another method or seed"
        ) from None
