"""Observer gains by eigenstructure assignment, searched with a genetic algorithm.

Each pole l has genes q and r, which give its left eigenvector and so the gains:

    v = -(l I - A')^-1 (C' q + A' C' r),    K = (Q V^-1)',    H = (R V^-1)'

The poles are confined to boxes in the left half-plane, so every candidate is stable. The
drive train and the pitch share no state, so each is searched alone and cannot upset the other.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from scipy.optimize import minimize

from ...plants.turbine.model import STATES, augmented
from ...signals.capture import Array
from .uio_gains import typical_errors
from .uio_specification import Specification

_POPULATION = 60
_POLISHING_STEPS = 400
_PENALTY = 50.0
_PITCH = ("pitch", "pitch_rate", "pitch_fault")
Box = tuple[float, float, float, float]
"""The least and most decay rate of a pole, and then of its frequency: 0 for a real pole."""


class _Part(Problem):
    """The drive train or the pitch, in units of typical errors and of the sensors' noise."""

    def __init__(self, spec: Specification, pitch: bool) -> None:
        names = (*STATES, *spec.faults, *spec.faults)
        self.states = [i for i, name in enumerate(names) if (name in _PITCH) == pitch]
        self.readings = [2] if pitch else [0, 1]
        self.scale = typical_errors(spec.turbine, spec.faults)[self.states]
        self.noise = spec.noise[self.readings]
        a, b, c = augmented(spec.turbine, spec.faults)
        self.a = a[np.ix_(self.states, self.states)] * self.scale / self.scale[:, None]
        self.c = c[np.ix_(self.readings, self.states)] * self.scale / self.noise[:, None]
        faults = [name for name in spec.faults if (name in _PITCH) == pitch]
        self.boxes = np.array(_boxes(self.a, faults, pitch, spec.rate))
        self.paired = self.boxes[:, 3] > 0
        size, count = len(self.a), len(faults)
        self.judged = np.arange(size - count if count else 0, size)
        # The unknown inputs: the disturbance, and then the second derivative of each fault.
        rates = np.eye(size)[:, size - 2 * count : size - count]
        self.entries = np.column_stack([b[self.states, 0], rates]) / self.scale[:, None]
        self.s, self.weights = _spectra(spec, faults, len(self.readings))
        self.genes = 1 + 2 * len(self.readings)
        super().__init__(n_var=size * self.genes, n_obj=1, xl=-1.0, xu=1.0)

    def assign(self, population: Array) -> tuple[Array, Array, Array, Array]:
        """For each candidate: its poles, and a row for each of them in V', Q' and R'."""
        genes = population.reshape(len(population), len(self.a), self.genes)
        first = genes[:, : len(self.boxes)]
        second = np.zeros_like(first)
        second[:, self.paired] = genes[:, len(self.boxes) :]
        low, high, slow, fast = self.boxes.T
        along = np.sin(np.pi / 4 * (np.stack([first[..., 0], second[..., 0]]) + 1)) ** 2
        poles = -low * (high / low) ** along[0] + 1j * (slow + (fast - slow) * along[1])
        q, r = np.split((first + 1j * second)[..., 1:], 2, axis=-1)
        r = r * 0.3 / np.abs(poles)[..., None]
        pencil = self.a.T - poles[..., None, None] * np.eye(len(self.a))
        v = np.linalg.solve(pencil, (q @ self.c + r @ self.c @ self.a)[..., None])[..., 0]
        poles, v, q, r = (np.hstack([x, x[:, self.paired].conj()]) for x in (poles, v, q, r))
        return poles, v, q, r

    def cost(self, population: Array) -> Array:
        """The log of the faults' mean square error from disturbance, fault changes and noise."""
        poles, v, q, r = self.assign(population)
        unit = v / np.linalg.norm(v, axis=-1, keepdims=True)
        singular = ~(np.abs(np.linalg.det(unit)) > 1e-30)
        v[singular] = np.eye(len(self.a))
        # In modal form, (K + s H) / (s - l) = H + (K + l H) / (s - l).
        entering = np.concatenate([(v - r @ self.c) @ self.entries, q + poles[..., None] * r], -1)
        leaving = np.linalg.inv(v)[:, self.judged]
        modes = leaving[:, :, None] / (self.s[:, None] - poles[:, None, None])
        response = modes @ entering[:, None]
        response[..., -len(self.readings) :] += (leaving @ r)[:, :, None]
        squares = ((response.real**2 + response.imag**2) * self.weights).sum(axis=(2, 3))
        return np.where(singular, _PENALTY, np.log(squares + 1e-12).mean(axis=1))

    def _evaluate(self, x: Array, out: dict[str, Array], *_: object, **__: object) -> None:
        out["F"] = self.cost(x)


