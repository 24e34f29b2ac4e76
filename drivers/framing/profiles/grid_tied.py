"""Profile 2: a boost stage and a grid-tied bridge. A fault's value is a factor on the part."""

from ..vendor_model import Profile

_PARTS = (
    "boost_inductance",
    "boost_resistance",
    "bus_capacitance",
    "filter_inductance",
    "filter_resistance",
)

GRID_TIED = Profile(
    number=2,
    settings=("pv_current", "bus_voltage", "frequency", "current_limit", "dither", "grid_voltage"),
    faults={part: code for code, part in enumerate(_PARTS, start=1)},
    sized=_PARTS,
)
