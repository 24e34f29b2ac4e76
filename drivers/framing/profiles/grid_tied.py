"""Profile 2: a boost stage and a grid-tied bridge. A fault's value is a factor on the part."""

from ..vendor_model import Profile

GRID_TIED = Profile(
    number=2,
    settings=("pv_current", "bus_voltage", "frequency", "current_limit", "dither", "grid_voltage"),
    faults={
        "boost_inductance": 1,
        "boost_resistance": 2,
        "bus_capacitance": 3,
        "filter_inductance": 4,
        "filter_resistance": 5,
    },
)
