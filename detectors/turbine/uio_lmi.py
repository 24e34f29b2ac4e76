"""Observer gains that minimise the H-infinity norm from the unknown inputs to the error.

With X > 0, K = X^-1 Y1 and H = X^-1 Y2, the norm is below delta if

    [XM + XM', E; E', -delta I] < 0,    XM = X A - Y1 C - Y2 C A
    E = [(X - Y2 C) D, (X - Y2 C) F, -Y1, -Y2, I]
"""

import warnings

import cvxpy as cp
import numpy as np

from ...plants.turbine.model import FAULTS, STATES, augmented
from ...signals.capture import Array
from ...signals.errors import InputError
from .uio_gains import typical_errors
from .uio_specification import Specification


def solve(spec: Specification, weighted: bool) -> tuple[Array, Array, float]:
    """K, H and delta. Unweighted, as published, every input and error counts in its SI unit."""
    a, b, c = augmented(spec.turbine, spec.faults)
    size, count = len(a), len(spec.faults)
    chosen = [FAULTS.index(name) for name in spec.faults]
    unknown = np.column_stack([b[:, 0], np.eye(size)[:, len(STATES) : -count]])
    scale, torque = typical_errors(spec.turbine, spec.faults), spec.torque_size / 170
    if weighted:
        unit, noise_rate = spec.noise, 3 * spec.rate
        disturbance = 10 * torque * spec.turbine.gear_ratio
        unknown = unknown * [disturbance, *np.array([1000 * torque, 0.05, 0.5])[chosen]]
        fault_weights = np.array([1, 1 / 3, 0.3])[chosen]
        errors = np.diag([0.1, 0.1, 0.01, 0.3, 0.3, *[0] * count, *fault_weights])
    else:
        unit, noise_rate = np.ones(3), 1.0
        rates, sizes = np.array([[0.1, 100, 33], [30, 1000, 333]])[:, chosen]
        scale = scale * [100, 1000, 1000, 333, 33, *rates, *sizes]
        errors = np.diag(scale)
    a, c = a * scale / scale[:, None], c * scale / unit[:, None]
    x, delta = cp.Variable((size, size), symmetric=True), cp.Variable()
    y1, y2 = cp.Variable((size, 3)), cp.Variable((size, 3))
    xm = x @ a - y1 @ c - y2 @ (c @ a)
    entering = (x - y2 @ c) @ (unknown / scale[:, None])
    e = cp.hstack([entering, -y1, -noise_rate * y2, errors])
    radius = max(40.0, 1.4 * np.abs(np.linalg.eigvals(a)).max())  # or poles run to 1e6 rad/s
    conditions: list[cp.Constraint] = [
        x >> 1e-6 * np.eye(size),
        cp.bmat([[xm + xm.T, e], [e.T, -delta * np.eye(e.shape[1])]]) << 0,
        cp.bmat([[-radius * x, xm], [xm.T, -radius * x]]) << 0,
        *([xm + xm.T + x << 0] if weighted else []),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an inaccurate answer is caught by the stability check
        try:
            cp.Problem(cp.Minimize(delta), conditions).solve(solver=cp.CLARABEL)
        except cp.SolverError:
            x.value = None
    if x.value is None or delta.value is None:
        raise InputError("the solver found no H-infinity gains for this turbine; try --method ga")
    k, h = (scale[:, None] * np.linalg.solve(x.value, np.asarray(y.value)) / unit for y in (y1, y2))
    return k, h, float(delta.value)
