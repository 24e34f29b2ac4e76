import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultlab.drivers import GridSource, InstrumentError, Inverter, PvSource
from faultlab.drivers.framing.profiles.grid_tied import GRID_TIED
from faultlab.drivers.supplies.ametek_grid import AmetekGrid
from faultlab.drivers.supplies.keysight_pv import KeysightPv
from faultlab.drivers.supplies.source import GridPoint
from faultlab.emulators.timeline import Timeline
from faultlab.harness import run, validate
from faultlab.harness.judging.matching import match
from faultlab.harness.rigs.edges import Timing, locate
from faultlab.harness.rigs.grid_tied.rig import Setup
from faultlab.signals import Capture, CaptureError, InputError
from faultlab.signals.measure import frequency, rms
from support import emulating, on_bench, run_plan, shared, write

PLAN = """
    rig: grid-tied
    capture: {{duration: 600 ms{capture}}}
    cases: [{{name: case, inject: [{faults}]}}]
    detectors: {{eso-adaptive: {{expect: {{names_fault: true, within: 10 ms}}}}}}
"""
STEPS = "{at: 0.1, fault: pv_step, voltage: 119}, {at: 0.2, fault: grid_step, voltage: 180}"
RECORDING = "{at: 0.05, fault: grid_recording, file: sag.csv, channel: VA}"


def plan(faults=STEPS, capture=""):
    return PLAN.format(faults=faults, capture=capture)


def builtin(role, driver):
    return write("bench.yaml", f"{{kind: builtin, instruments: {{{role}: {{driver: {driver}}}}}}}")


def write_recording(level=0.6, hertz=60.0):
    """11 kV at 60 Hz, with a change of level and frequency from 0.1 to 0.3 s."""
    time = np.arange(1536) / 3840
    during = (time >= 0.1) & (time < 0.3)
    angle = 2 * np.pi * np.cumsum(np.where(during, hertz, 60)) / 3840
    volts = 15556 * np.where(during, level, 1) * np.sin(angle)
    np.savetxt(
        "sag.csv", np.column_stack([time, volts]), "%.9g", ",", header="time,va", comments=""
    )


def test_the_shipped_plan_passes_and_eso_finds_the_five_large_pv_steps():
    cases = []
    assert run("grid-tied", seed=301, keep="none", on_case=cases.append).verdict == "pass"
    [steps] = [case for case in cases if case.case == "pv-steps"]
    [eso] = [score for score in steps.scores if score.detector == "eso"]
    matches, _ = match(steps.injections, [f for f in eso.findings if f.residual == "R1"])
    assert [each.finding is not None for each in matches] == [1, 0, 0, 1, 1, 0, 1, 1]
    assert eso.metrics["R1.detection_rate"] == 0.625
    assert [step.time for step in steps.injections] == [0.2, 0.4, 0.6, 1.0, 1.2, 1.4, 1.6, 1.8]


def test_it_passes_on_the_wall_clock_from_another_process():
    with emulating("grid-tied"):
        longer = plan().replace("600 ms", "1.5 s")  # a busy host sends its steps late
        outcome, [case] = run_plan(longer, bench="bench.yaml")
    assert outcome.verdict == "pass", case.reasons
    assert all(0 < step.uncertainty < 0.03 for step in case.injections)


def test_a_case_is_the_same_alone_as_after_another():
    second = "{name: second, inject: [{fault: grid_step, voltage: 200}]}"
    write_recording(hertz=59.3)
    text = plan(RECORDING).replace("]}]", f"]}}, {second}]", 1)
    after, [alone] = run_plan(text)[1][1], run_plan(text, only="second")[1]
    assert np.array_equal(after.capture["i_grid"], alone.capture["i_grid"])


