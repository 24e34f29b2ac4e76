from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from faultlab.harness import run
from faultlab.harness.rigs.pv_array.rig import table
from faultlab.plants.pv_array.array import Field
from faultlab.plants.pv_array.module import PRESETS
from pv_curves import CODES, PUBLISHED
from support import emulating, faultlab, run_plan, write

SHORT_PLAN = """
    rig: pv-array
    cases: [{name: faulty, inject: {fault: {each: [F02, F10]}}}]
    detectors: {iv-match: {expect: {names_fault: true}}, fuzzy: {expect: {names_fault: true}}}
"""
MANUAL_PLAN = """
    rig: pv-array
    cases: [{name: fuse, inject: {fault: F08, manual: true}}, {name: healthy}]
    detectors: {iv-match: {module: lahiouel, modules: 4, strings: 2, expect: {}}}
"""


def score(case, detector):
    return next(score for score in case.scores if score.detector == detector)


def test_the_shipped_plan_passes_and_its_captures_give_the_published_table():
    cases = []
    assert run("pv-array", seed=11, on_case=cases.append).verdict == "pass"
    for code, case in zip(CODES, cases, strict=False):
        fuzzy = score(case, "fuzzy")
        assert [finding.fault for finding in fuzzy.findings] == [code] * (code != "F00")
        if code < "F09":
            measured = [fuzzy.metrics[name] for name in ("pmax", "isc", "voc")]
            assert measured == pytest.approx(
                PUBLISHED[code][:3], rel=0.016 if code == "F05" else 0.007
            )


def test_a_users_own_module_with_severities_and_a_late_converter_fault():
    outcome, [case] = run_plan("""
        rig: pv-array
        setup:
          module: {isc: 11.4 A, voc: 49.5 V, imp: 10.8 A, vmp: 41.2 V, cells: 72}
          modules: 6
          strings: 3
          battery_voltage: 48 V
          irradiance: 820 W/m2
        cases:
          - name: two
            inject: [{fault: F02, shade: 70 %}, {fault: F11, hold: 60 %, at: 30 ms}]
        detectors: {iv-match: {strings: 3, expect: {names_fault: true}}}
    """)
    assert outcome.verdict == "pass"
    assert [f.size for f in case.scores[0].findings] == pytest.approx([0.7, 0.6], abs=0.03)
    assert [injection.time for injection in case.injections] == [0, 0.03]
    assert case.capture.readings["irradiance"] == 820


@given(st.sampled_from(list(PRESETS)), st.floats(0, 1), st.integers(1, 54), st.floats(1, 1e4))
def test_tables_keep_to_the_sources_rules_and_to_the_curve(preset, shade, cells, shunt_factor):
    field = Field.uniform(PRESETS[preset], 3, 2).with_resistances(shunt_factor=shunt_factor)
    curve = field.shaded(shade, 1, 1, cells).curve()
    volts, amperes = (np.array([float(f"{x:.9g}") for x in side]) for side in table(curve))
    assert (volts[0], amperes[-1]) == (0, 0)
    assert (np.diff(volts) > 0).all() and (np.diff(amperes) < 0).all()
    assert (volts * amperes).max() == pytest.approx(curve.pmax, rel=0.003)


def test_a_manual_fault_is_asked_for_and_never_reaches_the_table():
    asked = []
    _, cases = run_plan(MANUAL_PLAN, confirm=lambda text: asked.append(text) or True)
    assert "apply F08: disconnect 1 of the strings" in asked[0] and "remove F08" in asked[1]
    assert [case.verdict for case in cases] == ["fail", "pass"]  # nobody did as they were asked


def test_a_manual_fault_that_is_declined_is_an_error():
    _, [case, _] = run_plan(MANUAL_PLAN, confirm=lambda _: False)
    assert case.verdict == "error" and "did not confirm" in case.error


def test_the_run_stops_if_a_manual_fault_is_not_removed():
    outcome, [case] = run_plan(MANUAL_PLAN, confirm=lambda text: "apply" in text)
    assert outcome.verdict != "pass" and "F08 may still be on the bench" in case.error


@pytest.mark.parametrize(
    ("setup", "inject", "message"),
    [
        ("{}", "{fault: F01, at: 10 ms}", "lasts for the whole case"),
        ("{}", "{fault: F09, at: 90 ms}", "by the end of the sweep"),
        ("{}", "{fault: F03, shade: 60 %}", "0.375"),
        ("{}", "[F08, F08]", "must leave one of the 2 strings"),
        ("{}", "{fault: module_shade, modules: 5}", "there are only 4"),
        ("{strings: 1}", "F02", "has only one"),
        ("{source: modules}", "F06", "manual: true"),
        ("{irradiance: 0}", "F06", "too dark"),
        ("{modules: 1, battery_voltage: 48 V}", "F06", "cannot charge"),
        ("{modules: 40}", "F06", "is limited to 1 kV"),
        ("{module: lahiuel}", "F06", "did you mean 'lahiouel'"),
        ("{module: {isc: 8, voc: 33, imp: 9, vmp: 26, cells: 54}}", "F06", "module.imp"),
        ("{modules: 1, strings: 1}", "{fault: module_shade, shade: 1}", "in the dark"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused(setup, inject, message):
    plan = f"rig: pv-array\nsetup: {setup}\ncases: [{{name: a, inject: {inject}}}]\n"
    done = faultlab("run", write("plan.yaml", plan + "detectors: {fuzzy: {expect: {}}}"))
    assert done.status == 2 and message in " ".join(done.err.split())


def test_it_passes_on_the_wall_clock_and_real_modules_need_no_source():
    with emulating("pv-array"):
        assert run(write("plan.yaml", SHORT_PLAN), bench="bench.yaml").verdict == "pass"
        bench = YAML().load(Path("bench.yaml"))
        del bench["instruments"]["pv_source"], bench["allow"]
        YAML().dump(bench, Path("bench.yaml"))
        assert (
            "allow: [converter_short]" in faultlab("run", "plan.yaml", "--bench", "bench.yaml").err
        )
        plan = MANUAL_PLAN + "    setup: {source: modules}"
        _, cases = run_plan(plan, bench="bench.yaml", confirm=lambda _: True)
    assert all("in the dark" in case.reasons[0] for case in cases)  # the source stayed off
