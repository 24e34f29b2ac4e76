"""One source's steps in a case: when each really came, and whether it reached its level."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....drivers.supplies.source import Source
from ....signals import Capture, CaptureError
from ..agenda import RESPONSE_S, Agenda, Timing
from ..edges import locate
from ..levels import SHORTEST_METERED_S, Level, confirm_levels, meter_level

_STEADY_FREQUENCY = 0.01  # beyond this, no one sine fits the grid well enough to time a step
_TRIAL_S = 0.005


class Steps:
    """`levels[0]` is the normal level. Steps that are not `captured` are left to the meter."""

    def __init__(self, channel: str, levels: Sequence[Level], captured: bool, end: float) -> None:
        self.channel, self.levels, self._captured = channel, levels, captured
        self._ends = [*(level.time for level in levels[2:]), end]
        self.timings: list[Timing] = []
        self._unmetered: set[int] = set()

    def too_brief(self) -> Level | None:
        """A level that neither the capture nor the source could show."""
        dwells = zip(self.levels[1:], self._ends, strict=False) if not self._captured else ()
        return next(
            (new for new, end in dwells if end - new.time < SHORTEST_METERED_S - 1e-9), None
        )

    def sent(self, step: int, timing: Timing, source: Source, agenda: Agenda) -> None:
        """Note the host's timing of the next step."""
        self.timings.append(timing)
        if not self._captured:
            self._unmetered.add(step)
            levels = self.levels[0], self.levels[step], self.levels[step + 1]
            until = min(self._ends[step] + max(timing.earliest, 0.0), self._ends[-1])
            meter_level(agenda, source, levels, timing, until, partial(self._metered, step))

    def locate_each(self, capture: Capture, lag_s: float) -> None:
        """Time from the capture steps that were sent one by one."""
        self._widen(lag_s)
        steps, since = list(zip(self.levels[1:], self.timings, strict=False)), None
        sent = [level.time + timing.earliest for level, timing in steps]
        for step, ((new, by_host), until) in enumerate(zip(steps, [*sent[1:], None], strict=False)):
            alone = capture.only([self.channel]).window(since, until)
            volts = [self.levels[step].voltage, new.voltage]
            self.timings[step] = locate(alone, self.channel, [new.time], volts, by_host)
            since = new.time + self.timings[step].latest

    def locate_list(self, capture: Capture, lag_s: float) -> None:
        """Time from the capture steps that the source played as one list."""
        self._widen(lag_s)
        if not (self.timings and self._captured):
            return
        normal, *steps = self.levels
        if all(abs(step.frequency / normal.frequency - 1) < _STEADY_FREQUENCY for step in steps):
            times, volts = [step.time for step in steps], [level.voltage for level in self.levels]
            timing = locate(capture, self.channel, times, volts, self.timings[0], alternating=True)
        else:
            timing = self._first_fit(capture)
        self.timings = [timing] * len(steps)

    def confirm(self, capture: Capture) -> None:
        if self._unmetered:
            level = self.levels[min(self._unmetered) + 1]
            raise CaptureError(
                f"the capture ended before the step to {level.voltage:g} V was measured; "
                "lengthen capture.duration"
            )
        if self._captured:
            confirm_levels(capture, self.channel, self.levels, self.timings)

    def _first_fit(self, capture: Capture) -> Timing:
        """The host's timing, stretched to the least delay at which the levels are seen."""
        by_host = self.timings[0]
        for late_s in np.arange(0.0, RESPONSE_S, _TRIAL_S):
            trial = Timing(by_host.delay + float(late_s), by_host.uncertainty)
            try:
                confirm_levels(capture, self.channel, self.levels, [trial] * len(self.timings))
            except CaptureError:
                continue
            return trial if not late_s else Timing.between(by_host.earliest, trial.latest)
        return by_host

    def _metered(self, step: int, timing: Timing) -> None:
        self.timings[step] = timing
        self._unmetered.remove(step)

    def _widen(self, lag_s: float) -> None:
        self.timings = [Timing.between(t.earliest - lag_s, t.latest) for t in self.timings]
