"""How long cases will hold a real bench."""

from ..benches.bench import Bench
from .cases import Case

_SET_UP_S = 2.0
"""A guess at the commands and read-backs around one capture."""
_SAMPLES_PER_S = 500_000
"""A guess at how fast a scope hands its record over."""


class BenchTime:
    """Adds up the cases of a run. An operator's time and the detectors' are left out."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._baselines = bench, set[tuple[int, int]]()
        self.total_s = 0.0

    def add(self, case: Case) -> float:
        """The seconds for this case, with any healthy baseline that it is the first to need."""
        rig = case.new_rig()
        if self._bench.kind != "builtin":
            rig.fit(self._bench)
        samples = case.capture.duration * case.capture.rate * len(rig.channels())
        captures = 1
        count = max((entry.detector.inputs().baselines for entry in case.detectors), default=0)
        if count and (case.specimen_seed, count) not in self._baselines:
            self._baselines.add((case.specimen_seed, count))
            captures += count
        seconds = captures * (_SET_UP_S + rig.bench_s() + samples / _SAMPLES_PER_S)
        self.total_s += seconds
        return seconds


def duration_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
