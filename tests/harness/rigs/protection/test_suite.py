"""Grid codes, the cases made from them, and what is refused before a run."""

import pytest

from faultlab.harness.rigs.protection.code_files import read_code, shipped_codes
from faultlab.harness.rigs.protection.setup import Setup
from faultlab.harness.rigs.protection.suite import Suite, cases
from protection_plans import II, III, plan
from support import faultlab, write


def generated(code, **setup):
    volts = {"nominal_voltage": 240} if code.startswith("ieee") else {}
    setup = Setup(code=code, rated_power=5000, dc_voltage=380, **volts, **setup)
    return {case["name"]: case["inject"][0] for case in cases(setup, Suite())}


@pytest.mark.parametrize("name", shipped_codes())
def test_every_figure_has_a_source_and_every_stage_a_trip_case(name):
    code, made = read_code(name), generated(name)
    assert code.name == name
    for _, figures in code.figures():
        assert figures.source in code.sources
        assert figures.unconfirmed or figures.source != "memory"
    tripped = {e["stage"] for e in made.values() if e.get("must") in ("trip", "latch")}
    assert tripped == set(code.stages)


def test_a_ride_through_is_shortened_where_a_stage_may_rightly_trip():
    assert generated(II)["ride-through-low-1"]["duration"] == pytest.approx(3 + 8.7 * 0.02)
    assert generated(II)["ride-through-low-3"]["duration"] < 0.13  # UV2 trips by 0.16 s
    assert generated(II, stages={"UV1": {"latest": 2}})["ride-through-low-1"]["duration"] < 1.95


def test_where_output_stops_at_once_the_trip_is_bracketed_and_not_timed():
    made = generated(III)
    assert "OV1-time" not in made
    assert made["ride-through-high-1"]["duration"] == 12 < made["OV1-latch"]["duration"] < 13


def test_the_schema_gives_default_levels_with_their_units():
    accuracy = Setup.model_json_schema()["$defs"]["Accuracy"]["properties"]
    assert [accuracy[name]["default"] for name in ("voltage", "frequency")] == [
        "0.01 pu",
        "0.01 Hz",
    ]


def event(text):
    return {"rest": f"cases: [{{name: a, inject: [{text}]}}]"}


SAG = "fault: voltage_event, voltage"


@pytest.mark.parametrize(
    ("parts", "complaint"),
    [
        ({"setup": "phases: 3"}, "setup.phases: only single-phase"),
        ({"code": "g97"}, "unknown grid code 'g97'"),
        ({"code": "none.yaml"}, "cannot read none.yaml"),
        ({"code": "g98", "setup": "nominal_voltage: 120 V"}, "written for 230 V"),
        ({"setup": "enter_service: {delay: 1 s}"}, "setup.enter_service.delay"),
        ({"setup": "stages: {OV3: {latest: 1 s}}"}, "OV3: give either `above` or `below`"),
        ({"setup": "stages: {OV1: {above: 1.1}}"}, "give 1.1 a unit"),
        ({"setup": "stages: {OV1: {above: 0.9 pu}}"}, "wrong side"),
        ({"setup": "stages: {OV1: {above: 1.195 pu}}"}, "cannot be judged"),
        ({"setup": "stages: {UV2: {below: 0 pu}}"}, "UV2 cannot be judged"),
        ({"rest": "generate: {stages: [OV9]}"}, "unknown stage 'OV9'"),
        ({"rest": "cases: [{name: a}]"}, "needs a grid event"),
        (event(f"{{{SAG}: 0.4 pu, duration: 0.15 s}}"), "UV2 may rightly trip"),
        (event(f"{{{SAG}: 0.75 pu, duration: 9 s}}"), "ride-through of only 3.87 s"),
        (event(f"{{{SAG}: 60 Hz, duration: 1 s}}"), "expected a value in pu or V"),
        (event(f"{{{SAG}: 240 V, duration: 1 s}}"), "too close to nominal"),
        (event(f"{{{SAG}: 0.8 pu, duration: 1 s, must: trip}}"), "no trip is due"),
        (
            event(f"{{{SAG}: 0.4 pu, duration: 1 s}}, {{{SAG}: 0.8 pu, duration: 1 s, at: 9 s}}"),
            "last event",
        ),
        (
            event(f"{{{SAG}: 0.8 pu, duration: 1 s}}, {{{SAG}: 0.8 pu, duration: 1 s}}"),
            "after the end",
        ),
        (event(f"{{{SAG}: 0.4 pu, duration: 3 s}}") | {"code": III}, "must: latch"),
        (event("{fault: phase_jump, angle: 90}"), "60 degrees at most"),
    ],
)
def test_what_cannot_be_judged_is_refused(parts, complaint):
    done = faultlab("validate", write("plan.yaml", plan(**parts)))
    assert done.status == 2 and "plan.yaml:" in done.err and complaint in done.err


def test_a_mistake_in_a_labs_code_is_traced_to_its_line():
    write("own.yaml", "name: x\nfrequency: 50 Hz\nstages:\n  OV: {above: 1.1 pu, latest: 2 V}\n")
    done = faultlab("validate", write("plan.yaml", plan("own.yaml")))
    assert "own.yaml:4: stages.OV.latest: expected a value in s" in done.err


def test_a_scope_that_cannot_hold_a_case_refuses_the_plan():
    write("bench.yaml", "kind: builtin\ninstruments: {scope: {driver: keysight-scope}}")
    text = plan(setup="", rest="generate: {tests: enter_service}")
    done = faultlab("validate", write("plan.yaml", text), "--bench", "bench.yaml")
    assert done.status == 2 and "records for under 500 s" in done.err
