"""Times our way of doing something beside a peer's."""

import statistics
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`ours` and `theirs` are costs in `unit`. The target is the least `theirs / ours`."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float | None
    unit: str = "s"


@dataclass(frozen=True)
class Budget:
    """A cost that has no peer, and the most that it may be."""

    work: str
    cost: float
    most: float | None
    unit: str = "s"


def race(work, peer, ours, theirs, same, target, rounds=5, clock=time.perf_counter):
    """Medians over alternating rounds, after a first round whose two answers must be `same`."""
    if not same(ours(), theirs()):
        raise SystemExit(f"{work}: our answer differs from that of {peer}")
    times = [(timed(ours, clock), timed(theirs, clock)) for _ in range(rounds)]
    return Row(work, peer, *map(statistics.median, zip(*times, strict=True)), target)


def timed(work, clock=time.perf_counter, at_least_s=0.05):
    """Seconds for one call. Quick work is repeated until the clock can resolve it."""
    began, calls = clock(), 0
    while calls == 0 or clock() - began < at_least_s:
        work()
        calls += 1
    return (clock() - began) / calls
