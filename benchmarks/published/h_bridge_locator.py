"""`switch-locator` on ngspice's circuits and on our own plant, side by side."""

from collections import Counter

import numpy as np

from ..independent.bridge_trials import OurBridge, View, outcome
from ..independent.spice_bridges import CHANNELS, KINDS, solvable
from ..manual import markdown
from ._rates import bounded

NUMBERS = range(100, 220)
TWO, ONE = View(CHANNELS[:2]), View(CHANNELS[:1])
VIEWS = {
    "All three channels": View(),
    "`v_out` and `v_leg_a`": TWO,
    "The same, fault before the record": TWO._replace(part="after"),
    "The same two at 20 kS/s": TWO._replace(rate=20e3),
    "`v_out` reversed": TWO._replace(flaw="reversed"),
    "`v_out` reversed, fault before the record": TWO._replace(flaw="reversed", part="after"),
    "`v_out` offset": TWO._replace(flaw="offset"),
    "`v_out` offset, fault before the record": TWO._replace(flaw="offset", part="after"),
    "`v_out` AC-coupled": TWO._replace(flaw="ac"),
    "`v_out` AC-coupled, fault before the record": TWO._replace(flaw="ac", part="after"),
    "`v_out` alone": ONE,
}


def counted(results):
    words = Counter(word for word, _ in results)
    unsure = words["doubt"] + words["refused"]
    wrong = words["wrong"] + words["alarm"]
    return bounded(words["exact"], len(results)), f"{unsure} / {wrong} / {words['silent']}"


def decided(bridges, results, kind):
    pairs = zip(bridges, results, strict=True)
    times = [1e3 * s for b, (_, s) in pairs if s and b.hertz == 50 and kind in (b.kind, "all")]
    late = sum(time > 25 for time in times)
    return f"{np.median(times):.1f}, {max(times):.1f} ({late} of {len(times)} late)"


def tables():
    plants = (
        list(solvable("reported", NUMBERS)),
        [OurBridge(1000 + n) for n in NUMBERS],
    )
    results = [{}, {}]
    for bridges, found in zip(plants, results, strict=True):
        for each in bridges:
            for view in (*VIEWS.values(), TWO._replace(part="healthy")):
                found.setdefault(view, []).append(outcome(each, view))
    rows = [
        [label, *(cell for found in results for cell in counted(found[view]))]
        for label, view in VIEWS.items()
    ]
    quiet = ([word for word, _ in found[TWO._replace(part="healthy")]] for found in results)
    cells = ((bounded(words.count("silent"), len(words)), "") for words in quiet)
    rows.append(["Healthy, and called so", *(cell for pair in cells for cell in pair)])
    others = "doubt / wrong / missed"
    yield "h-bridge-locator", markdown(["", "ngspice: exact", others, "Ours: exact", others], rows)

    rows = []
    for kind in (*KINDS, "all"):
        rows.append([kind])
        for bridges, found in zip(plants, results, strict=True):
            pairs = zip(bridges, found[TWO], strict=True)
            words = [word for each, (word, _) in pairs if kind in (each.kind, "all")]
            exact = f"{words.count('exact')} of {len(words)}"
            rows[-1] += [exact, decided(bridges, found[TWO], kind)]
    times = "ms: median, worst"
    yield "h-bridge-kinds", markdown(["Kind", "ngspice: exact", times, "Ours: exact", times], rows)
