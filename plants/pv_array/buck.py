"""An averaged, lossless buck converter that charges a stiff battery through a resistance.

v_conv = D v_pv,  i_out = max(v_conv - v_bat, 0) / R,  i_pv = D i_out
"""

import math
from typing import NamedTuple

import numpy as np

from .circuit import Curve

_BLEEDER_OHMS = 18e3
_LEAST_DUTY = 1e-3


class Point(NamedTuple):
    v_pv: float
    i_pv: float
    v_conv: float
    v_bat: float


class Faults(NamedTuple):
    switch_open: bool = False
    switch_shorted: bool = False
    """The battery's protection opens too, which leaves only a bleeder as the load."""
    tracker_hold: float = 0.0
    """If not 0, the tracker is stuck with the array at this share of its open-circuit voltage."""
    battery_drop: float = 0.0
    """If not 0, the battery has lost this share of its voltage, and the charger holds back."""


class Buck(NamedTuple):
    battery_voltage: float = 12.8
    resistance: float = 0.12

    def duty_for(self, curve: Curve, v_pv: float) -> float:
        """The duty that holds the array at a voltage."""
        power = v_pv * float(np.interp(v_pv, *curve))
        volts = self.battery_voltage
        v_conv = (volts + math.sqrt(volts**2 + 4 * self.resistance * power)) / 2
        return v_conv / max(v_pv, v_conv)

    def operate(self, curve: Curve, duty: float) -> Point:
        """The steady state at one duty."""
        volts = self.battery_voltage
        v_pv, i_pv = _meet(curve, volts / duty, self.resistance / duty**2)
        return Point(v_pv, i_pv, max(duty * v_pv, volts), volts)

    def with_faults(self, curve: Curve, duty: float, faults: Faults) -> Point:
        """The steady state when the tracker asks for `duty`."""
        buck = self._replace(battery_voltage=self.battery_voltage * (1 - faults.battery_drop))
        if faults.switch_shorted:
            v_pv, i_pv = _meet(curve, 0.0, _BLEEDER_OHMS)
            return Point(v_pv, i_pv, v_pv, 0.0)
        if faults.switch_open:
            return buck.operate(curve, _LEAST_DUTY)
        if faults.tracker_hold:
            duty = buck.duty_for(curve, faults.tracker_hold * curve.voc)
        point = buck.operate(curve, duty)
        if faults.battery_drop and point.v_conv > (limit := self.battery_voltage):
            power = limit * (limit - buck.battery_voltage) / self.resistance
            v_pv = _voltage_giving(curve, power)
            return Point(v_pv, power / v_pv, limit, buck.battery_voltage)
        return point


class Tracker:
    """Perturb and observe: keep moving the duty one way, and turn round when the power falls."""

    def __init__(self, duty: float, step: float) -> None:
        self.duty, self._step, self._power = duty, step, 0.0

    def observe(self, point: Point) -> None:
        power = point.v_pv * point.i_pv
        if power <= 0:
            self._step = abs(self._step)  # only a larger duty can start the current
        elif power < self._power or self.duty >= 1:
            self._step = -abs(self._step) if self.duty >= 1 else -self._step
        self.duty, self._power = min(max(self.duty + self._step, _LEAST_DUTY), 1.0), power


def _meet(curve: Curve, threshold: float, resistance: float) -> tuple[float, float]:
    """Where the curve meets a load that draws current only above a threshold voltage."""
    behind = curve.voltage - resistance * curve.current
    volts, amperes = (float(np.interp(threshold, behind, values)) for values in curve)
    return volts, amperes


def _voltage_giving(curve: Curve, power: float) -> float:
    """The highest voltage at which the curve gives `power`."""
    most_beyond = np.maximum.accumulate((curve.voltage * curve.current)[::-1])
    return float(np.interp(power, most_beyond, curve.voltage[::-1]))
