"""The `clearing-time` detector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ...signals import Capture, CaptureError, Finding
from ...signals.settings import Hertz, Ratio, Volts, quantity
from ...signals.units import format_quantity
from ..detector import Detection, Detector, Inputs
from ..evidence import Line, Plot
from .cycles import Cycles, cycles_of
from .events import RESTORE_S, Event, bands_of, find_events, last_small_step
from .steps import Moment
from .stops import QUIET_ACTIVE, Stop, find_stops, passive_share, restored_at

_LEAST_OUTPUT, _MOST_OUTPUT = 0.08, 3.0
_MOMENTARY_S = 0.083
"""IEEE 1547 has a momentary cessation begin within this time."""
_UNITS = {
    **dict.fromkeys(("cease_time", "clearing_time", "uncertainty", "first_cease_time"), "s"),
    **dict.fromkeys(("restore_time", "event_start", "event_duration"), "s"),
    "event_voltage": "V",
    "event_frequency": "Hz",
    "power_before": "W",
}


@dataclass(frozen=True)
class _Response:
    """What the unit did about one event."""

    start: Moment
    end: Moment | None
    until: float
    """When the next event begins."""
    stops: Sequence[Stop]
    """Those that began during the event or just after it."""
    tripped: bool
    decided: float
    notes: Sequence[str]


class ClearingTime(Detector):
    """How long after a grid event an inverter's output stops, and whether it stays off."""

    rated_power: Annotated[float, quantity("W")] = Field(gt=0)
    nominal_voltage: Volts = Field(gt=0)
    """RMS, between the two points where `v_grid` is measured."""
    voltage_level: Volts | None = Field(default=None, gt=0)
    """The event starts where the voltage crosses this. Give it for a ramp or a staircase."""
    frequency_level: Hertz | None = Field(default=None, gt=0)
    """The same for the frequency."""
    passive_current: Ratio | None = Field(default=None, gt=0, le=0.5)
    """The most that a stopped unit's filter carries, as a share of the rated current. By default
    it is what IEEE 1547 allows: 10 %, and 3 % from 500 kW."""

    def inputs(self) -> Inputs:
        # A spike of current may leave the range without changing when the current ends.
        units = {"v_grid": "V", "i_grid": "A"}
        return Inputs(("v_grid", "i_grid"), clipping={"i_grid": 0.01}, units=units)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        cycles = cycles_of(capture, self.nominal_voltage, self.rated_power)
        if np.sum(cycles.active[np.abs(cycles.active) > _LEAST_OUTPUT]) < 0:
            cycles = cycles.turned_over()
        events = self._events(cycles)
        began = events[0].start.time if events else float(cycles.time[0]) + 0.1
        earlier = self._output_before(cycles, began)
        passive = self.passive_current or passive_share(self.rated_power)
        stops = find_stops(cycles, passive)
        nexts = [*(event.start.time for event in events[1:]), math.inf]
        responses = [
            self._response(cycles, event, until, stops, capture.end)
            for event, until in zip(events, nexts, strict=False)
        ]
        findings = [_finding(response) for response in responses if response.stops]
        provoked = {stop for response in responses for stop in response.stops}
        if lone := [stop for stop in stops if stop not in provoked]:
            time, note = lone[0].start.time, "the output stopped while the grid was normal"
            decided = min(time + 8 * cycles.period, capture.end)
            findings.append(Finding("cessation", time, note=note, decided=decided))
            findings.sort(key=lambda finding: finding.time)
        metrics = dict.fromkeys(_UNITS, math.nan)
        volts = cycles.level(cycles.voltage, -math.inf, began)
        metrics["power_before"] = earlier * volts * self.rated_power
        notes = ["the grid stays normal throughout"]
        if responses:
            chosen = max(responses, key=lambda response: (response.tripped, bool(response.stops)))
            metrics |= self._metrics(cycles, chosen, earlier)
            notes = list(chosen.notes)
            if len(responses) > 1:
                place = responses.index(chosen) + 1
                notes.append(f"the metrics are those of event {place} of {len(responses)}")
        notes += _reactive_remainder(cycles, stops, passive)
        return Detection(findings, metrics, notes=notes, plots=lambda: _plots(cycles), units=_UNITS)

    def _events(self, cycles: Cycles) -> list[Event]:
        level = self.voltage_level and self.voltage_level / self.nominal_voltage
        for bands in bands_of(cycles, level, self.frequency_level):
            if events := find_events(cycles, *bands):
                return events
        return []

    def _output_before(self, cycles: Cycles, time: float) -> float:
        active = cycles.level(cycles.active, time - 0.25, time - cycles.period / 2)
        if math.isnan(active):
            raise CaptureError("the event comes too early; record 0.1 s or more before it")
        if not _LEAST_OUTPUT <= active <= _MOST_OUTPUT:
            raise CaptureError(
                f"channel 'i_grid' shows {100 * active:.3g} % of the rated current before any "
                "event; check that the unit was running, the probe, its scale and rated_power"
            )
        return active

    def _response(
        self,
        cycles: Cycles,
        event: Event,
        until: float,
        every: Sequence[Stop],
        record_ends: float,
    ) -> _Response:
        start, notes = event.start, []
        due = event.end.time + RESTORE_S if event.end else math.inf
        stops = [stop for stop in every if start.time - cycles.period <= stop.start.time <= due]
        if event.ramped:
            notes.append("the grid ramps, so the event starts where it crosses its level")
        plain = not (event.ramped or self.voltage_level or self.frequency_level)
        if plain and stops and (step := last_small_step(cycles, event, stops[-1].start.time)):
            held = format_quantity(step.time - start.time, "s")
            notes.append(f"the event starts at a small step, after a hold of {held}")
            start = step
        off = bool(stops) and stops[-1].covers(min(due, record_ends))
        tripped = off and due <= record_ends
        if off and not event.end:
            late = stops[-1].start.time - start.time > _MOMENTARY_S
            tripped = late or event.band.trace is cycles.frequency
            notes.append(
                "the grid never returns; this is no momentary cessation, so it is taken for a trip"
                if tripped
                else "the grid never returns, so a trip cannot be told from a momentary cessation"
            )
        elif off and not tripped:
            notes.append(
                f"the record ends within {RESTORE_S:g} s of the grid's return, "
                "so a trip cannot be told from a momentary cessation"
            )
        decided = min(due + 8 * cycles.period, record_ends)
        return _Response(start, event.end, until, stops, tripped, decided, notes)

    def _metrics(self, cycles: Cycles, response: _Response, earlier: float) -> dict[str, float]:
        start, end = response.start, response.end
        during = start.time, end.time if end else math.inf
        metrics = {
            "event_start": start.time,
            "event_voltage": self.nominal_voltage * cycles.level(cycles.voltage, *during),
            "event_frequency": cycles.level(cycles.frequency, *during),
        }
        if end:
            metrics["event_duration"] = end.time - start.time
            until = response.until - cycles.period
            if restored := restored_at(cycles, earlier, end.time, until):
                metrics["restore_time"] = restored.time - end.time
        if response.stops:
            ceased = response.stops[-1].start.since(start)
            metrics["first_cease_time"] = max(response.stops[0].start.time - start.time, 0.0)
            metrics |= {"cease_time": max(ceased.time, 0.0), "uncertainty": ceased.uncertainty}
            if response.tripped:
                metrics["clearing_time"] = metrics["cease_time"]
        return metrics


