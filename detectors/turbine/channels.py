"""The channels that the turbine's detectors read, and the refusal of those that carry nothing."""

import numpy as np

from ...plants.turbine.model import OUTPUTS, Parameters, aerodynamic_torque, steady_twist
from ...signals import Capture, CaptureError
from ...signals.capture import Array
from .pitch import follow

UNITS = {
    "torque_demand": "Nm",
    "pitch_demand": "deg",
    "rotor_speed": "rad/s",
    "generator_speed": "rad/s",
    "pitch": "deg",
    "rotor_torque": "Nm",
    "wind_speed": "m/s",
}
TRACE_UNITS = {
    **{name: UNITS[name] for name in OUTPUTS},
    **{"twist": "rad", "pitch_rate": "deg/s", "speed_fault": "rad/s", "pitch_fault": "deg"},
    **{"torque_fault": "Nm", "torque_imbalance": "Nm"},
}
READINGS = ("torque_demand", "pitch_demand", *OUTPUTS)
DRIVES = ("rotor_torque", "wind_speed")
"""Either of these will do."""
RESTING = ("pitch", "pitch_demand")
"""These are zero in a light wind."""
FEWEST_SAMPLES = 10
_PITCHED_DEG = 1.0


def observed(capture: Capture, p: Parameters) -> tuple[Array, Array]:
    """Rows of `INPUTS` and `OUTPUTS`, and a guess at the first state.

    Both go by the generator's speed and the pitch's demand, which the sensor faults leave alone.
    """
    speed, demand = capture["generator_speed"], capture["pitch_demand"]
    if "rotor_torque" in capture:
        drive = capture["rotor_torque"]
    else:
        wind, pitch = capture["wind_speed"].clip(min=0.1), follow(p, demand, capture.dt)
        drive = aerodynamic_torque(wind, speed / p.gear_ratio, pitch, p.radius, p.air_density)
    twist = steady_twist(p, speed[0], drive[0], capture["torque_demand"][0])
    rate = (demand[5] - demand[0]) / 5 / capture.dt
    first = np.array([speed[0] / p.gear_ratio, speed[0], twist, capture["pitch"][0], rate])
    return np.column_stack([drive, *(capture[name] for name in READINGS)]), first


def require_rate(capture: Capture, hertz: float, remedy: str = "") -> None:
    if capture.rate < 0.999 * hertz:
        raise CaptureError(f"it needs {hertz:g} Hz or more, not {capture.rate:g} Hz{remedy}")


def require_alive(capture: Capture) -> None:
    """A sensor that fails during the capture is a fault to find. One that never read is not."""
    if not (drives := [name for name in DRIVES if name in capture]):
        raise CaptureError("it needs a channel 'rotor_torque' or, failing that, 'wind_speed'")
    if len(capture) < FEWEST_SAMPLES:
        raise CaptureError("it has fewer than ten samples")
    for name in ("generator_speed", "rotor_speed", "torque_demand", drives[0]):
        if why := _silence(capture[name]):
            raise CaptureError(f"channel '{name}' {why}; is it connected, and the rig turning?")
    # Zero is where a healthy pitch rests, so each of the two is judged by the other.
    for name, other in RESTING, RESTING[::-1]:
        pitched = np.abs(capture[other]) > _PITCHED_DEG
        in_use = pitched.mean() > 0.5 and pitched[0] and not _silence(capture[other])
        if in_use and (why := _silence(capture[name])):
            raise CaptureError(f"channel '{name}' {why}, but '{other}' does not; is it connected?")


def _silence(values: Array) -> str:
    if not values.any():
        return "is zero throughout"
    steps = np.diff(values)
    jitter = np.mean(np.abs(steps))
    # Noise moves as far from one sample to the next as it lies from zero, and it never settles.
    if np.count_nonzero(steps) > len(steps) / 10 + 1 and np.mean(np.abs(values)) < 2 * jitter:
        return "holds only noise"
    return ""
