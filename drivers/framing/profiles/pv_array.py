"""Profile 3: a battery charger that sweeps its array. A fault's code is its published number."""

from ..vendor_model import Profile

PV_ARRAY = Profile(
    number=3,
    settings=("sweep_time", "tracker_period", "duty_step", "battery_voltage"),
    faults={"F09": 9, "F10": 10, "F11": 11, "F12": 12},
)
