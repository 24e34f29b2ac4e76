"""The AMETEK driver's protection. Its emulator has ranges of 150 and 300 V, and gives 4.5 A."""

import pytest

from faultlab.drivers import InstrumentError
from faultlab.drivers.supplies.source import GridPoint
from faultlab.emulators.links.scpi_values import Number, Switch
from wires import Emulated, drive


@pytest.fixture
def far():
    with Emulated("ametek-grid") as far:
        yield far


def switch_on(far, volts=100, amperes=10, **options):
    async def scenario(source):
        await source.set_fixed(80, 50)
        await source.switch_on(10)

    limits = {"voltage": volts, "current": amperes}
    drive("ametek-grid", far.address, scenario, limits=limits, **options)


@pytest.mark.parametrize(
    ("found", "limit", "options", "selected"),
    [
        (300, 150, {}, 150),
        (150, 151, {}, 300),
        (150, 400, {}, 150),
        (150, 100, {"range": 300}, 300),
    ],
)
def test_the_lowest_range_that_holds_the_limit_is_selected(far, found, limit, options, selected):
    far.device.respond(b"VOLT:RANG %d;AC MAX\n" % found)
    switch_on(far, limit, **options)
    assert float(far.device.respond(b"VOLT:RANG?\n")) == selected
    assert (far.core.output.on, far.core.output.voltage) == (True, 80)


def test_the_range_is_never_changed_under_a_live_output(far):
    far.device.respond(b"OUTP ON\n")
    with pytest.raises(InstrumentError, match="RANG 150: the output must be off"):
        switch_on(far)


def test_a_range_that_is_refused_or_ignored_keeps_the_output_off(far):
    with pytest.raises(InstrumentError, match=r"refused: -224.*name another as `range`"):
        switch_on(far, range=166)
    far.device.command("VOLTage:RANGe", Number(), lambda _: None)
    far.device._resolved.clear()
    with pytest.raises(InstrumentError, match=r"RANG 150: it reads back as \+3"):
        switch_on(far)
    assert not far.core.is_live()


@pytest.mark.parametrize("header", ["CURR:PROT:STAT", "REG:STAT"])
def test_no_flipped_bit_passes_protection_that_is_off(far, header):
    far.device.setting(header, Switch(), lambda: False, lambda _: None)
    far.link_faults.corrupt = lambda reply: reply.replace(b";0;", b";1;", 1)
    far.misbehave("corrupt", matching=f"{header}?", times=1)
    with pytest.raises(InstrumentError, match=f"{header} ON: it reads back as 0"):
        switch_on(far)
    assert far.link_faults.done and not far.core.is_live()


def test_too_much_current_trips(far):
    with pytest.raises(InstrumentError, match=r"tripped \(over-current"):
        switch_on(far, amperes=4)
    assert not far.core.is_live()


def test_another_clients_ramps_and_stepping_do_not_carry_over(far):
    async def scenario(source):
        await source.load_list([GridPoint(40, 50, 1), GridPoint(60, 50, 1)])
        await source.start_list()

    far.device.respond(b"VOLT:SLEW:MODE LIST;:LIST:STEP ONCE;VOLT:SLEW 1\n")
    switch_on(far)
    drive("ametek-grid", far.address, scenario)
    assert [far.core.history.at(time).voltage for time in (0.01, 1.01, 3)] == [40, 60, 80]
