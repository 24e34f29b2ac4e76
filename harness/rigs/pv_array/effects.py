"""Shows from the capture that the source played its table, and that the charger failed as told."""

from typing import Any

import numpy as np

from ....plants.pv_array.circuit import Curve
from ....signals import Capture, CaptureError
from ....signals.capture import Array
from ....signals.measure import block_means

_POINTS, _FEWEST_AVERAGED = 50, 16
_OFF_THE_CURVE = 0.04
"""As a share of the healthy array's open-circuit voltage and short-circuit current."""
_CLEAR, _LEAST_SHARE = 0.02, 0.7
_DARK = 0.02


def require_lit(capture: Capture, healthy: Curve, swept: bool) -> None:
    """Real modules give what the weather allows, but never nothing."""
    for name, full in (("v_pv", healthy.voc), ("i_pv", healthy.isc))[: 1 + swept]:
        if name in capture and np.quantile(_points(capture[name]), 0.9) < _DARK * full:
            raise CaptureError(
                f"channel '{name}' is dead, or the array is in the dark; check its probe, its "
                "input and its `probe` ratio in the bench file"
            )


def require_curve(sweep: Capture, asked: Curve, healthy: Curve, whole: bool) -> None:
    """The capture must lie on the curve that was asked for and, if `whole`, reach both its ends."""
    scales = np.array([[healthy.voc], [healthy.isc]])
    seen = {name: _points(sweep[name]) for name in ("v_pv", "i_pv") if name in sweep}
    for name, end, full in (("v_pv", asked.voc, healthy.voc), ("i_pv", asked.isc, healthy.isc)):
        # The ends of a sweep are blurred by the averaging.
        low, high = (0.9 * end if whole else 0.0) - 0.01 * full, end + _OFF_THE_CURVE * full
        if name in seen and not low <= seen[name].max() <= high:
            raise CaptureError(
                f"channel '{name}' reaches {seen[name].max():.4g}, but the source's curve reaches "
                f"{end:.4g} {sweep.channels[name].unit}; check the source, the probe and its "
                "`probe` ratio in the bench file"
            )
    if len(seen) < 2:
        return
    points = np.array(list(seen.values())) / scales
    off, off_healthy = (_distances(points, curve, scales) for curve in (asked, healthy))
    ideal = np.array(asked.at(np.linspace(0, 1, _POINTS))) / scales
    apart = _distances(ideal, healthy, scales).mean()
    undersized = whole and apart > _CLEAR and off_healthy.mean() < _LEAST_SHARE * apart
    if (miss := float(np.quantile(off, 0.9))) > _OFF_THE_CURVE or undersized:
        raise CaptureError(
            f"channels 'v_pv' and 'i_pv' lie {100 * miss:.2g} % off the curve that the source was "
            "given; check that it plays its table, and both probes"
        )


def require_effect(tracking: Capture, fault: Any, array: Curve, battery_volts: float) -> None:
    """Each of the charger's faults is defined by a level, which its last part must show."""
    if len(tracking) < _FEWEST_AVERAGED:
        return
    mean = {name: float(tracking[name].mean()) for name in tracking.channels}
    name, due, slack = "i_pv", 0.0, 0.05 * array.isc
    if fault.fault == "F10":
        name, due, slack = "v_conv", array.voc, 0.1 * array.voc
    elif fault.fault == "F11":
        name, due, slack = "v_pv", fault.hold * array.voc, _OFF_THE_CURVE * array.voc
        if due < 1.2 * mean.get("v_conv", 3 * battery_volts):
            return  # a buck converter cannot pull the array below its own output
    elif fault.fault == "F12":
        name, due = "v_bat", (1 - fault.drop) * battery_volts
        slack = (0.25 * fault.drop + 0.03) * battery_volts
    if name in mean and abs(mean[name] - due) > slack:
        raise CaptureError(
            f"{fault.fault} does not show: channel '{name}' is at {mean[name]:.4g}, not about "
            f"{due:.4g} {tracking.channels[name].unit}; check what makes it, and that probe"
        )


def _points(values: Array) -> Array:
    return block_means(values, max(len(values) / _POINTS, min(_FEWEST_AVERAGED, len(values))))


def _distances(points: Array, curve: Curve, scales: Array) -> Array:
    dense = np.array(curve.at(np.linspace(0, 1, 400))) / scales
    return np.hypot(*(points[:, :, None] - dense[:, None, :])).min(axis=1)
