"""A supply's own protection, from the trip to the next case."""

import pytest

from faultlab.drivers import InstrumentError
from wires import Emulated, drive

SOURCES = pytest.mark.parametrize("driver", ["keysight-pv", "chroma-pv"])


async def case(far, source, **from_the_front_panel):
    try:
        await source.set_fixed(12, 5)
        await source.switch_on(30)
        far.core.change(**from_the_front_panel)
        await source.confirm_on()
    finally:
        await source.make_safe()


@SOURCES
def test_a_trip_is_reported_and_the_next_case_runs(driver):
    async def scenario(source):
        for _ in range(4):
            with pytest.raises(InstrumentError, match="pv_source at .*: output: .*tripped"):
                await case(far, source, voltage=106)
            await case(far, source)
        assert "clearing a trip" in str(source.transcript)

    with Emulated(driver) as far:
        drive(driver, far.address, scenario)
    assert max(output.open_circuit_voltage for output in far.core.history._values) == 12


@SOURCES
@pytest.mark.parametrize("cleared", [0, 2])
def test_trips_that_keep_coming_are_left_to_a_person(driver, cleared):
    async def scenario(source):
        for _ in range(cleared + 1):
            with pytest.raises(InstrumentError, match="tripped"):
                await case(far, source, voltage=106)
        for _ in range(2):
            with pytest.raises(InstrumentError, match="stays off after a trip"):
                await case(far, source)

    with Emulated(driver) as far:
        drive(driver, far.address, scenario, clear_trips=cleared)


@pytest.mark.parametrize(
    ("driver", "options", "changes", "cause"),
    [
        ("chroma-pv", {}, {"voltage": 90, "current": 20}, "over-current"),
        ("keysight-pv", {"trip_on_current_limit": True}, {"voltage": 90}, "over-current"),
    ],
)
def test_too_much_current_trips(driver, options, changes, cause):
    limits = {"voltage": 100, "current": 6}
    with Emulated(driver) as far, pytest.raises(InstrumentError, match=cause):
        drive(driver, far.address, lambda s: case(far, s, **changes), limits=limits, **options)


def test_the_watchdog_cuts_an_abandoned_supply_and_the_next_run_clears_it():
    async def abandon(source):
        await source.set_fixed(12, 5)
        await source.switch_on(30)

    with Emulated("keysight-pv") as far:
        drive("keysight-pv", far.address, abandon, watchdog=True)
        far.time = 29.9
        assert far.core.is_live()
        far.time = 30.1
        assert not far.core.is_live()
        assert drive("keysight-pv", far.address, lambda source: source.trip()) == "watchdog"
        drive("keysight-pv", far.address, lambda source: case(far, source), watchdog=True)
