"""When the unit runs and pauses, worked out from the grid's history with no time step."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...signals.capture import Array
from .settings import Country, Pause, Stage

Defect = Literal[
    "late_relay",
    "sometimes_late",
    "voltage_reads_low",
    "frequency_reads_high",
    "never_latches",
    "stops_in_sags",
    "halves_current",
    "slow_restore",
    "ramps_after_pause",
    "leaks_current",
    "bursts",
    "trips_on_phase_jump",
    "trips_on_rocof",
    "pauses_on_rocof",
    "fades_at_low_frequency",
    "trips_on_second_sag",
    "returns_early",
    "ignores_window",
    "keeps_delay",
    "no_ramp",
    "only_claims_trips",
]
Span = tuple[float, float]
_EARLY_S, _EARLY_SHARE = 0.03, 0.001
_JITTER_S, _RELAY_S, _RESTORE_S = 0.004, 0.06, 0.015
_SAG, _SECOND_SAG_S = 0.88, 30.0
_MEAN_STEP_S, _MEAN_REACH_S = 0.1, 1500.0


class History(NamedTuple):
    """Each entry holds from its `time` to the next. The last holds for ever."""

    time: Array
    voltage: Array
    """Per unit; 0 while the grid is off."""
    frequency: Array
    rocof: Array
    jump: Array
    """Degrees, at the entry's start."""
    powered: Array
    """Whether it has DC power and may run."""

    def spans(self, holds: Array) -> list[Span]:
        edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
        times = np.append(self.time, math.inf)[edges].tolist()
        return list(zip(times[::2], times[1::2], strict=True))


class Service(NamedTuple):
    """One time in service."""

    since: float
    until: float
    cause: str
    """The kind of stage that ended it, or "" if none did."""


@dataclass(frozen=True)
class Firmware:
    country: Country
    defects: frozenset[Defect] = field(default_factory=frozenset)
    seed: int = 0

    def services(self, history: History) -> list[Service]:
        history = self._measured(history)
        trips = sorted(self._trips(history))
        outages = [(since, "") for since, _ in history.spans(~history.powered)]
        services, free = [], -math.inf
        while math.isfinite(since := self._entry(history, free)):
            ends = (end for end in trips + outages if end[0] > since)
            services.append(Service(since, *min(ends, default=(math.inf, ""))))
            free = services[-1].until
        return services

    def pauses(self, history: History) -> list[Span]:
        """When it stops its output without tripping."""
        volts, pauses = self._measured(history).voltage, list(self.country.pauses)
        if "stops_in_sags" in self.defects:
            pauses.append(Pause(0.0, _SAG))
        restore_s = 1.0 if "slow_restore" in self.defects else _RESTORE_S
        ramps = history.spans(history.rocof != 0) if "pauses_on_rocof" in self.defects else []
        return ramps + [
            (since + pause.after_s, until + restore_s)
            for pause in pauses
            for since, until in history.spans((volts >= pause.low) & (volts < pause.high))
            if since + pause.after_s < until
        ]

    def _measured(self, history: History) -> History:
        gain = 0.97 if "voltage_reads_low" in self.defects else 1.0
        return history._replace(voltage=history.voltage * gain)

    def _trips(self, history: History) -> Iterator[tuple[float, str]]:
        """When each stage would end the output, were the unit running."""
        stages = list(self.country.stages.values())
        if "frequency_reads_high" in self.defects:  # only here, or it would never enter service
            history = history._replace(frequency=history.frequency + 0.2)
        if "trips_on_rocof" in self.defects:
            stages.append(Stage("rocof", 0.99, 0.2))
        if "never_latches" in self.defects:
            stages = [stage for stage in stages if not self._pauses_beyond(stage)]
        for stage in stages:
            for since, until in _beyond(history, stage):
                timer_s, relay_s = self._timing(stage, since)
                if since + timer_s <= until:
                    yield since + timer_s + relay_s, stage.kind
        if "trips_on_phase_jump" in self.defects:
            yield from ((t + 0.03, "rocof") for t in history.time[np.abs(history.jump) > 19])
        if "trips_on_second_sag" in self.defects:
            sags = history.spans((history.voltage < _SAG) & (history.voltage > 0))
            for (_, ended), (began, _) in zip(sags, sags[1:], strict=False):
                if began - ended < _SECOND_SAG_S:
                    yield began + 0.03, "under_voltage"

    def _pauses_beyond(self, stage: Stage) -> bool:
        volts = stage.level + (0.01 if stage.kind == "over_voltage" else -0.01)
        paused = any(pause.low <= volts < pause.high for pause in self.country.pauses)
        return paused and stage.kind.endswith("voltage")

    def _timing(self, stage: Stage, since: float) -> tuple[float, float]:
        """How long the timer runs, and how long after that the output ends."""
        chance = random.Random(f"{self.seed} {since:.3f}")
        late = chance.random() < 0.2 and "sometimes_late" in self.defects
        if late or "late_relay" in self.defects:
            return stage.time_s, _RELAY_S
        early_s = (_EARLY_S + _EARLY_SHARE * stage.time_s) * self.country.deadlines
        return max(stage.time_s - early_s + chance.uniform(-1, 1) * _JITTER_S, 0.01), 0.0

    def _entry(self, history: History, free: float) -> float:
        """When the grid has first been fit for the whole delay, counting from `free`."""
        country, volts, hertz = self.country, history.voltage, history.frequency
        (v_low, v_high), (f_low, f_high) = country.voltage_window, country.frequency_window
        if "ignores_window" in self.defects:
            v_low, v_high, f_low, f_high = v_low - 0.03, v_high + 0.03, f_low - 0.3, f_high + 0.3
        fit = (v_low <= volts) & (volts <= v_high) & (f_low <= hertz) & (hertz <= f_high)
        left_s = country.delay_s * (0.9 if "returns_early" in self.defects else 1.0)
        for since, until in history.spans(fit & history.powered):
            if (since := max(since, free)) < until:
                if since + left_s < until:
                    return since + left_s
                left_s -= (until - since) * ("keeps_delay" in self.defects)
        return math.inf


def _beyond(history: History, stage: Stage) -> list[Span]:
    if stage.kind == "rocof":
        return history.spans(np.abs(history.rocof) > stage.level)
    if stage.mean_s:
        history = _mean(history, stage.mean_s)
    values = history.voltage if stage.kind.endswith("voltage") else history.frequency
    return history.spans(values > stage.level if stage.kind[0] == "o" else values < stage.level)


def _mean(history: History, window_s: float) -> History:
    """Its voltage as a running mean, which takes an outage for the nominal voltage."""
    first, last = history.time[0], history.time[-1]
    knots = np.concatenate([[first - window_s], history.time, [last + window_s]])
    volts = np.concatenate([[1.0], np.where(history.voltage > 0, history.voltage, 1.0)])
    area = np.concatenate([[0.0], np.cumsum(volts * np.diff(knots))])
    time = np.arange(max(first, last - _MEAN_REACH_S), last + window_s, _MEAN_STEP_S)
    mean = (np.interp(time, knots, area) - np.interp(time - window_s, knots, area)) / window_s
    return history._replace(time=time, voltage=mean)