def _boxes(a: Array, faults: list[str], pitch: bool, rate: float) -> list[Box]:
    """Boxes for the poles, placed by the plant's own modes. A box with a frequency holds a pair."""
    quickest, torque = 1.5 * rate, "torque_fault" in faults
    sensor: list[Box] = [(8.0, quickest, 0.0, 0.0), (0.5, 5.0, 0.0, 0.0)]
    if pitch:
        natural = math.sqrt(-a[0, 1] * a[1, 0])
        return [(0.3 * natural, natural, 0.3 * natural, natural), *sensor * len(faults)]
    torsion = float(np.linalg.eigvals(a[:3, :3]).imag.max()) or 1.0
    held = math.sqrt(-a[0, 2] * a[2, 0])  # the rotor's swing while the generator stands still
    pairs = [(0.1 * torsion, torsion, 0.7 * torsion, 2 * torsion)]
    if torque:
        pairs.append((0.03 * held, 0.5 * held, 0.7 * held, 1.2 * held))
    return [*pairs, (3.0, quickest, 0.0, 0.0), *sensor * (len(faults) - torque)]


def _spectra(spec: Specification, faults: list[str], readings: int) -> tuple[Array, Array]:
    """Frequencies as s, and each input's share of variance there: the unknowns, then the noise."""
    edges = np.geomspace(0.1, math.pi * spec.rate, 161)
    w, size = np.sqrt(edges[1:] * edges[:-1]), spec.torque_size
    wandering = 1 / (1 + w**4 / 6)  # a new level each second, joined by straight lines
    densities = {  # a term in 1 / w^2 stands for steps, such as a sensor's dying
        "torque_fault": size**2 * (4 * wandering + 0.2 / w**2),
        "speed_fault": 3e4 * spec.speed_noise**2 / w**2,
        "pitch_fault": 10 * spec.pitch_noise**2 / w**2,
    }
    disturbance = (0.01 * size * spec.turbine.gear_ratio) ** 2 * wandering
    noise = [np.full_like(w, 1 / spec.rate)] * readings
    columns = [disturbance, *(densities[name] * w**4 for name in faults), *noise]
    return 1j * w, np.column_stack(columns) * np.diff(edges)[:, None] / math.pi


def search(
    spec: Specification,
    seed: int,
    restarts: int,
    generations: int,
    on_progress: Callable[[float], None],
) -> tuple[Array, Array]:
    """K and H, from the best of `restarts` runs on each part."""
    done = itertools.count(1)

    def on_generation() -> None:
        on_progress(next(done) / (2 * restarts * generations))

    size = len(STATES) + 2 * len(spec.faults)
    k, h = np.zeros((2, size, 3))
    seeds = iter(np.random.SeedSequence(seed).generate_state(2 * restarts))
    for part in (_Part(spec, pitch=False), _Part(spec, pitch=True)):
        runs = (
            _evolve(part, int(next(seeds)), generations, on_generation) for _ in range(restarts)
        )
        found = np.array(list(runs))
        _, v, q, r = part.assign(found[[part.cost(found).argmin()]])
        for gain, rows in ((k, q), (h, r)):
            scaled = np.linalg.solve(v[0], rows[0]).real
            gain[np.ix_(part.states, part.readings)] = part.scale[:, None] * scaled / part.noise
    return k, h


def _evolve(part: _Part, seed: int, generations: int, on_generation: Callable[[], None]) -> Array:
    """One run of the algorithm, whose best candidate then slides to the bottom of its valley."""
    algorithm = GA(pop_size=_POPULATION, eliminate_duplicates=False)
    algorithm.setup(part, termination=("n_gen", generations), seed=seed)
    for _ in range(generations):
        algorithm.next()
        on_generation()

    def cost_and_slope(genes: Array) -> tuple[float, Array]:
        costs = part.cost(np.vstack([genes, genes + 1e-7 * np.eye(len(genes))]))
        return costs[0], (costs[1:] - costs[0]) / 1e-7

    best = algorithm.result().X
    options = {"maxiter": _POLISHING_STEPS}
    return minimize(cost_and_slope, best, jac=True, method="BFGS", options=options).x
