"""A measured I-V curve: put in order, checked, and reduced to its key figures and its shape.

Scaled to a unit square, a curve is flat at one end and upright at the other. Turned by 45 degrees
it is a gentle function, `height = v + i` over `place = v - i`, whatever steps it has.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array

CHANNELS, CONVERTER_CHANNELS = ("v_pv", "i_pv"), ("v_conv", "v_bat")
UNITS = {"v_pv": "V", "i_pv": "A", "v_conv": "V", "v_bat": "V"}
KEY_FIGURES = {"pmax": "W", "isc": "A", "voc": "V"}
UNKNOWN = "unknown"
"""The name on a finding where the curve is abnormal and no known fault explains it."""
DARK_W_M2 = 50.0
_FEWEST_POINTS, _FEWEST_ON_THE_CURVE = 15, 10
_BINS = 48
_UNAVERAGED = 0.03
"""The share of the noise's variance that no number of points removes."""
_DEAD, _NO_BATTERY = 0.01, 0.1
_LEAST_OF_REFERENCE = 0.02, 0.1
"""The shares of the reference's Isc and Voc below which a channel holds no curve."""
_DARK = "the curve was taken in the dark, or the array is not connected"


class OperatingPoint(NamedTuple):
    """Where the converter settled after the sweep."""

    v_pv: float
    i_pv: float
    v_conv: float
    v_bat: float


@dataclass(frozen=True, eq=False)
class Sweep:
    isc: float
    voc: float
    pmax: float
    place: Array
    height: Array
    """The mean over each stretch of the curve that holds points."""
    variance: Array
    """Of `height`, from the noise on the points."""

    @property
    def voltage(self) -> Array:
        return self.voc * (self.height + self.place) / 2

    @property
    def current(self) -> Array:
        return self.isc * (self.height - self.place) / 2


def sweep_end(capture: Capture) -> float | None:
    """When the converter began to track. None for a bare curve, which is all sweep."""
    if "sweep_time" in capture.readings:
        return capture.readings["sweep_time"]
    if all(name in capture for name in CONVERTER_CHANNELS):
        return capture.start + capture.duration / 2
    return None


def operating_point(capture: Capture) -> OperatingPoint | None:
    """The means over the later half of the tracking, if the converter's channels are there."""
    end = sweep_end(capture)
    if end is None or not all(name in capture for name in CONVERTER_CHANNELS):
        return None
    settled = capture.window((end + capture.end) / 2)
    if not len(settled):
        raise CaptureError("the capture ends before the converter has begun to track")
    point = OperatingPoint(*(float(settled[name].mean()) for name in OperatingPoint._fields))
    # The converter's output stands at the battery's voltage or, cut off from it, at the array's.
    if point.v_conv <= max(0.5 * point.v_bat, _DEAD * abs(point.v_pv), 0.0):
        raise CaptureError(_dead("v_conv", point.v_conv, "the converter's output"))
    if point.v_bat <= _NO_BATTERY * point.v_conv and point.v_conv < 0.9 * abs(point.v_pv):
        raise CaptureError(_dead("v_bat", point.v_bat, "the battery"))
    return point


def _dead(channel: str, volts: float, what: str) -> str:
    return f"channel '{channel}' reads {volts:.2g} V, far too little for {what}; check its probe"


def read_sweep(capture: Capture) -> Sweep:
    """The points may be in any order, of either sign, and run past both ends of the curve."""
    swept = capture.window(None, sweep_end(capture))
    if len(swept) < _FEWEST_POINTS:
        raise CaptureError(
            f"the curve is too short: it has {len(swept)} points and needs {_FEWEST_POINTS}"
        )
    if capture.readings.get("irradiance", DARK_W_M2) < DARK_W_M2:
        raise CaptureError(f"the curve was taken in the dark, below {DARK_W_M2:g} W/m2")
    _require_a_curve(swept["v_pv"], swept["i_pv"])
    volts, amperes, isc, noise = _upright(swept["v_pv"], swept["i_pv"])
    volts, amperes, voc = _up_to_open_circuit(volts, amperes / isc, noise / isc)
    if voc <= 0 or volts.min() > 0.25 * voc:
        raise CaptureError(f"the curve starts at {volts.min():.4g} V, too far from short circuit")
    on_curve = volts >= -0.03 * voc
    volts, amperes = volts[on_curve] / voc, amperes[on_curve]
    place, height, variance = _binned(volts - amperes, volts + amperes)
    if len(place) < _FEWEST_ON_THE_CURVE:
        raise CaptureError(
            f"the curve is too short: only {len(place)} distinct points lie between short and "
            f"open circuit, and it needs {_FEWEST_ON_THE_CURVE}"
        )
    variance += _rounding(amperes, noise / isc)
    return Sweep(isc, voc, isc * voc * _peak(place, height), place, height, variance)


