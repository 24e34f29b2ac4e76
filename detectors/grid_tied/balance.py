"""The terms of the converter's three balance equations, on a slower time axis."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...signals import Capture
from ...signals.capture import Array
from .converter import grid_frequency

CYCLES = 4
"""In one window. A new one begins every cycle."""
_STEP_S = 200e-6


@dataclass(frozen=True)
class Balance:
    """Each signal's mean, and each state's slope, between the middles of two blocks of samples."""

    dt: float
    start: float
    """When the first entry is known, which is the end of its second block."""
    means: dict[str, Array]
    slopes: dict[str, Array]

    @classmethod
    def of(cls, capture: Capture) -> "Balance":
        size = max(round(_STEP_S / capture.dt), 1)
        count, dt = len(capture) // size, size * capture.dt
        weights = np.full(size, 1 / size)
        blocks = {
            n: capture[n][: count * size].reshape(-1, size) @ weights for n in capture.channels
        }
        passed, modulation = 1 - blocks["duty_boost"], 2 * blocks["duty_bridge"] - 1
        blocks["v_boost"] = passed * blocks["v_bus"]
        blocks["v_bridge"] = modulation * blocks["v_bus"]
        blocks["i_capacitor"] = passed * blocks["i_pv"] - modulation * blocks["i_grid"]
        return cls(
            dt,
            capture.start + 2 * dt - capture.dt,
            {name: (values[1:] + values[:-1]) / 2 for name, values in blocks.items()},
            {name: np.diff(blocks[name]) / dt for name in ("i_pv", "v_bus", "i_grid")},
        )

    def __getitem__(self, name: str) -> Array:
        return self.means[name]

    def __len__(self) -> int:
        return len(self.means["i_pv"])

    @property
    def time(self) -> Array:
        return self.start + self.dt * np.arange(len(self))

    def drop(self, current: str, inductance: float, resistance: float) -> Array:
        """The voltage across the inductor that carries `current`."""
        return inductance * self.slopes[current] + resistance * self[current]


@dataclass(frozen=True)
class Windows:
    """The balance, seen through Hann windows of whole grid cycles."""

    balance: Balance
    hertz: float

    @classmethod
    def of(cls, capture: Capture) -> "Windows":
        return cls(Balance.of(capture), grid_frequency(capture))

    @property
    def _hop(self) -> int:
        return round(1 / (self.hertz * self.balance.dt))

    @property
    def ends(self) -> Array:
        return self.balance.time[CYCLES * self._hop - 1 :: self._hop]

    def lowest(self, values: Array) -> Array:
        return sliding_window_view(self._cycles(values).min(axis=1), CYCLES).min(axis=1)

    def phasors(self, values: Array, hertz: float) -> Array:
        """Peak phasors, or for 0 Hz means."""
        parts = self._cycles(values) @ _weights(self._hop, hertz * self.balance.dt)
        return sum((parts[k : len(parts) - CYCLES + k + 1, k] for k in range(CYCLES)), np.zeros(1))

    def _cycles(self, values: Array) -> Array:
        return values[: len(values) // self._hop * self._hop].reshape(-1, self._hop)


@lru_cache(maxsize=8)
def _weights(hop: int, turns_per_sample: float) -> Array:
    """A window's weights, with a column for each of its cycles."""
    n = np.arange(CYCLES * hop)
    weights = hann = 2 * np.sin(np.pi * n / len(n)) ** 2 / len(n)
    if turns_per_sample:
        weights = 2 * hann * np.exp(-2j * np.pi * turns_per_sample * n)
        weights -= hann * weights.sum()
    return weights.reshape(CYCLES, hop).T
