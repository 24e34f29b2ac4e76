"""The protection rig on its emulated bench."""

from dataclasses import replace
from pathlib import Path

import pytest

from faultlab.harness.documents.problems import Problems
from faultlab.harness.documents.sources import Sources
from faultlab.harness.plans.cases import build_case
from faultlab.harness.plans.plan import load_plans
from faultlab.harness.rigs.protection.code_files import shipped_codes
from faultlab.harness.rigs.protection.limits import bounded
from faultlab.signals import Capture, CaptureError
from protection_plans import BENCH_FAULTS, DEFECTS, II, III, plan, results
from support import emulating, faultlab, run_plan, write


def verdicts(*parts, **named):
    return {name: case.verdict for name, case in results(*parts, **named).items()}


def test_a_compliant_unit_passes_each_kind_of_case():
    only = ["UV2-*", "OF2-time", "ride-through-low-1", "rocof-up", "phase-jump-60", "*low-voltage"]
    found = results(only=only)
    assert [(name, case.reasons) for name, case in found.items() if case.verdict != "pass"] == []
    trip = found["UV2-time"]
    assert trip.limits[0].value == pytest.approx(0.13, abs=0.006)  # the unit aims 30 ms early
    assert trip.scores[0].metrics["clearing_time"] == pytest.approx(trip.limits[0].value, abs=1e-3)
    assert trip.injections[0].size == pytest.approx(0.43, abs=0.005)
    assert trip.capture.readings["setting.under_voltage.1.level"] in (0.45, 0.7)
    delay = found["enter-service-low-voltage"].limits[1]
    assert abs(delay.value - 20) <= delay.uncertainty < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("code", shipped_codes())
def test_each_shipped_code_has_a_compliant_unit(code):
    assert set(verdicts(code, setup="").values()) == {"pass"}


def test_each_defect_fails():
    for code in (II, III):
        wanted = [(emulation, fails[0]) for emulation, its, fails, _ in DEFECTS if its == code]
        events = {name: case.spec["inject"] for name, case in generated(code).items()}
        cases = "".join(
            f"\n  - {{name: c{n}, emulation: {{{emulation}}}, inject: {events[name]}}}"
            for n, (emulation, name) in enumerate(wanted)
        )
        found = verdicts(code, rest="cases:" + cases.replace("None", "null"))
        assert dict(zip(wanted, found.values(), strict=True)) == dict.fromkeys(wanted, "fail")


def generated(code):
    sources = Sources()
    (loaded,) = load_plans(sources, [sources.find(write("all.yaml", plan(code)))])
    return {draft.name: draft.build(0) for draft in loaded.drafts()}


@pytest.mark.slow
@pytest.mark.parametrize(("emulation", "code", "fails", "passes"), DEFECTS)
def test_a_defect_fails_its_own_cases_and_not_others(emulation, code, fails, passes):
    expected = dict.fromkeys(fails, "fail") | dict.fromkeys(passes, "pass")
    assert verdicts(code, emulation, only=list(expected)) == expected


def test_one_late_run_among_the_repeats_fails_the_run():
    text = plan(II, "defect: sometimes_late", rest="generate: {repeats: 5}")
    outcome, cases = run_plan(text, only=["OF2-time"], seed=3)
    assert outcome.verdict == "fail" and {case.verdict for case in cases} == {"pass", "fail"}


def test_each_bench_fault_is_an_error_that_names_its_cause():
    found = results(II, f"bench_fault: {{each: {list(BENCH_FAULTS)}}}", only=["UV2-time"])
    for case, cause in zip(found.values(), BENCH_FAULTS.values(), strict=True):
        assert case.verdict == "error" and cause in case.error


@pytest.mark.parametrize(
    ("emulation", "ends", "complaint"),
    [("defect: only_claims_trips", 0.1, "'i_grid' died"), ("", -0.05, "not steady")],
)
def test_a_dying_probe_or_a_stop_before_the_event_is_no_trip(emulation, ends, complaint):
    case = results(II, emulation, only=["OF2-time"])["OF2-time"]
    capture, alive = case.capture, case.capture.time < case.injections[0].time + ends
    dying = Capture.of(
        capture.dt, capture.start, v_grid=capture["v_grid"], i_grid=capture["i_grid"] * alive
    )
    rig = build_case("", "", "protection", 0, case.spec, Problems(case.spec, "")).new_rig()
    with pytest.raises(CaptureError, match=complaint):
        rig.judge(replace(dying, readings=capture.readings))