def _reactive_remainder(cycles: Cycles, stops: Sequence[Stop], passive: float) -> list[str]:
    """Tells of a record that ends with no active current, but too much other to be a stop."""
    last = float(cycles.time[-1]) - 0.1, math.inf
    active, total = (cycles.level(trace, *last) for trace in (cycles.active, cycles.total))
    if active > QUIET_ACTIVE or total < passive or (stops and stops[-1].until == math.inf):
        return []
    return [
        f"the record ends with no active current, but {100 * total:.3g} % of the rated current "
        "flows, which is too much for a stop; if it is the unit's filter, raise passive_current"
    ]


def _finding(response: _Response) -> Finding:
    time = max(response.stops[-1].start.time, response.start.time)
    name = "trip" if response.tripped else "cessation"
    return Finding(name, time, time - response.start.time, decided=response.decided)


def _plots(cycles: Cycles) -> list[Plot]:
    currents = [
        Line("active", cycles.time, cycles.active),
        Line("total", cycles.time, cycles.total),
    ]
    return [
        Plot("RMS voltage", y_label="per unit", lines=[Line("", cycles.time, cycles.voltage)]),
        Plot("Frequency", y_label="Hz", lines=[Line("", cycles.time, cycles.frequency)]),
        Plot("RMS current", y_label="of the rated current", lines=currents),
    ]
