"""Shows from the record that the turbine's sensors are alive, and that its faults were applied."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....detectors.detector import TRUTH
from ....plants.turbine.model import OUTPUTS
from ....plants.turbine.scenario import Offset, Operation
from ....signals import Capture, CaptureError, Injection
from ....signals.capture import Array
from ....signals.measure import block_means, rms
from ..liveness import is_frozen, require_unstuck, stuck_error

_TRUTHS = {
    "generator": "torque_fault",
    "rotor_speed_sensor": "speed_fault",
    "pitch_sensor": "pitch_fault",
}
_MISFIT = 0.1
_SIGMAS = 5.0
_CLEAR_PITCH_DEG = 1.0
_FROZEN_S = 2.0
_SPEED_ERROR, _IMBALANCE = 0.1, 5.0


def require_sensors(capture: Capture, setup: Operation, log: Sequence[Injection]) -> None:
    """Each sensor is held against what it must show, up to the first fault that could touch it."""
    for name in (*OUTPUTS, "wind_speed", "torque_demand", "rotor_torque"):
        began = (entry.time - entry.uncertainty for entry in log if entry.fault.startswith(name))
        part = capture.window(None, min(began, default=None))
        if name not in part or len(part) < 10:
            continue
        if name == "pitch":
            _require_following(part)
        elif name == "rotor_torque":
            _require_balance(capture, log)
        elif not _stands_clear(part[name], _least(name, setup)):
            raise _dead(name, part)
        gusty = setup.mode == "closed_loop" and setup.turbulence > 0
        moves = gusty and name not in ("pitch", "torque_demand")
        if moves and is_frozen(part[name], round(_FROZEN_S * part.rate)):
            raise stuck_error(part, name)
    for name in OUTPUTS:
        began = (e.time - e.uncertainty for e in log if _freezes(e, name))
        free = [other for other in OUTPUTS if not any(_freezes(e, other) for e in log)]
        require_unstuck(capture.window(None, min(began, default=None)), (name, *free))


def require_speed(capture: Capture, setup: Operation) -> None:
    """It starts at its set speed or, in closed loop, has that speed at full torque."""
    speed, due = capture["generator_speed"], setup.generator_speed
    # Below its rating, the torque falls with the square of the speed, or faster.
    loading = np.clip(capture["torque_demand"] / setup.generator_torque, 1e-6, 1.0)
    held = speed[:10] if setup.mode == "fixed" else speed / np.sqrt(loading)
    if len(held) >= 10 and np.median(held) < (1 - _SPEED_ERROR) * due:
        raise CaptureError(
            f"channel 'generator_speed' shows {np.median(held):.4g} rad/s, not {due:.4g} rad/s; "
            "check the rig's drive and that sensor"
        )


def require_applied(capture: Capture, fault: Any, wired: bool) -> None:
    """Hold a fault against the rig's own record of it, or a stuck sensor against its reading."""
    sensor, _, kind = fault.fault.rpartition("_")
    truth, time = TRUTH + _TRUTHS.get(fault.subsystem, ""), capture.time
    during = fault.active(time) & fault.active(time - capture.dt) & fault.active(time + capture.dt)
    if not during.any():
        return
    noise = 0.0
    if kind == "stuck":
        found, due = capture[sensor][during], np.full(np.count_nonzero(during), fault.value)
        # The sensor may read about that value anyway, but the controller's has no noise.
        if not wired and np.ptp(found) > 0:
            raise _unapplied(fault, sensor)
        noise = 1e-3 + 2 * float(np.median(np.abs(np.diff(found, prepend=found[0]))))
    elif truth not in capture:
        return
    elif isinstance(fault, Offset):
        found, due = capture[truth][during], fault.values(time, np.ones(1))[during]
        if fault.weibull:  # the rig draws its own levels, once a second
            _require_drawn(fault, found, due, len(found) * capture.dt)
            return
    else:
        found = capture[truth][during]
        due = (fault.factor - 1) * (capture[sensor][during] - found)
    # Judged a second at a time, so that a late start is not lost in a long record.
    block = min(len(found), max(round(capture.rate), 1))
    if block_means(np.abs(found - due), block).max() > _MISFIT * rms(due) + noise + 1e-9:
        raise _unapplied(fault, sensor if kind == "stuck" else truth)


def _require_drawn(fault: Any, found: Array, due: Array, seconds: float) -> None:
    spread = _SIGMAS * 1.3 / fault.weibull / np.sqrt(max(seconds, 1.0)) + 1 / max(seconds, 1.0)
    if due.any() and abs(found @ due / (due @ due) - 0.94) > _MISFIT + spread:
        raise _unapplied(fault, TRUTH + _TRUTHS[fault.subsystem])


def _least(name: str, setup: Operation) -> float:
    """Far below what the lightest wind gives. The gear ratio is unknown, but at most 1000."""
    speed, torque = setup.generator_speed, setup.generator_torque
    least = {
        "generator_speed": 0.1 * speed,
        "rotor_speed": 1e-4 * speed,
        "wind_speed": setup.wind_speed / 4,
    }
    return least.get(name, 0.01 * torque)


def _stands_clear(values: Array, least: float) -> bool:
    """Whether the mean is of a size, and more than noise or hum around zero would leave."""
    return bool(values.mean() > max(least, 0.5 * values.std()))


def _require_balance(capture: Capture, log: Sequence[Injection]) -> None:
    """The rotor takes in about the power that the generator gives, whatever the gear ratio."""
    began = (each.time - each.uncertainty for each in log if each.fault.startswith("rotor_speed"))
    if not len(rotor_speed := capture.window(None, min(began, default=None))["rotor_speed"]):
        return
    taken = rms(capture["rotor_torque"]) * rotor_speed.mean()
    given = capture["torque_demand"].mean() * capture["generator_speed"].mean()
    if not given / _IMBALANCE < taken < given * _IMBALANCE:
        names = (
            "'rotor_torque' or 'rotor_speed'"
            if taken < given
            else "'torque_demand' or 'generator_speed'"
        )
        raise CaptureError(
            f"channel {names} is dead or far too small: the rotor takes in {taken:.3g} W, and the "
            f"generator gives {given:.3g} W; check those sensors"
        )


def _require_following(part: Capture) -> None:
    if "pitch_demand" in part:
        means = {name: float(part[name].mean()) for name in ("pitch", "pitch_demand")}
        lower = min(means, key=lambda name: means[name])
        if means[lower] < max(means.values()) / 3 and max(means.values()) > _CLEAR_PITCH_DEG:
            raise _dead(lower, part)


def _freezes(fault: Injection, sensor: str) -> bool:
    return fault.fault == f"{sensor}_stuck" or (fault.fault, fault.size) == (f"{sensor}_scaled", 0)


def _dead(name: str, part: Capture) -> CaptureError:
    return CaptureError(
        f"channel '{name}' is dead or far too small: it averages {part[name].mean():.3g} "
        f"{part.channels[name].unit}; check its sensor"
    )


def _unapplied(fault: Any, channel: str) -> CaptureError:
    return CaptureError(
        f"{fault.fault} at {fault.at:g} s was acknowledged, but channel '{channel}' does not show "
        "it at that size and time; check the rig's controller"
    )
