"""What each capability promises, as checks that hold for every dialect and any wiring."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from ...drivers import Acquisition, GridSource, InstrumentError, Inverter, PvSource, Scope
from ...drivers.inverters.inverter import TimedFault
from ...drivers.scopes.scope import ScopeState, Span
from ...drivers.supplies.source import GridPoint, Source
from ...signals import Capture, FaultlabError
from .. import registry
from ..benches.station import Station
from ..rigs.scope_rig import ScopeRig

_MOST_VOLTS, _MOST_AMPERES, _HERTZ = 24.0, 1.0, 50.0
_HOLD_S, _PATIENCE_S = 30.0, 5.0
_Run = Callable[["Trial", Any], Awaitable[None]]


class SkippedError(Exception):
    """The check does not apply to this bench, for the reason given."""


@dataclass(frozen=True)
class Trial:
    station: Station
    role: str
    rig: str | None

    async def expect(self, condition: Callable[[], Awaitable[bool]], complaint: str) -> None:
        _require(await self.station.clock.wait_for(condition, _PATIENCE_S), complaint)


@dataclass(frozen=True)
class Check:
    name: str
    capability: Any
    energises: bool
    run: _Run


CHECKS: list[Check] = []


def _check(capability: type, energises: bool = False) -> Callable[[_Run], _Run]:
    def register(run: _Run) -> _Run:
        CHECKS.append(Check(run.__name__.replace("_", " "), capability, energises, run))
        return run

    return register


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise FaultlabError(complaint)


async def _fails(job: Awaitable[None]) -> bool:
    try:
        await job
    except InstrumentError:
        return True
    return False


@_check(Scope)
async def waits_for_a_trigger(trial: Trial, scope: Scope) -> None:
    record_s = await _arm(trial, scope, _acquisition(scope))
    await trial.station.clock.sleep(record_s + 0.2)
    _require(await scope.state() == "armed", "it captured with no sync pulse")


@_check(Scope)
async def shows_the_same_level_at_any_offset(trial: Trial, scope: Scope) -> None:
    first = await _capture(trial, scope, _acquisition(scope))
    second = await _capture(trial, scope, _acquisition(scope, centre=3.0))
    for name, wiring in scope.options.channels.items():
        levels = first[name].mean(), second[name].mean()
        moved = abs(levels[0] - levels[1]) > 0.5 * wiring.probe
        _require(not moved, f"{name} reads {levels[0]:.3g}, then {levels[1]:.3g}")


@_check(Scope)
async def reads_a_deep_record(trial: Trial, scope: Scope) -> None:
    await _capture(trial, scope, _acquisition(scope, duration=0.24, rate=1.2e6))


def _acquisition(
    scope: Scope, duration: float = 0.02, rate: float = 1e5, centre: float = 0.0
) -> Acquisition:
    """Sixteen volts at each input, around `centre`."""
    if not scope.options.channels:
        raise SkippedError("the bench wires none of its channels")
    spans = {
        name: Span((centre - 8) * wiring.probe, (centre + 8) * wiring.probe, "")
        for name, wiring in scope.options.channels.items()
    }
    return Acquisition(duration, rate, spans)


async def _arm(trial: Trial, scope: Scope, acquisition: Acquisition) -> float:
    record_s = await scope.configure(acquisition)
    await scope.arm()
    await _reach(trial, scope, "armed", "it never got ready for a trigger")
    return record_s


async def _reach(trial: Trial, scope: Scope, state: ScopeState, complaint: str) -> None:
    async def reached() -> bool:
        return await scope.state() == state

    await trial.expect(reached, complaint)


async def _capture(trial: Trial, scope: Scope, wanted: Acquisition) -> Capture:
    if "inverter" not in trial.station.bench.entries:
        raise SkippedError("the bench has no inverter to give the sync pulse")
    record_s = await _arm(trial, scope, wanted)
    await trial.station.get("inverter", Inverter).start_sequence()
    await trial.station.clock.sleep(record_s)
    await _reach(trial, scope, "finished", "no trigger came; check the sync cable")
    capture = await scope.read(wanted)
    slack = 1.5 * capture.dt
    covered = capture.start <= slack and capture.end >= wanted.duration - slack
    _require(covered, f"it recorded from {capture.start:g} to {capture.end:g} s")
    _require(capture.rate >= 0.99 * wanted.rate, f"it sampled at only {capture.rate:g} Hz")
    for name in wanted.spans:
        capture.require(name)
    return capture


@_check(PvSource)
async def takes_a_level_and_its_protection(trial: Trial, source: PvSource) -> None:
    await source.set_fixed(*_gentle(source))
    await source.protect(_HOLD_S)
    _require(not await source.is_on(), "setting it up switched it on")


@_check(PvSource)
async def takes_a_curve(trial: Trial, source: PvSource) -> None:
    await _set_curve(source)
    _require(not await source.is_on(), "setting it up switched it on")


@_check(PvSource)
async def takes_a_table_and_refuses_a_bad_one(trial: Trial, source: PvSource) -> None:
    volts, amperes = _gentle(source)
    await _set_table(source)
    rising = source.set_table([0, volts / 2, volts], [amperes / 2, amperes, 0])
    _require(await _fails(rising), "it took a table whose current rises")
    await _set_table(source)


@_check(PvSource, energises=True)
async def gives_and_steps_its_voltage(trial: Trial, source: PvSource) -> None:
    volts, amperes = _gentle(source)
    await source.set_fixed(volts / 2, amperes)
    await source.switch_on(_HOLD_S)
    await _expect_volts(trial, source, volts / 2)
    await source.step_voltage(volts)
    await _expect_volts(trial, source, volts)


@_check(PvSource, energises=True)
async def gives_the_open_circuit_voltage_of_a_curve(trial: Trial, source: PvSource) -> None:
    await _set_curve(source)
    await source.switch_on(_HOLD_S)
    await _expect_volts(trial, source, _gentle(source)[0])


@_check(PvSource, energises=True)
async def gives_the_open_circuit_voltage_of_a_table(trial: Trial, source: PvSource) -> None:
    await _set_table(source)
    await source.switch_on(_HOLD_S)
    await _expect_volts(trial, source, _gentle(source)[0])


def _gentle(source: Source) -> tuple[float, float]:
    limits = source.options.limits
    return min(limits.voltage / 2, _MOST_VOLTS), min(limits.current / 2, _MOST_AMPERES)


async def _set_curve(source: PvSource) -> None:
    if "curve" not in source.features:
        raise SkippedError("it has no curve mode")
    volts, amperes = _gentle(source)
    await source.set_curve(volts, amperes, 0.8 * volts, 0.9 * amperes)


async def _set_table(source: PvSource) -> None:
    if "table" not in source.features:
        raise SkippedError("it has no table mode")
    volts, amperes = _gentle(source)
    await source.set_table([0, 0.8 * volts, volts], [amperes, 0.9 * amperes, 0])


async def _expect_volts(trial: Trial, source: Source, volts: float) -> None:
    found = math.nan

    async def arrived() -> bool:
        nonlocal found
        found = (await source.measure())[0]
        return math.isclose(found, volts, rel_tol=0.1)

    settled = await trial.station.clock.wait_for(arrived, _PATIENCE_S)
    _require(settled, f"it measures {found:g} V instead of {volts:g} V")


@_check(GridSource)
async def takes_a_list_and_its_protection(trial: Trial, source: GridSource) -> None:
    volts = _gentle(source)[0]
    await source.set_fixed(volts, _HERTZ)
    await source.protect(_HOLD_S)
    await source.load_list([GridPoint(volts, _HERTZ, 0.1)] * source.longest_list)
    _require(not await source.is_on(), "setting it up switched it on")


@_check(GridSource, energises=True)
async def plays_a_list_and_stays_on(trial: Trial, source: GridSource) -> None:
    volts, clock = _gentle(source)[0], trial.station.clock
    await source.set_fixed(volts, _HERTZ)
    await source.switch_on(_HOLD_S)
    await _expect_volts(trial, source, volts)
    await source.load_list([GridPoint(volts / 2, _HERTZ, 3.0), GridPoint(volts, _HERTZ, 0.1)])
    began = clock.now()
    await source.start_list()
    await _expect_volts(trial, source, volts / 2)
    await trial.expect(source.list_finished, "its list of 3.1 s never ended")
    _require(clock.now() - began >= 3.0, "its list of 3.1 s ended early")
    await _expect_volts(trial, source, volts)
    await source.confirm_on()


@_check(Inverter)
async def gives_readings(trial: Trial, inverter: Inverter) -> None:
    _require(bool(await inverter.measure()), "it implements none of the measurements")


@_check(Inverter)
async def inserts_nothing_once_cleared(trial: Trial, inverter: Inverter) -> None:
    await inverter.start_sequence()
    await trial.station.clock.sleep(0.1)
    await inverter.confirm_inserted(0)


@_check(Inverter, energises=True)
async def times_and_clears_a_fault(trial: Trial, inverter: Inverter) -> None:
    rig_type = trial.rig and registry.load("rig", trial.rig)
    if not (rig_type and issubclass(rig_type, ScopeRig)):
        raise SkippedError("needs --rig, to know the converter's faults")
    rig = rig_type(rig_type.setup_type(), rig_type.capture_type.model_validate({}), ())
    fault = TimedFault(next(iter(rig.profile.faults)), delay=1.0, value=1.0)
    await inverter.configure(rig.profile, rig.converter_settings(), [fault])
    await inverter.start_sequence()
    await inverter.confirm_inserted(0)
    await trial.station.clock.sleep(fault.delay + 0.1)
    await inverter.confirm_inserted(1)
    await inverter.make_safe()
    await inverter.confirm_inserted(0)


@_check(Inverter, energises=True)
async def disconnects_when_its_timer_runs_out(trial: Trial, inverter: Inverter) -> None:
    await inverter.switch_on(2.0)

    async def disconnected() -> bool:
        return await _fails(inverter.confirm_on())

    await trial.expect(disconnected, "it stayed connected, so a crash would leave it on")
    await inverter.measure()  # or a dead link would have passed for a disconnection
