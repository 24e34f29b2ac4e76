"""Names a fault that leaves no sound cycle before it. Leg A needs none, nor the exact frequency."""

from functools import cache

import numpy as np

from ...signals import Capture, Finding
from .leg import Leg, quantile
from .leg_balance import COLLAPSE
from .naming import BLOCKS, EARLY, Bridge
from .opening import FIRST_LOOK_CYCLES, smoothed

_LAST_LOOK_CYCLES = 2.4
_FAR, _ONE_SIDED = 0.22, 0.15
"""An imbalance as a share of the bus, and the output's mean as a share of its peak."""
_SEEN_LATE = 4
"""Blocks by which an imbalance that large follows the onset."""
_SMEARED = 4
"""Blocks by which smoothing can bring an onset forward."""
_STEP, _AGREEING = 2, 4
"""Blocks from one look to the next, and the looks in a row that must give one name."""


def first_cycle_fault(capture: Capture, hertz: float, threshold: float) -> Finding | None:
    """`hertz` is a guess, and does no harm if it is too low."""
    bridge = Bridge.of(capture.window(None, capture.start + _LAST_LOOK_CYCLES / hertz), hertz)
    look = cache(lambda last: _look(bridge, last, threshold))
    for last in range(int(FIRST_LOOK_CYCLES * BLOCKS) + 1, len(bridge.output) + 1, _STEP):
        # A stretch that is partly sound can fit the wrong fault, but not for long.
        earlier = (look(last - _STEP * back) for back in range(1, _AGREEING))
        if (found := look(last)) and all(each and each.fault == found.fault for each in earlier):
            return found
    return None


def _look(bridge: Bridge, last: int, threshold: float) -> Finding | None:
    onset = _imbalanced_from(Leg.of(bridge.capture.window(None, bridge.time(last)), bridge.hertz))
    # A short fits only if it lasts through the stretch, so that needs no onset.
    looks = [(last - BLOCKS, "short")]
    if last - onset >= EARLY - _SEEN_LATE:
        looks.append((max(onset, last - 7 * BLOCKS // 8), "open"))
    for first, mode in looks:
        output = smoothed(bridge.output[first:last], BLOCKS / 8)
        push = float(output.mean())
        if abs(push) < max(_ONE_SIDED, threshold) * np.abs(output).max():
            continue
        found = bridge.balance(first, last, push, None)
        if found and len(found.names) == 1 and found.fault.endswith(mode):
            if found.note == COLLAPSE:  # a stretch that began sound would point to leg B
                continue
            if mode == "short" and first + BLOCKS // 4 < onset < last:
                continue
            time = bridge.time(onset + _SMEARED if onset < last else first + BLOCKS // 2)
            size = 2 * push / float(np.ptp(output))
            return Finding(found.fault, time, size, "", found.note, bridge.time(last))
    return None


def _imbalanced_from(leg: Leg) -> int:
    """The first block in which the output is far from what the leg's mean should give."""
    leg = leg.upright()
    low, high = quantile(leg.low, 0.05), quantile(leg.high, 0.95)
    bus = max(high - low, np.abs(leg.output).max())
    imbalance = np.abs(smoothed(leg.output - (2 * leg.mean - low - high), leg.per_cycle / 10))
    far = imbalance > max(_FAR * bus, 0.45 * imbalance.max())
    far = np.append(far[:-1] & far[1:], True)
    return round((int(far.argmax()) + 1) * BLOCKS / leg.per_cycle) + (
        0 if far[:-1].any() else BLOCKS
    )
