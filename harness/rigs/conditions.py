"""The inverter's own state and events, polled during a capture and laid on its time axis."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...drivers import Inverter
from ...drivers.framing.sunspec import EVENTS, STATES
from ...drivers.inverters.inverter import Condition
from ...signals import Capture, CaptureError, Channel
from .agenda import Timing

CHANNELS = {"inverter_state": "", "inverter_events": ""}
"""SunSpec's `St`, which is 0 if the inverter does not say, and its `Evt1`."""


class _Poll(NamedTuple):
    asked: float
    answered: float
    codes: tuple[int, int]


class Conditions:
    def __init__(self, inverter: Inverter, before: Condition, now: Callable[[], Timing]) -> None:
        """`before` was read just ahead of the capture."""
        self._inverter, self._now = inverter, now
        self._polls = [_Poll(0.0, 0.0, _codes(before))]

    async def poll(self) -> None:
        asked = self._now().earliest
        condition = await self._inverter.condition()
        self._polls.append(_Poll(asked, self._now().latest, _codes(condition)))

    def added_to(self, capture: Capture, lag_s: float) -> Capture:
        """Each change stands at the latest moment at which it can have happened.

        Every poll may really have been up to `lag_s` earlier on the capture's axis.
        """
        last_sample = capture.end - capture.dt
        doubts = []
        for old, new in pairwise(self._polls):
            if old.asked - lag_s < last_sample:
                doubts.append(new.answered - old.asked + lag_s)
                if new.codes != old.codes and new.answered > last_sample:
                    raise CaptureError(
                        "the inverter's state changed at about the end of the capture, and its "
                        f"polls, {doubts[-1]:.3g} s apart, cannot tell on which side; lengthen "
                        "capture.duration"
                    )
        answered = [poll.answered for poll in self._polls[1:]]
        latest = np.searchsorted(answered, capture.time + 1e-9)
        codes = np.array([poll.codes for poll in self._polls], np.int32).T
        added = {name: Channel(row[latest]) for name, row in zip(CHANNELS, codes, strict=True)}
        readings = {**capture.readings, "poll_uncertainty": max(doubts)}
        return replace(capture, channels={**capture.channels, **added}, readings=readings)


def _codes(condition: Condition) -> tuple[int, int]:
    """All of a maker's own events share the bit after SunSpec's."""
    bits = {EVENTS.index(name) if name in EVENTS else len(EVENTS) for name in condition.events}
    state = STATES.index(condition.state) + 1 if condition.state in STATES else 0
    return state, sum(1 << bit for bit in bits)