def read_reference(capture: Capture) -> Sweep:
    try:
        point = operating_point(capture)
        if point and point.v_bat <= _NO_BATTERY * point.v_conv:
            raise CaptureError(_dead("v_bat", point.v_bat, "the battery"))
        return read_sweep(capture)
    except CaptureError as error:
        raise CaptureError(f"in the healthy reference, {error}") from None


def require_like_sizes(sweep: Sweep, isc: float, voc: float) -> None:
    """Refuse a sweep that is far smaller, or far larger, than the healthy `isc` and `voc`."""
    pairs = ("i_pv", "Isc", "A", sweep.isc, isc), ("v_pv", "Voc", "V", sweep.voc, voc)
    for (channel, figure, unit, ours, theirs), least in zip(
        pairs, _LEAST_OF_REFERENCE, strict=True
    ):
        if min(ours, theirs) < least * max(ours, theirs):
            raise CaptureError(
                f"channel '{channel}' gives {figure} = {ours:.3g} {unit}, and the healthy "
                f"reference's is {theirs:.3g} {unit}: a probe or its ratio is wrong, or {_DARK}"
            )


def _require_a_curve(volts: Array, amperes: Array) -> None:
    """Along a curve the current only falls with the voltage. Hum and noise follow nothing."""
    if np.ptp(volts) == 0:
        return
    steps = np.diff(amperes[np.argsort(volts, kind="stable")])
    if np.mean(np.abs(steps)) > 0.5 * amperes.std():
        one_sided = [abs(values.mean()) / (values.std() or 1e-30) for values in (volts, amperes)]
        # A sweep's current and voltage keep to one side of zero, and pick-up does not.
        if min(one_sided) < 0.5:
            raise CaptureError(
                f"channel '{CHANNELS[np.argmin(one_sided)]}' holds only hum or noise: "
                f"its probe is off, or {_DARK}"
            )
        raise CaptureError(
            "channels 'v_pv' and 'i_pv' trace no curve: a probe is off, or the curve never "
            f"reaches Voc, or {_DARK}"
        )


def _upright(volts: Array, amperes: Array) -> tuple[Array, Array, float, float]:
    """The points by rising voltage with a generator's signs, Isc, and the current's noise."""
    volts = volts * np.sign(volts[np.argmax(np.abs(volts))])
    order = np.lexsort((amperes, volts))
    volts, amperes = volts[order], amperes[order]
    if np.ptp(volts) == 0:
        raise CaptureError(f"the voltage never changes in 'v_pv': there was no sweep, or {_DARK}")
    forward = volts >= -0.03 * volts[-1]
    isc = _intercept(volts[forward] / volts[-1], amperes[forward], 0.12)
    flat = forward & (volts <= volts[forward][0] + 0.5 * np.ptp(volts[forward]))
    noise = _noise(volts[flat], amperes[flat])
    if abs(isc) <= max(5 * noise, 0.01 * np.abs(amperes[forward]).max()):
        raise CaptureError(f"no current flows in 'i_pv' at short circuit: {_DARK}")
    # Current only falls with voltage, so a lone point off the flat half is a glitch, not a step.
    middle = np.median([np.roll(amperes, shift) for shift in (-1, 0, 1)], axis=0)
    sound = ~flat | (np.abs(amperes - middle) <= 6 * noise + 0.01 * abs(isc))
    sound[0] = True
    return volts[sound], amperes[sound] * np.sign(isc), abs(isc), noise


