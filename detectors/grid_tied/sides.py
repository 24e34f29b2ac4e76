"""Each side of the bus: a source, its probe and the stage between. Names what stepped there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...signals import CaptureError, Finding
from ...signals.capture import Array
from ...signals.events import ANOMALY
from ..filters import largest
from .balance import Windows
from .steps import Inference, StepFinder
from .tracked import Tracker, is_array

SIDES = {"pv_source": ("v_pv", "boost"), "grid": ("v_grid", "filter")}
"""Each source's probe, and the stage that lies between it and the bus."""
_STEADY = 0.05
_LONE_S = 0.002


@dataclass(frozen=True)
class Side:
    finder: StepFinder
    tracker: Tracker | None = None
    ohms: float = np.inf
    """The least jump of the stage's resistance that counts."""

    @classmethod
    def learn(cls, finder: StepFinder, healthy: Windows, tracked: bool | None) -> "Side":
        """With `tracked` None, the reference shows whether the PV source has a tracker."""
        balance, side = healthy.balance, cls(finder)
        usual = finder.infer(balance, healthy.hertz)
        twice = 2 * usual.thresholds[0], 2 * usual.thresholds[1]
        steps = side.findings(replace(usual, thresholds=twice), healthy)
        steps = [step for step in steps if step.fault == finder.name]
        if finder.name == "pv_source":
            seen = balance.means.get("v_pv", usual.voltage)
            if tracked is None:
                tracked = len(steps) > 1 or is_array(seen, balance, healthy.hertz)
            if tracked:
                side = cls(finder, Tracker.learn(seen, balance.dt))
                steps = side.findings(usual, healthy)
        if steps:
            raise CaptureError(
                f"the reference is not healthy: its {finder.name} steps at {steps[0].time:.3g} s"
            )
        return side

    @property
    def threshold(self) -> float:
        return self.tracker.threshold if self.tracker else self.finder.thresholds[1]

    def findings(self, inference: Inference, seen: Windows) -> list[Finding]:
        """Each is decided at its last sample. A step must show on the probe too, if it is read."""
        balance, source, time = seen.balance, inference.source, seen.balance.time
        probe = balance.means.get(SIDES[source.name][0])
        level = inference.level if probe is None else source.level(probe)
        lone = []
        if self.tracker:
            volts = inference.voltage if probe is None else probe
            steps = self.tracker.departures(volts, inference.voltage, balance["i_pv"], balance.dt)
        else:
            shown = source.change(level)
            among = np.abs(shown) > inference.thresholds[1] / 2 + inference.pulled
            steps = [(alarm, alarm) for alarm in inference.alarms(among)]
            lone = list(self._lone(inference, shown, time))
        settling = source.window + source.window // 4
        for decided, onset in steps:
            now = abs(float(level[min(max(onset + settling, decided), len(level) - 1)]))
            note = f"now {now:.2f} V"
            lone.append(
                Finding(source.name, time.item(onset), now, note=note, decided=time.item(decided))
            )
        return lone

    def _lone(self, inference: Inference, shown: Array, time: Array) -> Iterator[Finding]:
        """A step that only the converter shows is the stage's. One on the probe alone is its."""
        source, inferred, current = inference.source, inference.by_balance, inference.current
        probe, stage = SIDES[source.name]
        apart = np.abs(inferred - shown)
        large = apart > self.ohms * current[0] + 2 * inference.thresholds[1] + 8 * inference.doubt
        if not large.any():
            return
        # Dead time and a blocking diode make such steps too, but only as the current moves.
        large &= largest(np.abs(current / current[0] - 1), source.reach) < _STEADY
        large &= largest(np.minimum(np.abs(shown), np.abs(inferred)), source.reach) < apart / 3
        count = round(_LONE_S / (time[1] - time[0]))
        for k in source.lasting(large, count):
            at = time.item(k)
            if abs(shown[k]) > abs(inferred[k]):
                note = f"{probe} stepped, but the converter felt nothing; check that probe"
                yield Finding(ANOMALY, at, note=note, decided=at)
            elif (inferred[k] > 0) == bool(source.turn):
                yield Finding(stage, at, note="the voltage across its inductor stepped", decided=at)