@pytest.mark.parametrize(
    ("faults", "complaint"),
    [
        ("{fault: grid_step, voltage: 405}", "limited to 400 V"),
        ("{fault: grid_step, voltage: 500}", "bus_voltage of 729 V"),
        ("{fault: pv_step, voltage: 300}", "would clip v_pv"),
        ("{fault: pv_step, voltage: 120}", "at 120 V already"),
        ("{fault: pv_step, voltage: 50, at: 0}", "0.05"),
        ("{fault: pv_step, voltage: 50}, {fault: pv_step, voltage: 60}", "from the step before"),
        ("{fault: bus_capacitance, factor: 0.01}", "0.5"),
        (
            ",".join(f"{{fault: grid_step, voltage: {n}, at: {n / 500}}}" for n in range(100, 130)),
            "at most 29",
        ),
        (RECORDING.replace("VA", "vb"), "unknown channel 'vb'"),
        (RECORDING.replace("0.05", "0.3"), "after the capture ends"),
        (RECORDING.replace("}", ", until: 90 ms}"), "holds no event"),
        (RECORDING.replace("}", ", since: 5 s}"), "lasts 0 s"),
        (RECORDING + ", {fault: grid_step, voltage: 200}", "only grid fault"),
    ],
    ids=lambda text: text[-24:],
)
def test_what_cannot_be_injected_is_refused_before_anything_is_on(faults, complaint):
    write_recording()
    with pytest.raises(InputError, match=complaint):
        validate(write("plan.yaml", plan(faults)))


def test_a_recorded_swell_beyond_the_bench_is_refused():
    write_recording(level=1.69)
    with pytest.raises(InputError, match="limited to 400 V"):
        validate(write("plan.yaml", plan(RECORDING)))


@pytest.mark.parametrize("driver", ["ametek-grid", "chroma-grid"])
def test_a_recording_is_played_at_the_scale_of_the_rig(driver):
    write_recording(level=0.6, hertz=59.4)
    outcome, [case] = run_plan(plan(RECORDING), bench=builtin("grid_source", driver))
    assert outcome.verdict == "pass", case.reasons
    assert case.injections[0].time == pytest.approx(0.15, abs=2e-3)
    during = case.capture.window(0.18, 0.18 + 8 / 49.5)["v_grid"]
    assert rms(during) == pytest.approx(0.6 * 240, rel=0.005)
    assert frequency(during, case.capture.dt) == pytest.approx(49.5, abs=0.05)
    assert rms(case.capture.window(0.4)["v_grid"]) == pytest.approx(240, rel=0.005)


def test_a_comtrade_file_from_the_field_is_played():
    file = shared("recordings/public/comtrade/wisp3_timestamps.cfg")
    fault = f"{{fault: grid_recording, file: {file}, channel: F5-VA, since: 0.9, until: 1.2}}"
    outcome, [case] = run_plan(plan(fault))
    assert outcome.verdict == "pass", case.reasons
    assert rms(case.capture.window(0.26, 0.36)["v_grid"]) < 0.12 * 240


def test_a_clipped_channel_is_an_error_and_a_missing_one_is_refused():
    outcome, [case] = run_plan(plan(capture=", ranges: {i_grid: [-3 A, 3 A]}"))
    assert outcome.verdict == "error" and "'i_grid' is clipped" in case.reasons[0]
    with pytest.raises(InputError, match="it reads .*duty_boost"):
        run_plan(plan(capture=", channels: [v_pv, i_pv]"))


@pytest.mark.parametrize("driver", ["keysight-scope", "rigol-scope"])
def test_a_scope_with_four_inputs_serves_for_checks_but_not_for_the_observers(driver):
    with pytest.raises(InputError, match="has 4 inputs, too few"):
        run_plan(plan(), bench=builtin("scope", driver))
    outcome, _ = run_plan(
        """
        rig: grid-tied
        capture: {duration: 300 ms, rate: 20 kHz, channels: [v_pv, v_bus]}
        cases: [{name: step, inject: [{fault: pv_step, voltage: 60}]}]
        checks: [{channel: v_pv, measure: mean, since: 0.11, min: 59 V, max: 61 V}]
        """,
        bench="bench.yaml",
    )
    assert outcome.verdict == "pass"