def _up_to_open_circuit(volts: Array, shares: Array, noise: float) -> tuple[Array, Array, float]:
    """The points before the current is reversed or blocked, and Voc. `shares` are of Isc."""
    if shares.min() > 0.1:
        raise CaptureError(
            f"the curve never reaches Voc: {100 * shares.min():.0f} % of Isc still flows at its "
            "end; sweep up to open circuit"
        )
    nil = max(2.5 * noise, 1e-3)
    idle = np.abs(shares) <= nil
    if idle.any() and np.ptp(volts[idle]) > (0.005 + 4 * noise) * volts[idle].max():
        kept = shares > 2 * nil
    else:
        kept = (shares >= -nil) & (shares != 0)  # an exact zero may lie anywhere past Voc
    if not kept.any():
        raise CaptureError(f"the current in 'i_pv' is lost in noise: {_DARK}")
    voc, last = _intercept(shares[kept], volts[kept], 0.12), np.flatnonzero(kept)[-1]
    if last + 1 < len(volts) and shares[last] > 0.05:  # the points step over Voc
        pair = [last + 1, last]
        voc = min(voc, float(np.interp(0, shares[pair], volts[pair])))
    return volts[kept], shares[kept], voc


def _intercept(x: Array, y: Array, reach: float) -> float:
    """`y` at zero `x`, from a line through the points within `reach` of the nearest one."""
    near = x <= max(x.min() + reach, np.sort(x)[:2][-1])
    x, y = x[near], y[near]
    if np.ptp(x) < reach / 10:
        return float(y.mean())
    return float(y.mean() - x.mean() * np.cov(x, y, bias=True)[0, 1] / x.var())


def _binned(place: Array, height: Array) -> tuple[Array, Array, Array]:
    order = np.argsort(place)
    place, height = place[order], height[order]
    # The flat side shows the current's noise, and the upright side the voltage's.
    flat, steep = (_side_noise(place, height, side) for side in (place < -0.3, place > -0.1))
    noise = np.interp(place, [-0.3, -0.1], [flat, steep])
    bins = ((place + 1) / 2 * _BINS).astype(int).clip(0, _BINS - 1)
    _, first, counts = np.unique(bins, return_index=True, return_counts=True)
    place, height, variance = np.add.reduceat([place, height, noise**2], first, axis=1) / counts
    return place, height, variance * (1 / counts + _UNAVERAGED)


def _side_noise(place: Array, height: Array, side: Array) -> float:
    """On the safe side where few points show it."""
    count = int(side.sum())
    noise = _noise(place[side], height[side])
    if count < 16:
        noise = max(noise, _noise(place, height))
    return noise * (1 + 5 / max(count, 6))


def _rounding(shares: Array, noise: float) -> float:
    """The variance of a height from rounded currents, which averages out only under noise."""
    step = min(np.diff(np.unique(shares)).min(initial=1.0), 0.03)
    return max(step**2 / 3 - 4 * noise**2, 0.0)


def _noise(x: Array, y: Array) -> float:
    """The scatter of `y` about a smooth function of sorted `x`, which a few corners leave alone."""
    if len(x) < 6 or np.ptp(x) == 0:
        return 0.0
    x = (x - x[0]) / np.ptp(x) + 1e-9 * np.arange(len(x))
    if len(x) > 400:  # so dense that neighbours lie level, and may repeat
        misses = np.diff(y) / np.sqrt(2)
    else:  # third divided differences, scaled to pass noise unchanged
        xs, ys = (np.lib.stride_tricks.sliding_window_view(values, 4) for values in (x, y))
        weights = 1 / (xs[:, :, None] - xs[:, None, :] + np.eye(4)).prod(axis=2)
        misses = (weights * ys).sum(axis=1) / np.linalg.norm(weights, axis=1)
    usual = np.abs(misses) <= 3 * np.quantile(np.abs(misses), 0.68)
    return float(np.sqrt(np.mean(misses[usual] ** 2)))


def _peak(place: Array, height: Array) -> float:
    """The greatest power, from a parabola through the best point and its neighbours."""
    power = (height**2 - place**2) / 4
    best = int(np.argmax(power))
    if not 0 < best < len(power) - 1:
        return float(power[best])
    a, b, c = np.polyfit(place[best - 1 : best + 2] - place[best], power[best - 1 : best + 2], 2)
    return float(c - b**2 / (4 * a)) if a < 0 else float(power[best])
