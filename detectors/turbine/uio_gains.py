"""An unknown-input observer's gains: their file, and the observer that they make.

z' = M z + N u + G y,    estimate = z + H y
T = I - H C,    M = T A - K C,    N = T B,    G = K + M H
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from ...plants.turbine.model import FAULTS, STATES, Linear, Parameters, augmented
from ...signals.capture import Array
from ...signals.settings import Settings
from ...signals.text import decode

FaultName = Literal["torque_fault", "speed_fault", "pitch_fault"]
_LARGEST_FILE = 100_000


class Gains(Settings):
    turbine: Parameters = Parameters()
    faults: tuple[FaultName, ...] = Field(default=FAULTS, min_length=1)
    k: tuple[tuple[float, float, float], ...]
    """A row for each of the states, the faults' rates and the faults; a column for each reading."""
    h: tuple[tuple[float, float, float], ...]
    design: dict[str, Any] = Field(default_factory=dict)
    """How they were made."""

    @model_validator(mode="after")
    def _make_a_stable_observer(self) -> Self:
        rows = len(STATES) + 2 * len(set(self.faults))
        if not len(self.k) == len(self.h) == len(STATES) + 2 * len(self.faults) == rows:
            raise ValueError(f"`k` and `h` need {rows} rows each, and no fault may be listed twice")
        if (worst := np.real(self.poles()).max()) >= 0:
            raise ValueError(f"the observer is unstable: a pole has real part {worst:.3g}")
        return self

    def system(self) -> Linear:
        """M, [N G] and [0 H]: the first two drive z from (u, y), and the last is added to z."""
        (a, b, c), k, h = augmented(self.turbine, self.faults), np.array(self.k), np.array(self.h)
        t = np.eye(len(a)) - h @ c
        m = t @ a - k @ c
        return Linear(m, np.hstack([t @ b, k + m @ h]), np.hstack([np.zeros_like(b), h]))

    def poles(self) -> Array:
        return np.linalg.eigvals(self.system().a)

    def text(self) -> str:
        """JSON that keeps every bit, since rounded gains are often unstable."""

        def written(value: Any, key: str) -> str:
            if key not in ("k", "h"):
                return json.dumps(value)
            return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in value) + "\n  ]"

        fields = self.model_dump(mode="json").items()
        return "{\n" + ",\n".join(f'  "{k}": {written(v, k)}' for k, v in fields) + "\n}\n"


def load_gains(path: Path) -> Gains:
    """Raises `ValueError`, for the validator of the setting that names the file."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise ValueError("it is too large")
        return Gains.model_validate(json.loads(decode(path.read_bytes())))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        cause = f"{where}{': ' * bool(where)}{first['msg'].removeprefix('Value error, ')}"
    except (OSError, ValueError, RecursionError) as error:
        cause = str(error)
    raise ValueError(f"{path} holds no usable gains ({cause}); write it with `faultlab design`")


def typical_errors(turbine: Parameters, faults: Sequence[str] = FAULTS) -> Array:
    """The size of a good estimate's error in each state. Solvers fail in raw units."""
    torque = turbine.generator_inertia / 39
    twist = 3 * torque * turbine.gear_ratio / turbine.shaft_stiffness
    chosen = [FAULTS.index(name) for name in faults]
    rates, sizes = np.array([[10 * torque, 0.01, 0.03], [torque, 1e-3, 3e-3]])[:, chosen]
    return np.array([0.01 / turbine.gear_ratio, 1e-3, twist, 3e-3, 0.03, *rates, *sizes])
