"""Profile 1: a stand-alone full bridge. A fault's code is ten times its mode plus its switch."""

from ..vendor_model import Profile

MODES = ("open", "short", "resistive", "late", "lost_pulses")

H_BRIDGE = Profile(
    number=1,
    settings=("modulation_index", "frequency", "carrier", "dead_time", "unipolar"),
    faults={
        f"s{switch}_{mode}": 10 * number + switch
        for number, mode in enumerate(MODES, start=1)
        for switch in (1, 2, 3, 4)
    },
    sized=[f"s{switch}_{mode}" for mode in MODES[2:] for switch in (1, 2, 3, 4)],
)
