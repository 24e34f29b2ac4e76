"""What a supply promises. Setting one up reads back all that decides what comes out."""

from collections.abc import Awaitable

from ...drivers import GridPoint, GridSource, InstrumentError, PvSource
from ...drivers.supplies.source import Source
from .checks import SkippedError, Trial, checks_of, require

_MOST_VOLTS, _MOST_AMPERES, _HERTZ = 24.0, 1.0, 50.0
_HOLD_S, _SETTLING_S = 30.0, 0.5
_LEAST_LOAD, _METER_ERROR = 0.2, 2e-4  # of the limit under test, and of the bench's


async def takes_a_level_a_current_limit_and_its_protection(trial: Trial, source: PvSource) -> None:
    volts, amperes = _gentle(source)
    await source.set_fixed(volts / 2, amperes / 2)  # twice, or an ignored setting might agree
    await source.set_fixed(volts, amperes)
    await source.protect(_HOLD_S)
    require(not await source.is_on(), "setting it up switched it on")


async def takes_a_curve(trial: Trial, source: PvSource) -> None:
    await _set_curve(source)
    require(not await source.is_on(), "setting it up switched it on")


async def takes_a_table_and_refuses_a_bad_one(trial: Trial, source: PvSource) -> None:
    volts, amperes = _gentle(source)
    await _set_table(source)
    rising = source.set_table([0, volts / 2, volts], [amperes / 2, amperes, 0])
    require(await _fails(rising), "it took a table whose current rises")
    await _set_table(source)


async def gives_and_steps_its_voltage(trial: Trial, source: PvSource) -> None:
    volts, amperes = _gentle(source)
    await source.set_fixed(volts / 2, amperes)
    await source.switch_on(_HOLD_S)
    await source.wait_for_voltage(volts / 2)
    await source.step_voltage(volts)
    await source.wait_for_voltage(volts)


async def gives_the_open_circuit_voltage_of_a_curve(trial: Trial, source: PvSource) -> None:
    await _set_curve(source)
    await source.switch_on(_HOLD_S)
    await source.wait_for_voltage(_gentle(source)[0])


async def gives_the_open_circuit_voltage_of_a_table(trial: Trial, source: PvSource) -> None:
    await _set_table(source)
    await source.switch_on(_HOLD_S)
    await source.wait_for_voltage(_gentle(source)[0])


async def keeps_to_its_current_limit(trial: Trial, source: PvSource) -> str | None:
    """It takes a load to prove a limit, so this halves whatever current flows."""
    volts, amperes = _gentle(source)
    drawn = await _current_under(trial, source, volts, amperes)
    if drawn < _LEAST_LOAD * amperes:
        return "nothing drew current, so it was only read back; a resistor would prove it"
    await source.make_safe()
    await _current_under(trial, source, volts, drawn / 2)
    return None


async def _current_under(trial: Trial, source: PvSource, volts: float, limit: float) -> float:
    found = 0.0

    async def is_regulating() -> bool:
        nonlocal found
        level, found = await source.measure()
        return level > 0.95 * volts or found > 0.95 * limit

    await source.set_fixed(volts, limit)
    await source.switch_on(_HOLD_S)
    await trial.expect(is_regulating, "it reaches neither its voltage nor its current limit")
    await trial.station.clock.sleep(_SETTLING_S)
    await is_regulating()
    slack = _METER_ERROR * source.options.limits.current
    require(found <= 1.2 * limit + slack, f"it gives {found:.3g} A at a limit of {limit:.3g} A")
    return found


async def gives_nothing_once_off(trial: Trial, source: PvSource | GridSource) -> None:
    volts, amperes = _gentle(source)

    async def has_fallen() -> bool:
        return abs(await source.measure_voltage()) < volts / 2

    await source.set_fixed(volts, amperes if isinstance(source, PvSource) else _HERTZ)
    await source.switch_on(_HOLD_S)
    await source.wait_for_voltage(volts)
    await source.make_safe()
    await trial.expect(has_fallen, "it says that it is off, but its voltage does not fall")


async def takes_a_list_and_its_protection(trial: Trial, source: GridSource) -> None:
    volts = _gentle(source)[0]
    await source.set_fixed(volts, _HERTZ)
    await source.protect(_HOLD_S)
    await source.load_list([GridPoint(volts, _HERTZ, 0.1)] * source.longest_list)
    require(not await source.is_on(), "setting it up switched it on")


async def plays_a_list_and_stays_on(trial: Trial, source: GridSource) -> None:
    volts, clock = _gentle(source)[0], trial.station.clock
    await source.set_fixed(volts, _HERTZ)
    await source.switch_on(_HOLD_S)
    await source.wait_for_voltage(volts)
    await source.load_list([GridPoint(volts / 2, _HERTZ, 3.0), GridPoint(volts, _HERTZ, 0.1)])
    began = clock.now()
    await source.start_list()
    await source.wait_for_voltage(volts / 2)
    await trial.expect(source.list_finished, "its list of 3.1 s never ended")
    require(clock.now() - began >= 3.0, "its list of 3.1 s ended early")
    await source.wait_for_voltage(volts)
    await source.confirm_on()


async def takes_a_ramp_a_phase_jump_and_its_sync(trial: Trial, source: GridSource) -> None:
    if not {"ramp", "phase_jump"} <= set(source.features):
        raise SkippedError("it has no ramp or no phase_jump mode")
    volts = _gentle(source)[0]
    await source.set_fixed(volts, _HERTZ)
    if "list_sync" in source.features:
        await source.enable_list_sync()
    jumps = [GridPoint(volts, _HERTZ, 0.1, phase_jump=degrees) for degrees in (0, 20, -20)]
    await source.load_list([*jumps, GridPoint(volts / 2, _HERTZ + 1, 1.0, ramp=True)])
    require(not await source.is_on(), "setting it up switched it on")


async def ramps_in_its_time(trial: Trial, source: GridSource) -> None:
    if "ramp" not in source.features:
        raise SkippedError("it has no ramp mode")
    volts, clock = _gentle(source)[0], trial.station.clock
    await source.set_fixed(volts, _HERTZ)
    await source.switch_on(_HOLD_S)
    await source.wait_for_voltage(volts)
    level = GridPoint(volts, _HERTZ, 0.1)
    await source.load_list([level, GridPoint(0.0, _HERTZ, 6.0, ramp=True), level])
    await source.start_list()
    await clock.sleep(2.6)
    share = await source.measure_voltage() / volts
    require(0.25 < share < 0.75, f"near the middle of a ramp to 0 V, it gives {share:.0%}")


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


async def _fails(job: Awaitable[None]) -> bool:
    try:
        await job
    except InstrumentError:
        return True
    return False


CHECKS = (
    *checks_of(
        PvSource,
        takes_a_level_a_current_limit_and_its_protection,
        takes_a_curve,
        takes_a_table_and_refuses_a_bad_one,
    ),
    *checks_of(
        PvSource,
        gives_and_steps_its_voltage,
        keeps_to_its_current_limit,
        gives_the_open_circuit_voltage_of_a_curve,
        gives_the_open_circuit_voltage_of_a_table,
        energises=True,
    ),
    *checks_of(GridSource, takes_a_list_and_its_protection, takes_a_ramp_a_phase_jump_and_its_sync),
    *checks_of(GridSource, plays_a_list_and_stays_on, ramps_in_its_time, energises=True),
    *checks_of(Source, gives_nothing_once_off, energises=True),
)
