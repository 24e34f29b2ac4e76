"""A PV converter that feeds a single-phase grid: steps of both sources, and failing components."""

import math
from collections.abc import Awaitable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from ....drivers import GridSource, InstrumentError, Need, PvSource
from ....drivers.framing.profiles.grid_tied import GRID_TIED
from ....drivers.inverters.inverter import TimedFault
from ....drivers.supplies.source import GridPoint
from ....signals import Capture, FaultlabError, Injection, Settings
from ....signals.settings import Amperes, Hertz, Seconds, Volts, field_error
from ...benches.station import Station
from ...benches.tasks import together
from ..scope_rig import ScopeCapture, ScopeRig
from .edges import Timing, locate
from .faults import (
    STEP_WINDOW_S,
    ComponentFault,
    GridRecording,
    GridStep,
    PvStep,
    Reactance,
    Resistance,
)
from .recorded_events import Level, recorded_levels

if TYPE_CHECKING:
    from ....emulators import Lab

_MOST_GRID_LEVELS = 29  # with the normal grid before and after, what every dialect's list holds
_CLOSEST_STEPS_S = {PvStep: 0.02, GridStep: 0.001}
_LIST_TAIL_S, _LIST_PATIENCE_S = 0.01, 3.0
_PV_CURRENT_HEADROOM = 2.0
_BUS_HEADROOM = 1.03
_STEADY_FREQUENCY = 0.01  # beyond this, no one sine fits the grid well enough to time a step
Problem = tuple[tuple[str | int, ...], str]


class Setup(Settings):
    pv_voltage: Volts = Field(default=120.0, ge=1)
    pv_current: Amperes = Field(default=8.0, ge=0.5, le=50)
    """What the boost stage draws. The PV source is limited to twice this."""
    bus_voltage: Volts = Field(default=600.0, ge=50, le=1000)
    grid_voltage: Volts = Field(default=240.0, ge=1)
    """RMS."""
    frequency: Hertz = Field(default=50.0, ge=45, le=65)
    current_limit: Amperes = Field(default=20.0, ge=1, le=70)
    """The highest peak of the grid current."""
    dither: Amperes = Field(default=0.3, ge=0, le=5)
    """A 250 Hz tone on the PV current, without which the boost inductance cannot be seen."""

    @model_validator(mode="after")
    def _can_be_regulated(self) -> Self:
        for field, peak in (("pv_voltage", 1.0), ("grid_voltage", math.sqrt(2))):
            if why := self.beyond_the_bus(peak * getattr(self, field)):
                raise field_error(field, why)
        if self.dither > self.pv_current / 2:
            raise field_error("dither", "it must be at most half of pv_current")
        return self

    def beyond_the_bus(self, peak: float) -> str:
        if _BUS_HEADROOM * peak <= self.bus_voltage:
            return ""
        least = math.ceil(_BUS_HEADROOM * peak)
        return f"a peak of {peak:.4g} V needs a setup.bus_voltage of {least} V or more"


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

    def converter_settings(self) -> dict[str, float]:
        return self.setup.model_dump()

    def converter_faults(self) -> list[TimedFault]:
        faults = (self.faults[index] for index in self._of(ComponentFault))
        return [TimedFault(fault.fault, fault.at, fault.factor) for fault in faults]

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
        self._log = list(await super().inject(station))
        if self._grid_levels:
            starting = station.get("grid_source", GridSource).start_list()
            self._log_grid(await self._timed(station, 0.0, starting))
        for index in self._of(PvStep):
            step = self.faults[index]
            await station.clock.sleep_until(self.sync_time + step.at)
            stepping = station.get("pv_source", PvSource).step_voltage(step.voltage)
            timing = await self._timed(station, step.at, stepping)
            self._log[index] = step.injected(step.at + timing.delay, timing.uncertainty)
        return self._log

    async def observe(self, station: Station) -> None:
        await super().observe(station)
        grid = station.get("grid_source", GridSource)
        if self._grid_levels and not await station.clock.wait_for(
            grid.list_finished, _LIST_PATIENCE_S
        ):
            raise InstrumentError(f"grid_source at {grid.options.address}: its list never ended")

    def correct_log(self, log: Sequence[Injection], capture: Capture) -> Sequence[Injection]:
        self._log = list(log)
        levels, hertz = self._grid_levels, self.setup.frequency
        if levels and all(abs(level.frequency / hertz - 1) < _STEADY_FREQUENCY for level in levels):
            times = [level.time for level in levels]
            volts = [self.setup.grid_voltage, *(level.voltage for level in levels)]
            self._log_grid(locate(capture, "v_grid", times, volts, self._list, alternating=True))
        steps, before, since = self._of(PvStep), self.setup.pv_voltage, None
        sent = [self._log[index].time - self._log[index].uncertainty for index in steps]
        for index, until in zip(steps, [*sent[1:], None], strict=False):
            step, logged = self.faults[index], self._log[index]
            by_host = Timing(logged.time - step.at, logged.uncertainty)
            alone = capture.only(["v_pv"]).window(since, until)
            timing = locate(alone, "v_pv", [step.at], [before, step.voltage], by_host)
            self._log[index] = step.injected(step.at + timing.delay, timing.uncertainty)
            before, since = step.voltage, step.at + timing.delay + timing.uncertainty
        return self._log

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

    async def _timed(self, station: Station, planned: float, command: Awaitable[None]) -> Timing:
        sent = station.clock.now()
        await command
        half = (station.clock.now() - sent) / 2
        return Timing(
            round(sent + half - self.sync_time - planned, 9), half + self.sync_uncertainty
        )

    def _log_grid(self, timing: Timing) -> None:
        self._list = timing
        for index in self._of(GridStep):
            step = self.faults[index]
            self._log[index] = step.injected(step.at + timing.delay, timing.uncertainty)
        for index in self._of(GridRecording):
            onset, *_, end = (level.time for level in self._grid_levels)
            injection = self.faults[index].injected(onset + timing.delay, timing.uncertainty)
            self._log[index] = replace(injection, window=end - onset + STEP_WINDOW_S)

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