@pytest.mark.parametrize(
    ("driver", "command", "channel"),
    [(KeysightPv, "step_voltage", "v_pv"), (AmetekGrid, "start_list", "v_grid")],
)
def test_a_step_that_is_acknowledged_but_never_happens_is_an_error(
    monkeypatch, driver, command, channel
):
    async def nothing(*_):
        return True

    monkeypatch.setattr(driver, command, nothing)
    monkeypatch.setattr(AmetekGrid, "list_finished", nothing)
    outcome, [case] = run_plan(plan())
    assert outcome.verdict == "error" and f"does not show on {channel}" in case.error


def test_a_source_that_acts_late_is_logged_when_it_acted(monkeypatch):
    on_time = Timeline.set

    def late(self, time, value):
        step = [getattr(each, "voltage", None) for each in (self.at(time), value)] == [120, 119]
        on_time(self, time + 0.02 * step, value)

    monkeypatch.setattr(Timeline, "set", late)
    outcome, [case] = run_plan(plan())
    assert outcome.verdict == "pass", case.reasons
    assert [step.time for step in case.injections] == pytest.approx([0.12, 0.2], abs=3e-4)


@settings(max_examples=25)
@given(st.floats(0, 0.06), st.floats(0, 6.3), st.sampled_from([0, 180, 220, 380]), st.booleans())
def test_an_edge_lies_within_the_uncertainty_given_for_it(delay, phase, after, alternating):
    time = np.arange(40_000) * 1e-5
    angle = 2 * np.pi * 49.9 * time + phase
    wave = np.sqrt(2) * (np.sin(angle) + 0.03 * np.sin(3 * angle)) if alternating else 1
    ramp_s = 1e-9 if alternating else 0.006
    volts = wave * np.interp(time, [0.2 + delay, 0.2 + delay + ramp_s], [240, after])
    capture = Capture.of(1e-5, v=volts + np.random.default_rng(0).normal(0, 1.2, len(time)))
    timing = locate(capture, "v", [0.2], [240, after], Timing(0.03, 0.03), alternating)
    assert timing.uncertainty < 0.005
    assert abs(timing.delay - delay) <= timing.uncertainty + 5e-4


def test_a_step_lost_in_noise_keeps_the_hosts_timing_and_a_late_one_is_an_error():
    capture = Capture.of(1e-5, v=np.random.default_rng(0).normal(120, 0.2, 30_000))
    assert locate(capture, "v", [0.1], [120, 120.001], Timing(0.01, 0.005)) == (0.01, 0.005)
    with pytest.raises(CaptureError, match="link is slow"):
        locate(capture, "v", [0.1], [120, 50], Timing(0.3, 0.005))


def test_the_inverters_readings_state_and_events_follow_the_plant():
    async def scenario(lab, station):
        inverter, grid = station.get("inverter", Inverter), station.get("grid_source", GridSource)
        await inverter.configure(GRID_TIED, Setup().model_dump(), [])
        await station.get("pv_source", PvSource).set_fixed(120, 16)
        await grid.set_fixed(240, 50)
        await station.switch_on(["pv_source", "grid_source", "inverter"], 30)
        await station.clock.sleep(0.6)
        normal, (_, amperes) = await inverter.measure(), await grid.measure()
        assert not lab.cores["inverter"].status().events
        await grid.load_list([GridPoint(180, 51, 1.0), GridPoint(240, 50, 0.01)])
        await grid.start_list()
        await station.clock.sleep(0.6)
        assert lab.cores["inverter"].status().events == {8, 11}
        return normal, amperes, await inverter.measure()

    normal, amperes, sagged = on_bench("grid-tied", scenario)
    expected = {"ac_voltage": 240, "ac_power": 950, "frequency": 50, "dc_current": 8}
    assert {name: normal[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert amperes == pytest.approx(950 / 240, rel=0.02)
    assert (sagged["ac_voltage"], sagged["frequency"]) == pytest.approx((180, 51), rel=0.005)


def test_a_list_beyond_the_selected_range_names_the_remedy():
    async def scenario(lab, station):
        grid = station.get("grid_source", GridSource)
        await grid.send(":VOLT:RANG 300")
        with pytest.raises(InstrumentError, match="range ends at 300 V, below 380 V"):
            await grid.load_list([GridPoint(380, 50, 1.0)])

    on_bench("grid-tied", scenario)