def test_a_grid_that_misses_its_level_length_or_angle_is_not_judged():
    found = results(only=["UV2-time", "phase-jump+20"])
    for name, change, complaint in [
        ("UV2-time", {"voltage": "0.41 pu"}, "the grid was at 0.4"),
        ("UV2-time", {"duration": 0.46}, "ms early"),
        ("UV2-time", {"duration": 0.6}, "too soon|not as planned"),
        ("phase-jump+20", {"angle": 25}, "jumped by 20"),
    ]:
        case = found[name]
        spec = case.spec | {"inject": [case.spec["inject"][0] | change]}
        rig = build_case("", "", "protection", 0, spec, Problems(spec, "")).new_rig()
        with pytest.raises(CaptureError, match=complaint):
            rig.judge(case.capture)
    current = replace(case.capture.channels["i_grid"], rails=(-1, 1))
    with pytest.raises(CaptureError, match="clipped"):
        rig.judge(replace(case.capture, channels={**case.capture.channels, "i_grid": current}))


@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        (0.49, "fail"),
        (0.502, "error"),
        (0.7, "pass"),
        (0.998, "error"),
        (1.002, "error"),
        (1.01, "fail"),
    ],
)
def test_a_time_that_straddles_its_limit_does_not_pass(value, verdict):
    assert bounded("OV1", "clearing time", (value, 0.004), 0.5, 1.0).verdict == verdict


def test_the_built_in_unit_follows_a_labs_own_code_and_a_changed_stage():
    write(
        "own.yaml",
        """
        name: utility
        voltage: 230 V
        frequency: 50 Hz
        stages:
          High: {above: 255 V, earliest: 0.3 s, latest: 0.5 s}
          low: {below: 80 %, latest: 9 s}
        enter_service: {voltage: [0.9 pu, 1.05 pu], frequency: [49 Hz, 50.2 Hz], delay: 30 s}
        """,
    )
    found = results("own.yaml", setup="stages: {low: {latest: 1 s}}", only=["*-time"])
    assert [(case.verdict, case.limits[0].high) for case in found.values()] == [
        ("pass", 0.5),
        ("pass", 1),
    ]
    Path("own.yaml").unlink()  # a stored run holds its code
    assert faultlab("replay", "1").status == 0


@pytest.mark.parametrize(("delay", "verdict"), [("5 s", "pass"), ("4 s", "fail")])
def test_a_unit_tripped_by_a_ramp_may_return_once_its_delay_is_over(delay, verdict):
    setup = "enter_service: {delay: 5 s}"
    assert verdicts("g99", f"delay: {delay}", setup, only=["ROCOF-time"]) == {"ROCOF-time": verdict}


def test_a_verdict_says_when_it_rests_on_an_unconfirmed_figure():
    assert "unconfirmed" in results("g98", only=["OF-time"])["OF-time"].limits[0].message
    assert "unconfirmed" not in results(only=["OF2-time"])["OF2-time"].limits[0].message


@pytest.mark.slow
@pytest.mark.parametrize("linked", [True, False])
def test_a_short_plan_runs_by_the_wall_clock(linked):
    setup = "enter_service: {delay: 5 s, ramp: 1 s}"
    with emulating("protection", "--set", "delay=5s", "--set", "ramp=1s"):
        bench = Path("bench.yaml").read_text()
        write("bench.yaml", bench if linked else bench[: bench.index("  inverter:")])
        only = ["UV2-time", "ride-through-low-2"]
        _, cases = run_plan(plan(setup=setup), bench="bench.yaml", only=only)
    assert [(case.verdict, case.reasons) for case in cases] == [("pass", [])] * 2
    assert any(name.startswith("setting") for name in cases[0].capture.readings) == linked
