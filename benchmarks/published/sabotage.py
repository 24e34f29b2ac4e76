"""The sabotage soak at full size: spoilt cases that must not pass, and sound ones that must."""

import sys
from collections import Counter, defaultdict

import sabotage

from ..manual import markdown
from .safety import in_scratch

SEED, CASES, BEYOND_PROOF_CASES = 4100, 2000, 25
VERDICTS = ("pass", "fail", "error")
KINDS = {
    "Fault not applied": ("_nothing", "_skips"),
    "Fault half applied": ("_half",),
    "Fault late": ("_late",),
    "Probe dead": ("probe_dead",),
    "Probe stuck": ("probe_stuck",),
    "Record short": ("record_short",),
    "Supply low": ("supply_low",),
}


def soak():
    counts = defaultdict(Counter)
    for spoilt in (True, False):
        for scene, spoil, verdict, reason in sabotage.soak(CASES, SEED + spoilt, spoilt):
            kind = next(k for k, ends in KINDS.items() if spoil.endswith(ends)) if spoil else ""
            for row in (kind, "**All spoilt**") if spoilt else ("**Sound**",):
                counts[row][verdict] += 1
            if (verdict == "pass") == spoilt:
                print(scene, spoil, verdict, reason, file=sys.stderr, flush=True)
    rows = [_row(name, counts[name]) for name in (*KINDS, "**All spoilt**", "**Sound**")]
    return markdown(["Cases", "Count", "Pass", "Fail", "Error"], rows)


def beyond_proof():
    rows = []
    for name, (scene, spoil) in sabotage.BEYOND_PROOF.items():
        results = sabotage.play(scene, spoil, BEYOND_PROOF_CASES, SEED)
        rows.append(_row(name, Counter(verdict for verdict, _ in results)))
    return markdown(["Spoilt by", "Count", "Pass", "Fail", "Error"], rows)


def _row(name, counts):
    return [name, counts.total(), *(counts[verdict] for verdict in VERDICTS)]


def tables():
    yield "sabotage-beyond-proof", in_scratch(beyond_proof)
    yield "sabotage", in_scratch(soak)
