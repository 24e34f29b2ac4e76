"""Each way to trigger, in every dialect. Input a carries 2 V at 1 kHz, and b has 1.5 V."""

import numpy as np
import pytest

from faultlab.drivers import Acquisition, Edge, InstrumentError, Span
from wires import Emulated, Hurried, drive

SPANS = {"a": Span(-4, 4, "V"), "b": Span(-4, 4, "V")}
SCOPES = pytest.mark.parametrize(
    "driver", ["keysight-scope", "rigol-scope", "tektronix-scope", "siglent-scope"]
)


def shoot(far, driver, wanted, **options):
    """The capture, and when it was forced or given its pulse."""

    async def scenario(scope):
        async def is_(*states):
            return await scope.state() in states

        record_s = await scope.configure(wanted)
        await scope.arm()
        assert await scope.clock.wait_for(lambda: is_("armed"), wanted.before + 3)
        if not isinstance(wanted.trigger, Edge):
            await scope.clock.sleep(record_s + 1.00025)
            assert await is_("armed")
            await scope.force() if wanted.trigger == "force" else far.sync.append(far.time)
        moment = far.time
        await scope.clock.sleep(record_s)
        assert await scope.clock.wait_for(lambda: is_("finished"), 3)
        return await scope.read(wanted), moment

    options = far.core.bench_options() | options
    capture, moment = drive(driver, far.address, scenario, Hurried(far), **options)
    assert capture.start <= 1.5 * capture.dt - wanted.before and capture.end >= wanted.duration
    assert capture.rate >= 0.99 * wanted.rate
    return capture, moment


@SCOPES
@pytest.mark.parametrize("trigger", ["sync", "force"])
@pytest.mark.parametrize("seed", range(2))
def test_time_counts_from_the_trigger_whatever_the_last_user_left(driver, trigger, seed):
    with Emulated(driver) as far:
        far.be_used(seed)
        capture, moment = shoot(far, driver, Acquisition(0.01, 1e5, SPANS, trigger, before=0.004))
    expected = 2 * np.sin(2e3 * np.pi * (moment + capture.time))
    assert np.abs(capture["a"] - expected).max() < 0.1
    assert capture["b"].mean() == pytest.approx(1.5, abs=0.05)


@SCOPES
@pytest.mark.parametrize("rising", [True, False])
def test_an_edge_of_a_signal_is_time_zero(driver, rising):
    with Emulated(driver) as far:
        capture, _ = shoot(far, driver, Acquisition(0.01, 1e5, SPANS, Edge("a", 1, rising), 0.004))
    before, at, after = np.interp([-1e-4, 0, 1e-4], capture.time, capture["a"])
    assert at == pytest.approx(1, abs=0.2) and (after > before) == rising


@pytest.mark.parametrize("driver", ["keysight-scope", "rigol-scope", "tektronix-scope"])
def test_a_long_slow_record(driver):
    wanted = Acquisition(320, 100, {"b": SPANS["b"]}, "force", high_resolution=True)
    with Emulated(driver) as far:
        capture, _ = shoot(far, driver, wanted)
    assert capture.end < (601 if driver == "rigol-scope" else 323)


@pytest.mark.parametrize(
    ("driver", "shown"), [("keysight-scope", 1.5), ("rigol-scope", 1.5), ("tektronix-scope", 0.15)]
)
def test_the_sync_level_counts_at_the_tip_of_its_probe(driver, shown):
    with Emulated(driver) as far:
        shoot(far, driver, Acquisition(0.01, 1e5, SPANS), trigger={"input": 4, "probe": 10})
        assert far.core.trigger_level == pytest.approx(shown)
        assert far.core.trigger_level / far.core.input(4).probe == pytest.approx(0.15)


@pytest.mark.parametrize(
    ("edge", "cause"), [(Edge("a", 5), "cannot trigger at 5 V"), (Edge("c", 1), "capture it too")]
)
def test_an_edge_that_cannot_come_is_refused(edge, cause):
    with Emulated("keysight-scope") as far, pytest.raises(InstrumentError, match=cause):
        shoot(far, "keysight-scope", Acquisition(0.01, 1e5, SPANS, edge))
