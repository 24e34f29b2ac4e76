"""An unmodified inverter on a grid source that leaves its normal range."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import Field

from ....db.records import Limit
from ....drivers import (
    Acquisition,
    GridPoint,
    GridSource,
    InstrumentError,
    Inverter,
    Need,
    PvSource,
    Scope,
    Span,
    list_features,
)
from ....signals import Capture, CaptureError, Injection, InputError
from ....signals.settings import Hertz, Seconds
from ...benches.station import Station
from ...benches.tasks import together
from ..base import CaptureSettings, Rig
from ..shot import Shot
from . import compliant, suite, supplies
from .demands import Shape, demand
from .evidence import examine
from .faults import Excursion, FrequencyEvent, PhaseJump, Reconnection, VoltageEvent
from .levels import in_per_unit
from .programme import AFTERMATH_S, Programme
from .setup import Setup
from .verdicts import judge_events

if TYPE_CHECKING:
    from ....emulators import Lab

Problem = tuple[tuple[str | int, ...], str]
_LIST_LAG_S, _PATIENCE_S = 0.5, 5.0
_LEAST_GAP_S, _LAST_LOOKS_S = 1.0, 1.5
_RATES_HZ = ((30.0, 10e3), (150.0, 2e3), (math.inf, 1e3))  # for records up to so many seconds
_VOLTAGE_SPAN, _CURRENT_SPAN = 1.5, 2.5  # in nominal peaks
_OVERLOAD = 1.25


class ProtectionCapture(CaptureSettings):
    duration: Seconds = Field(default=1.0, gt=0)
    """At least this. The record always holds the events and their aftermath."""
    rate: Hertz = Field(default=1e3, ge=1e3)
    """At least this. Records of up to 30 s get 10 kHz, and those of up to 150 s get 2 kHz."""
    current_span: float = Field(default=_CURRENT_SPAN, ge=1.5, le=20)
    """The highest current that the scope must show, in rated peaks."""


class Protection(Rig):
    """Trips, ride-through and entering service of a stock inverter, against a grid code."""

    setup_type, capture_type, generate_type = Setup, ProtectionCapture, suite.Suite
    fault_types = (VoltageEvent, FrequencyEvent, PhaseJump, Reconnection)
    units = {"v_grid": "V", "i_grid": "A"}
    setup: Setup
    capture: ProtectionCapture

    def __init__(self, setup: Setup, capture: ProtectionCapture, faults: Sequence[Any]) -> None:
        self.events = [in_per_unit(fault, setup.volts) for fault in faults]
        self.programme = Programme.of(setup, self.events)
        duration = max(capture.duration, self.programme.duration + _LIST_LAG_S)
        rate = max(capture.rate, next(rate for most, rate in _RATES_HZ if duration <= most))
        capture = capture.model_copy(update={"duration": duration, "rate": rate})
        super().__init__(setup, capture, faults)

    @staticmethod
    def lab() -> "type[Lab]":
        from ....emulators.labs.protection import ProtectionLab

        return ProtectionLab

    @classmethod
    def generated_cases(cls, setup: Any, generate: Any) -> Iterable[Mapping[str, Any]]:
        if not (cases := list(suite.cases(setup, generate))):
            raise InputError(f"{setup.code.name} has no test of the kinds under generate.tests")
        return cases

    @classmethod
    def emulation_for(cls, setup: Any) -> Mapping[str, Any]:
        return compliant.emulation_for(setup)

    def problems(self) -> Iterator[Problem]:
        if not self.events:
            yield ("inject",), "is missing; a case on this rig needs a grid event"
        for index, event in enumerate(self.events):
            if (
                index
                and self.programme.segments[self.programme.places[index][0] - 1].duration
                < _LEAST_GAP_S
            ):
                why = f"it must be {_LEAST_GAP_S:g} s or more after the end of the event before it"
                yield ("inject", index, "at"), why
            try:
                trips = self._checked(event)
            except InputError as error:
                yield ("inject", index), str(error)
                continue
            if trips and index < len(self.events) - 1:
                yield (
                    ("inject", index),
                    "the unit may trip here, so it must be the case's last event",
                )

    def cautions(self) -> Iterator[str]:
        code = self.setup.code
        doubted = ", ".join(name for name, figures in code.figures() if figures.unconfirmed)
        yield f"results against {code.title or code.name} are pre-compliance results" + (
            f", and no source confirms some of its figures under: {doubted}" if doubted else ""
        )

    def needs(self) -> dict[str, Need]:
        points, shot = self._points(), self._acquisition()
        volts = max(point.voltage for point in points)
        return {
            "scope": Need(
                Scope,
                features=shot.features,
                channels=self.channels(),
                samples=shot.samples,
                duration=shot.duration,
            ),
            "pv_source": supplies.pv_need(self.setup),
            "grid_source": Need(
                GridSource, volts, _OVERLOAD * self.setup.amperes, list_features(points)
            ),
        }

    def objections(self) -> Iterator[str]:
        yield from super().objections()
        assert self.bench
        grid, count = self.bench.instruments.get("grid_source"), len(self.programme.segments)
        if isinstance(grid, GridSource) and count > grid.longest_list:
            yield f"its grid_source plays {grid.longest_list} points, and the events need {count}"

    def bench_s(self) -> float:
        return max(supplies.starting_s(self.setup), self._mean_s()) + self.capture.duration

    def powered_s(self) -> float:
        return self.bench_s() + self.setup.start_within + 2 * self.capture.duration

    async def set_up(self, station: Station) -> None:
        setup = self.setup
        self._shot = Shot(station, self._acquisition())
        await together(
            self._shot.configure(),
            supplies.offer_power(station.get("pv_source", PvSource), setup),
            station.get("grid_source", GridSource).set_fixed(setup.volts, setup.rules.frequency),
        )

    async def arm(self, station: Station) -> None:
        grid, began = station.get("grid_source", GridSource), station.clock.now()
        await grid.wait_for_voltage(self.setup.volts)
        if station.has("inverter"):  # not among the needs: its trips and silences are results
            await station.switch_on(["inverter"], self.powered_s())
        await supplies.steady_power(station, self.setup)
        await supplies.watch_dc(station, self.setup, began + self._mean_s())
        self._readings = await self._own_settings(station)
        await grid.load_list(self._points())
        volts, amperes = await station.get("pv_source", PvSource).measure()
        self._readings |= {
            "dc_power": volts * amperes,
            "source_voltage": await grid.measure_voltage(),
        }
        await self._shot.arm()

    async def inject(self, station: Station) -> Sequence[Injection]:
        """The trigger only places the record. Every time that is judged comes from the voltage."""
        grid = station.get("grid_source", GridSource)
        self._agenda = await self._shot.start(grid.start_list, math.inf)
        await grid.start_list()
        doubt = max(self._agenda.now().latest, 0.0) / 2
        return [event.injected(event.at + doubt, doubt) for event in self.events]

    async def observe(self, station: Station) -> None:
        ends = self._agenda.origin.delay + self.capture.duration
        looks = await supplies.watch_dc(station, self.setup, ends)
        if recorded := [watts for time, watts in looks if ends - _LAST_LOOKS_S < time < ends]:
            self._readings["dc_power_after"] = min(recorded)
        await self._shot.finish(self._agenda)
        grid = station.get("grid_source", GridSource)
        if not await station.clock.wait_for(grid.list_finished, _PATIENCE_S):
            raise InstrumentError(f"grid_source at {grid.options.address}: its list never ended")

    async def read(self, station: Station) -> Capture:
        return replace(await self._shot.read(), readings=self._readings)

    def correct_log(self, log: Sequence[Injection], capture: Capture) -> Sequence[Injection]:
        """An excursion's size is its measured level, in per unit or hertz."""
        corrected = []
        with suppress(CaptureError):  # `check_capture` tells of it
            played = examine(capture, self.setup, self.programme).events
            for event, measured in zip(self.events, played, strict=True):
                corrected.append(event.injected(*measured.start))
                if isinstance(event, Excursion):
                    level = measured.segments[len(measured.segments) // 2]
                    size = getattr(level, Shape.of(event).level.quantity)
                    corrected[-1] = replace(corrected[-1], size=size)
        return corrected or log

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:
        examine(capture, self.setup, self.programme)

    def judge(self, capture: Capture) -> Sequence[Limit]:
        return judge_events(self.setup, self.events, examine(capture, self.setup, self.programme))

    def _checked(self, event: Any) -> bool:
        """Whether the unit may trip on an event. Raises `InputError` if it cannot be judged."""
        rules = self.setup.rules
        if isinstance(event, PhaseJump):
            most = max(rules.phase_jump.angles) if rules.phase_jump else 0
            if not 5 <= abs(event.angle) <= most:
                raise InputError(
                    f"the code demands a ride-through of {most:g} degrees at most, "
                    "and the rig can show 5 degrees at least"
                )
            return False
        if isinstance(event, Excursion):
            level = Shape.of(event).level
            if abs(level - rules.nominal(level)) < rules.accuracy.margin(level) - 1e-9:
                raise InputError(f"{level} is too close to nominal to be shown as an event")
            return demand(rules, event).must in ("trip", "latch", "cease")
        return True

    def _mean_s(self) -> float:
        """How long the grid must first be normal, for a stage that watches its mean."""
        stages = self.setup.rules.stages.values()
        long = any(getattr(event, "duration", 0) > 10 * AFTERMATH_S for event in self.events)
        voltage = any(isinstance(event, VoltageEvent) for event in self.events)
        return max(stage.mean_over or 0.0 for stage in stages) if long and voltage else 0.0

    def _points(self) -> list[GridPoint]:
        return [
            GridPoint(s.voltage * self.setup.volts, s.frequency, s.duration, s.ramp, s.jump)
            for s in self.programme.segments
        ]

    def _acquisition(self) -> Acquisition:
        highest = max(segment.voltage for segment in self.programme.segments)
        volts = math.sqrt(2) * self.setup.volts * max(_VOLTAGE_SPAN, 1.1 * highest)
        amperes = math.sqrt(2) * self.setup.amperes * self.capture.current_span
        spans = {"v_grid": Span(-volts, volts, "V"), "i_grid": Span(-amperes, amperes, "A")}
        duration, rate = self.capture.duration, self.capture.rate
        return Acquisition(duration, rate, spans, "force", high_resolution=True)

    async def _own_settings(self, station: Station) -> dict[str, float]:
        """The stages that the unit claims. They are only shown, so a silent unit is no error."""
        readings, count = {}, Counter[str]()
        with suppress(InstrumentError):
            for setting in await station.get("inverter", Inverter).trip_settings():
                count[setting.kind] += 1
                name = f"setting.{setting.kind}.{count[setting.kind]}"
                readings |= {f"{name}.level": setting.level, f"{name}.time": setting.time_s}
        return readings
