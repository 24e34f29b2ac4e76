"""Supplies as their last user left them, that ramp and lag, and that somebody switches off."""

import math

import numpy as np
import pytest

from faultlab.drivers import GridPoint, InstrumentError, OutputOffError
from wires import Emulated, Hurried, Panel, drive

DC = ["keysight-pv", "keysight-rp7900", "chroma-pv", "scpi-supply"]
GRIDS = ["ametek-grid", "chroma-grid"]


def on(far, driver, scenario, **options):
    async def come_on_and_play(source):
        await source.set_fixed(12, 5 if driver in DC else 50)
        await source.switch_on(30)
        await source.wait_for_voltage(12)
        return await scenario(source)

    return drive(driver, far.address, come_on_and_play, Hurried(far), **options)


@pytest.mark.parametrize("driver", DC + GRIDS)
def test_it_gives_what_was_asked_whatever_was_left(driver):
    async def scenario(source):
        output = far.core.output
        await source.make_safe()
        return output

    with Emulated(driver) as far:
        for seed in range(6):
            far.be_used(seed)
            output = on(far, driver, scenario)
            assert output.on and output.voltage == pytest.approx(12, abs=0.4)
            if driver in DC:
                assert (output.current, output.curve) == (5, None)
            else:
                assert (output.frequency, output.direct, far.core.current_limit) == (50, 0, 10)
            if driver == "ametek-grid":
                assert [*far.core.other_phases.values()] == [{"voltage": 12, "current": 10}] * 2
            assert not far.core.is_live()
        assert max(output.voltage * output.on for output in far.core.history._values) <= 12


@pytest.mark.parametrize("driver", DC + GRIDS)
def test_an_output_that_somebody_switched_off_stops_the_run(driver):
    async def scenario(source):
        far.device.respond(b"OUTP:STAT OFF\n")
        await source.confirm_on()

    with Emulated(driver) as far, pytest.raises(OutputOffError, match="reports no trip"):
        on(far, driver, scenario)


def test_a_list_does_not_switch_a_chroma_on_again():
    async def scenario(source):
        await source.load_list([GridPoint(12, 50, 1)])
        far.device.respond(b"OUTP OFF\n")
        await source.start_list()

    with Emulated("chroma-grid") as far, pytest.raises(OutputOffError):
        on(far, "chroma-grid", scenario)
    assert not far.core.is_live()


def test_a_level_that_never_comes_is_an_error():
    with Emulated("keysight-pv") as far:
        far.core.ramp_s = 15
        with pytest.raises(InstrumentError, match=r"measures 7.\d V instead of 12 V after 10 s"):
            on(far, "keysight-pv", lambda source: source.make_safe())
        on(far, "keysight-pv", lambda source: source.make_safe(), ramp_timeout=20)


def test_a_curve_is_waited_for_until_it_stops_rising():
    async def scenario(source):
        await source.set_curve(38, 3, 30, 2.8)
        await source.switch_on(30)
        await source.wait_for_voltage(38, at_least=3)
        return far.core.output.open_circuit_voltage

    with Emulated("keysight-pv") as far:
        far.core.ramp_s, far.core.volts = 1.5, lambda: 0.8 * far.core.output.open_circuit_voltage
        assert drive("keysight-pv", far.address, scenario, Hurried(far)) == pytest.approx(38)


def test_a_refused_off_command_is_no_alarm_if_it_is_off():
    panel = Panel("Chroma,61500,1,1", refused={"OUTP:REL": "Execution Error"})
    panel.run("chroma-grid", lambda source: source.make_safe())
    assert panel.told.count("OUTP:STAT OFF") == 2


def test_an_output_that_stays_on_is_an_alarm():
    with pytest.raises(InstrumentError, match="it is still on"):
        Panel("Keysight,N8937APV,1,1", {"OUTP": "1"}).run("keysight-pv", lambda s: s.make_safe())


@pytest.mark.parametrize("driver", GRIDS)
def test_a_list_gives_the_exact_waveform(driver):
    points = [
        GridPoint(12, 50, 0.503),
        GridPoint(90, 52.5, 2.0, ramp=True),
        GridPoint(90, 52.5, 0.311, phase_jump=60),
        GridPoint(40, 49, 0.7, phase_jump=-60),
        GridPoint(12, 50, 0.1),
    ]

    async def scenario(source):
        await source.clock.sleep(2)
        if "list_sync" in source.features:
            await source.enable_list_sync()
        await source.load_list(points)
        await source.start_list()

    with Emulated(driver) as far:
        far.be_used(1)
        on(far, driver, scenario)
    dt = 1e-4
    middles = (np.arange(40_000) + 0.5) * dt
    knots = [0, 0.503, 2.503, 2.814, 2.814, 3.514, 3.514, 4]
    volts = np.interp(middles, knots, [12, 12, 90, 90, 40, 40, 12, 12])
    hertz = np.interp(middles, knots, [50, 50, 52.5, 52.5, 49, 49, 50, 50])
    degrees = 360 * (np.cumsum(hertz) - hertz / 2) * dt + 60 * (
        (middles > 2.503) & (middles < 2.814)
    )
    found = far.core.waveform(far.time + middles)
    turned = np.degrees(found[2] - far.core.waveform(np.array([far.time]))[2]) - degrees
    assert np.abs(found[0] - volts).max() < 1e-6 and np.abs(found[1] - hertz).max() < 1e-6
    assert np.abs((turned + 180) % 360 - 180).max() < 0.06
    assert far.core.sync == ([far.time] if driver == "ametek-grid" else [])


@pytest.mark.parametrize("driver", GRIDS)
@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "plays 1 to"),
        ([GridPoint(12, 50, 1, ramp=True)], "cannot begin with a ramp"),
        ([GridPoint(12, 50, math.nan)], "a point lasts"),
    ],
)
def test_a_list_that_cannot_be_played_is_refused(driver, points, cause):
    with pytest.raises(InstrumentError, match=cause):
        drive(driver, "nowhere", lambda source: source.load_list(points))
