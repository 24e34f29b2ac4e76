"""A thousand cases on instruments in random left-over states, against the same from reset."""

from functools import partial
from itertools import product

import used_benches

from ..manual import markdown
from .safety import SEED, in_scratch

SCOPES = ("keysight-scope", "rigol-scope", "tektronix-scope", "siglent-scope")
SUPPLIES = ("keysight-pv", "keysight-rp7900", "chroma-pv", "scpi-supply")
BENCHES = {  # for each rig, the cases on each bench, and the drivers that each role takes in turn
    "h-bridge": (40, {"scope": SCOPES, "pv_source": SUPPLIES}),
    "pv-array": (30, {"scope": SCOPES[::2], "pv_source": SUPPLIES[:2]}),
    "grid-tied": (30, {"grid_source": ("ametek-grid", "chroma-grid"), "pv_source": SUPPLIES}),
}
KEYS = ("still pass", "still fail", "changed or error", "beyond", "left on")


def tables():
    rows = []
    for rig, (count, choices) in BENCHES.items():
        benches = [dict(zip(choices, each, strict=True)) for each in product(*choices.values())]
        counts = in_scratch(partial(used_benches.compare, rig, benches, count, SEED))
        rows.append([f"`{rig}`", len(benches), count * len(benches), *(counts[k] for k in KEYS)])
    headings = ["Rig", "Benches", "Cases", "Still pass", "Still fail", "Changed, or an error"]
    yield "used-instruments", markdown([*headings, "Output too high", "Left on"], rows)
