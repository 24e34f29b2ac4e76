"""A PV converter that feeds a single-phase grid: steps of both sources, and failing components."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from pydantic import Field

from ....drivers import GridSource, InstrumentError, Need, PvSource
from ....drivers.framing.profiles.grid_tied import GRID_TIED
from ....drivers.supplies.source import GridPoint
from ....signals import Capture, FaultlabError, Injection
from ....signals.settings import Hertz, Seconds
from ...benches.station import Station
from ...benches.tasks import together
from ..levels import SHORTEST_METERED_S, Level
from ..liveness import Healthy, require_alive
from ..scope_capture import ScopeCapture
from ..scope_rig import ScopeRig
from .faults import STEP_WINDOW_S, GridRecording, GridStep, PvStep, Reactance, Resistance
from .recorded_events import recorded_levels
from .setup import Setup
from .steps import Steps

if TYPE_CHECKING:
    from ....emulators import Lab

_MOST_GRID_LEVELS = 29  # with the normal grid before and after, what every dialect's list holds
_CLOSEST_STEPS_S = {PvStep: 0.02, GridStep: 0.001}
_LIST_TAIL_S, _LIST_PATIENCE_S = 0.01, 3.0
_PV_CURRENT_HEADROOM = 2.0
_CURRENTS, _OPENING_S, _LEAST_SUN = ("i_pv", "i_grid"), 0.045, 0.08
"""A capture opens at the set current, which may then fall with the sun."""
Problem = tuple[tuple[str | int, ...], str]


class GridCapture(ScopeCapture):
    duration: Seconds = Field(default=2.0, gt=0)
    rate: Hertz = Field(default=100e3, gt=0)


class GridTied(ScopeRig):
    """PV, grid and component faults in a single-phase grid-tied converter."""

    setup_type, capture_type = Setup, GridCapture
    fault_types = (PvStep, GridStep, GridRecording, Reactance, Resistance)
    units = {
        "v_pv": "V",
        "i_pv": "A",
        "v_bus": "V",
        "i_grid": "A",
        "v_grid": "V",
        "duty_boost": "",
        "duty_bridge": "",
    }
    profile, settle_s = GRID_TIED, 0.5
    fixed_settings = ("pv_current", "bus_voltage", "current_limit", "dither")
    setup: Setup

    @staticmethod
    def lab() -> "type[Lab]":
        from ....emulators.labs.grid_tied import GridTiedLab

        return GridTiedLab

    def problems(self) -> Iterator[Problem]:
        if found := list(super().problems()):
            yield from found
            return
        yield from self._step_problems(PvStep, "v_pv", self.setup.pv_voltage)
        yield from self._step_problems(GridStep, "v_grid", self.setup.grid_voltage)
        if len(self._of(GridStep)) > _MOST_GRID_LEVELS:
            yield ("inject",), f"the grid source's list holds at most {_MOST_GRID_LEVELS} steps"
        for index in self._of(GridRecording):
            if why := self._recording_problem():
                yield ("inject", index), why
        if not any(self._recording_problem() for _ in self._of(GridRecording)):
            yield from self._unprovable()

    def maker(self, fault: Any) -> str:
        if isinstance(fault, GridStep | GridRecording):
            return "grid_source"
        return "pv_source" if isinstance(fault, PvStep) else "inverter"

    def highest(self) -> tuple[float, float]:
        return self.setup.bus_voltage, super().highest()[1]

    def needs(self) -> dict[str, Need]:
        setup = self.setup
        pv_volts = max([setup.pv_voltage, *(self.faults[n].voltage for n in self._of(PvStep))])
        grid_volts = max([setup.grid_voltage, *(level.voltage for level in self._grid_levels)])
        return {
            **super().needs(),
            "pv_source": Need(PvSource, pv_volts, _PV_CURRENT_HEADROOM * setup.pv_current),
            "grid_source": Need(GridSource, grid_volts, setup.current_limit / math.sqrt(2)),
        }

    def spans(self) -> dict[str, tuple[float, float]]:
        setup = self.setup
        return {
            "v_pv": (-setup.pv_voltage / 12, setup.pv_voltage * 19 / 12),
            "i_pv": (-0.25 * setup.pv_current, 2.25 * setup.pv_current),
            "v_bus": (0.0, setup.bus_voltage * 4 / 3),
            "i_grid": (-1.25 * setup.current_limit, 1.25 * setup.current_limit),
            "v_grid": (-2.5 * setup.grid_voltage, 2.5 * setup.grid_voltage),
            "duty_boost": (-0.05, 1.05),
            "duty_bridge": (-0.05, 1.05),
        }

    def source_levels(self) -> dict[str, float]:
        return {"pv_source": self.setup.pv_voltage, "grid_source": self.setup.grid_voltage}

    def healthy_levels(self) -> dict[str, Healthy]:
        levels = self.setup.healthy_levels()
        return levels | {name: replace(levels[name], least=_LEAST_SUN) for name in _CURRENTS}

    async def set_up_supplies(self, station: Station) -> None:
        setup, pv_amperes = self.setup, _PV_CURRENT_HEADROOM * self.setup.pv_current
        await together(
            station.get("pv_source", PvSource).set_fixed(setup.pv_voltage, pv_amperes),
            station.get("grid_source", GridSource).set_fixed(setup.grid_voltage, setup.frequency),
        )

    async def arm(self, station: Station) -> None:
        if self._grid_levels:
            normal = (self.setup.grid_voltage, self.setup.frequency)
            end = self.capture.duration + _LIST_TAIL_S
            levels = [Level(0.0, *normal), *self._grid_levels, Level(end, *normal)]
            points = [
                GridPoint(a.voltage, a.frequency, b.time - a.time) for a, b in pairwise(levels)
            ]
            grid = station.get("grid_source", GridSource)
            await grid.load_list([*points, GridPoint(*normal, _LIST_TAIL_S)])
        await super().arm(station)

    async def inject(self, station: Station) -> Sequence[Injection]:
        """The converter times its own faults, the grid source its list, and the host PV steps."""
        await super().inject(station)
        if self._grid_levels:
            grid = station.get("grid_source", GridSource)
            timing = await self.agenda.timed(0.0, grid.start_list())
            for step in range(len(self._grid_levels)):
                self._grid.sent(step, timing, grid, self.agenda)
        for step, index in enumerate(self._of(PvStep)):
            self.agenda.add(self.faults[index].at, partial(self._step_pv, station, step))
        return self.log()

    async def observe(self, station: Station) -> None:
        await super().observe(station)
        grid = station.get("grid_source", GridSource)
        if self._grid_levels and not await station.clock.wait_for(
            grid.list_finished, _LIST_PATIENCE_S
        ):
            raise InstrumentError(f"grid_source at {grid.options.address}: its list never ended")

    def correct_log(self, log: Sequence[Injection], capture: Capture) -> Sequence[Injection]:
        super().correct_log(log, capture)
        self._pv.locate_each(capture, self.lag_s)
        self._grid.locate_list(capture, self.lag_s)
        self.timings |= dict(zip(self._of(PvStep), self._pv.timings, strict=False))
        self.timings |= dict(
            zip(self._of(GridStep, GridRecording), self._grid.timings, strict=False)
        )
        return self.log()

    def log(self) -> list[Injection]:
        """A recording is logged from the onset of its event to its end."""
        log = super().log()
        for place, entry in enumerate(log):
            if entry.fault in GridRecording.names:
                onset, *_, end = (level.time for level in self._grid_levels)
                time = entry.time + onset - self.faults[self._of(GridRecording)[0]].at
                log[place] = replace(entry, time=time, window=end - onset + STEP_WINDOW_S)
        return log

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:
        super().check_capture(log, capture)
        levels, first = self.setup.healthy_levels(), [e.time - e.uncertainty for e in log]
        for name in _CURRENTS:
            require_alive(capture, name, levels[name], min([capture.start + _OPENING_S, *first]))
        self._pv.confirm(capture)
        self._grid.confirm(capture)

    @cached_property
    def _pv(self) -> Steps:
        levels = [Level(self.faults[n].at, self.faults[n].voltage) for n in self._of(PvStep)]
        return self._steps("v_pv", Level(0.0, self.setup.pv_voltage), levels)

    @cached_property
    def _grid(self) -> Steps:
        normal = Level(0.0, self.setup.grid_voltage, self.setup.frequency)
        return self._steps("v_grid", normal, self._grid_levels)

    def _steps(self, channel: str, normal: Level, levels: Sequence[Level]) -> Steps:
        return Steps(channel, [normal, *levels], channel in self.channels(), self.capture.duration)

    async def _step_pv(self, station: Station, step: int) -> None:
        source, level = station.get("pv_source", PvSource), self._pv.levels[step + 1]
        timing = await self.agenda.timed(level.time, source.step_voltage(level.voltage))
        self._pv.sent(step, timing, source, self.agenda)

    def _unprovable(self) -> Iterator[Problem]:
        for steps in (self._pv, self._grid):
            if brief := steps.too_brief():
                yield (
                    ("capture", "channels"),
                    f"the level of {brief.voltage:g} V at {brief.time:g} s lasts under "
                    f"{SHORTEST_METERED_S:g} s, too brief for the source's own meter to prove; "
                    f"capture {steps.channel}, or hold the level longer",
                )

    def _of(self, *kinds: type) -> list[int]:
        """The places of such faults in the case, in order of time."""
        places = [index for index, fault in enumerate(self.faults) if isinstance(fault, kinds)]
        return sorted(places, key=lambda index: self.faults[index].at)

    @cached_property
    def _grid_levels(self) -> list[Level]:
        """What the grid is to do, on the capture's time axis."""
        volts, hertz, levels = self.setup.grid_voltage, self.setup.frequency, []
        for fault in (self.faults[index] for index in self._of(GridStep, GridRecording)):
            if isinstance(fault, GridStep):
                levels.append(Level(fault.at, fault.voltage, hertz))
            else:
                shares = recorded_levels(fault, _MOST_GRID_LEVELS)
                levels += [Level(fault.at + t, volts * v, hertz * f) for t, v, f in shares]
        return levels

    def _step_problems(self, kind: type, channel: str, volts: float) -> Iterator[Problem]:
        last_at, closest_s = -math.inf, _CLOSEST_STEPS_S[kind]
        for index in self._of(kind):
            step = self.faults[index]
            if step.at - last_at < closest_s - 1e-9:
                yield ("inject", index, "at"), f"it must be {closest_s:g} s from the step before"
            elif step.voltage == volts:
                yield ("inject", index, "voltage"), f"the source is at {volts:g} V already"
            elif why := self._out_of_reach(channel, step.voltage):
                yield ("inject", index, "voltage"), why
            last_at, volts = step.at, step.voltage

    def _recording_problem(self) -> str:
        if len(self._of(GridStep, GridRecording)) > 1:
            return "a recording fills the grid source's list, so it must be the only grid fault"
        try:
            levels = self._grid_levels
        except FaultlabError as error:
            return str(error)
        if levels[-1].time > self.capture.duration:
            return (
                f"it plays until {levels[-1].time:.3g} s, after the capture ends; "
                "lengthen capture.duration, or choose a part with `since` and `until`"
            )
        return self._out_of_reach("v_grid", max(level.voltage for level in levels))

    def _out_of_reach(self, channel: str, volts: float) -> str:
        peak = volts * math.sqrt(2) if channel == "v_grid" else volts
        if why := self.setup.beyond_the_bus(peak):
            return why
        if channel in self.channels() and peak >= self.span(channel).high:
            return f"a peak of {peak:.4g} V would clip {channel}; widen it under capture.ranges"
        return ""
