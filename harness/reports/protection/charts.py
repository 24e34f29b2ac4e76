"""The geometry of the section's drawings: the code's curves, and a close-up of a trip."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....signals import Capture
from ....signals.capture import Array
from ...rigs.protection.codes import GridCode, Region
from ..drawing import decimate
from .trials import Trial

Tick = tuple[float, str]
_SHORTEST_S = 0.01
_CLOSE_UP_CYCLES, _CLOSE_UP_COLUMNS = 3, 150


@dataclass(frozen=True)
class Frame:
    """Turns values into the coordinates of a drawing of `width` by `height`."""

    width: int
    height: int
    x: tuple[float, float]
    y: tuple[float, float]
    log_x: bool = False

    def across(self, value: float) -> float:
        value, (low, high) = min(max(value, self.x[0]), self.x[1]), self.x
        share = math.log(value / low, high / low) if self.log_x else (value - low) / (high - low)
        return round(self.width * share, 1)

    def down(self, value: float) -> float:
        value, (low, high) = min(max(value, self.y[0]), self.y[1]), self.y
        return round(self.height * (high - value) / (high - low), 1)

    def path(self, points: Sequence[tuple[float, float]]) -> str:
        return "M" + " ".join(f"{self.across(x):g},{self.down(y):g}" for x, y in points)


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    kind: str
    """`trip`, `latch` or `borne`: an event through which the unit had to stay, or stayed."""
    verdict: str
    label: str


@dataclass(frozen=True)
class Chart:
    title: str
    frame: Frame
    x_ticks: Sequence[Tick]
    y_ticks: Sequence[Tick]
    paths: Sequence[tuple[str, str]]
    """Each path's role and outline."""
    marks: Sequence[Mark] = ()
    labels: Sequence[tuple[float, float, str]] = field(default_factory=tuple)


def curves(rules: GridCode, trials: Sequence[Trial]) -> Iterator[Chart]:
    """The voltage and then the frequency over time, with each event's result."""
    longest = max(2 * (stage.latest + (stage.mean_over or 0)) for stage in rules.stages.values())
    times = _SHORTEST_S, 10.0 ** max(math.ceil(math.log10(longest)), 2)
    for unit, title, step in (("pu", "Voltage (pu)", 0.1), ("Hz", "Frequency (Hz)", 1.0)):
        stages = {name: s for name, s in rules.stages.items() if s.level.unit == unit}
        if not stages:
            continue
        levels = [
            rules.nominal(next(iter(stages.values())).level),
            *(s.level for s in stages.values()),
        ]
        low = 0 if unit == "pu" else math.floor(min(levels) / step - 0.5)
        high = math.ceil(max(levels) / step + 0.5)
        frame = Frame(640, 300 if unit == "pu" else 220, times, (low * step, high * step), True)
        regions = (region for region in rules.ride_through.values() if region.low.unit == unit)
        paths = [path for region in regions if (path := _area(frame, region))]
        labels = []
        for name, stage in stages.items():
            far = frame.y[stage.sign > 0]
            due = stage.mean_over or stage.latest
            corner = [(due, far), (due, stage.level), (times[1], stage.level)]
            paths.insert(0, ("must_trip", frame.path([*corner, (times[1], far)]) + "Z"))
            paths.append(("mean" if stage.mean_over else "limit", frame.path(corner)))
            if stage.earliest:
                paths.append(
                    (
                        "earliest",
                        frame.path(
                            [(stage.earliest, far), (stage.earliest, stage.level), corner[1]]
                        ),
                    )
                )
            labels.append((frame.width + 5.0, frame.down(stage.level) + 4 - 3 * stage.sign, name))
        decades = [10.0**power for power in range(-2, round(math.log10(times[1])) + 1)]
        rows = range(low, high + 1, math.ceil((high - low) / 15))
        yield Chart(
            title,
            frame,
            [(frame.across(time), f"{time:g} s") for time in decades],
            [(frame.down(n * step), f"{n * step:g}") for n in rows],
            paths,
            [mark for trial in trials if (mark := _mark(frame, trial, unit))],
            labels,
        )


def close_ups(trial: Trial, capture: Capture) -> Iterator[Chart]:
    """The voltage where the event starts, and the current where output ends or should have."""
    timing, start = trial.timing, trial.case.injections[-1].time
    assert timing and trial.shape
    if timing.value is None:
        title, moment = "Current (A) at the limit", timing.high or 0.0
    elif trial.must == "latch":
        title, moment = "Current (A) as the grid returns", timing.value
    else:
        title, moment = "Current (A) where output ends", timing.value
    reach_s, setup = _CLOSE_UP_CYCLES / trial.setup.rules.frequency, trial.setup
    for name, heading, centre, nominal in (
        ("v_grid", "Voltage (V) where the event starts", 0.0, setup.volts),
        ("i_grid", title, moment, setup.amperes),
    ):
        part = capture.window(start + centre - reach_s, start + centre + reach_s)
        if len(part) > 1:
            yield _waveform(heading, part.time - start, part[name], centre, reach_s, nominal)


def _waveform(
    title: str, time: Array, values: Array, centre: float, reach_s: float, rms: float
) -> Chart:
    peak = float(f"{math.sqrt(2) * rms:.2g}")
    top = max(1.3 * peak, float(np.abs(values).max()))
    frame = Frame(300, 90, (centre - reach_s, centre + reach_s), (-top, top))
    line = frame.path(list(zip(*decimate(time, values, _CLOSE_UP_COLUMNS), strict=True)))
    times = centre + np.array([-0.04, 0, 0.04])
    return Chart(
        title,
        frame,
        [(frame.across(each), f"{each:.3f} s") for each in times],
        [(frame.down(each), f"{each:g}") for each in (-peak, 0, peak)],
        [("signal", line), ("limit", frame.path([(centre, -top), (centre, top)]))],
    )


def _area(frame: Frame, region: Region) -> tuple[str, str] | None:
    edges = [(region.time_at(level), level) for level in (region.low, region.high)]
    if not any(time for time, _ in edges):
        return None
    outline = frame.path([(0, region.low), *edges, (0, region.high)]) + "Z"
    return "may_pause" if region.may_stop else "must_run", outline


def _mark(frame: Frame, trial: Trial, unit: str) -> Mark | None:
    if trial.level is None or trial.level.unit != unit or not trial.shape:
        return None
    timing, kind, time = trial.timing, "borne", trial.shape.duration
    if timing and timing.value is not None:
        kind, time = trial.must, timing.value
    label = f"{trial.case.case}: {trial.level:.4g} {unit}, {time:.5g} s"
    return Mark(frame.across(time), frame.down(trial.level), kind, trial.case.verdict, label)
