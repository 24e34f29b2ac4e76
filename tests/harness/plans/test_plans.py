import codecs
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from faultlab.harness import validate
from faultlab.harness.documents import parsing
from faultlab.harness.documents.problems import Problems
from faultlab.harness.documents.sources import shipped_plans
from faultlab.harness.plans.cases import build_case
from faultlab.harness.running import requests
from faultlab.signals import InputError
from support import ROOT, faultlab, write

GOOD = """\
name: prüfung
rig: h-bridge
setup: {dc_voltage: 12 V, dead_time: 0.2 µs}
cases:
  - name: open
    inject:
      - {at: 60 ms, fault: s1_open}
detectors:
  switch-locator:
    expect: {within: 20 ms}
checks:
  - {channel: v_out, measure: rms, until: 60 ms, min: 7.2 V}
"""


def cases_of(path, seed=0):
    return [draft.build(seed) for draft in requests.from_files([path]).drafts()]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "rig: h-bridge",
            "rig: hbridge",
            ":2: rig: unknown rig 'hbridge'; did you mean 'h-bridge'",
        ),
        ("dc_voltage", "dc_voltge", ":3: setup.dc_voltge: unknown field 'dc_voltge'; did you mean"),
        ("12 V", "12 A", ":3: setup.dc_voltage: expected a value in V, not '12 A'"),
        ("12 V", "900 V", "its pv_source is limited to 600 V, not 900 V"),
        ("12 V", "{uniform: [9 V]}", ":3: `uniform` takes [low, high]"),
        ("12 V", "{each: [9 V, 9 V]}", "two cases are named 'open[dc_voltage=9 V]'"),
        ("12 V", "{eahc: [9 V]}", "did you mean 'each'"),
        (
            "s1_open",
            "s1_opne",
            ":7: inject[0].fault: unknown fault 's1_opne'; did you mean 's1_open'",
        ),
        ("at: 60 ms", "at: 60", ":7: inject[0].at: the capture ends at 0.2 s"),
        ("switch-locator", "switch_locator", ":9: detectors.switch_locator: unknown detector"),
        ("within", "witin", ":10: detectors.switch-locator.expect.witin: unknown field"),
        ("channel: v_out", "channel: vout", ":12: checks[0].channel: unknown channel 'vout'"),
        ("7.2 V", "7.2 A", ":12: checks[0]: its bounds must be in V, not A"),
        (", min: 7.2 V", "", ":12: checks[0]: give `min`, `max` or both"),
        ("until: 60 ms", "until: 6 s", ":12: checks[0]: its window must lie within"),
        ("checks:", "detectors:", ":11: 'detectors' was already given on line 8"),
        ("    inject:", "\tinject:", ":6: not valid YAML: it holds a tab"),
        ("    inject:", "    injects:", ":6: cases[0].injects: unknown field"),
        ("cases:", "include: [plan.yaml]\ncases:", "in a circle"),
        ("cases:", "include: [demmo]\ncases:", "did you mean 'demo'"),
        ("cases:", "campaign: {rms: {latency: {p50: 1 s}}}\ncases:", "no case uses 'rms'"),
        ("name: open", "name: open\n    repeat: 100001", "repeat: should be less than or equal"),
        ("12 V", "{each: [1,50 V, 3 V]}", ":3: '1,50 V' is ambiguous"),
        ("7.2 V", "7,2 V", ":12: '7,2 V' is ambiguous"),
        ("7.2 V", "-1 A, max: 5 min", ":12: checks[0].max: the bounds are in A and s"),
        ("cases:", "generate: {}\ncases:", ":4: generate: this rig generates no cases"),
        ("detectors:", "detectors:\n  rsm: off", ":9: detectors.rsm: unknown detector"),
        ("12 V", "[" * 5000, "nests deeper than the limit of 32"),
        ("12 V", "!!python/object:os.system x", "tags are not supported"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_traced_to_its_line_and_field(old, new, message):
    done = faultlab("run", write("plan.yaml", GOOD.replace(old, new)))
    assert done.status == 2 and message in done.err
    assert not Path("faultlab.sqlite").exists()


def test_all_mistakes_are_listed_once_each():
    text = GOOD.replace("12 V", "12 A").replace("s1_open", "{each: [s1_open, s9_open]}")
    assert len(faultlab("validate", write("plan.yaml", text)).err.splitlines()) == 2


def test_aliases_and_grids_that_explode_are_refused():
    laughs = "a0: &a0 [x]\n" + "".join(
        f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)
    )
    assert "more than the limit" in faultlab("validate", write("plan.yaml", laughs)).err
    grid = GOOD.replace("12 V", "{steps: [1, 9, 9999]}").replace("0.2 µs", "{steps: [0, 1, 9999]}")
    assert "limit of 100000 cases" in faultlab("validate", write("plan.yaml", grid)).err


def test_sweeps_and_extends_are_counted_before_they_are_built():
    many = "".join(f"  - name: c{n}\n" for n in range(100))
    steps = GOOD.replace("12 V", "{steps: [1, 9, 100000]}").replace("cases:\n", f"cases:\n{many}")
    assert ":6: the plans expand to more" in faultlab("validate", write("plan.yaml", steps)).err
    write("e0.yaml", "a: [" + "1, " * 99 + "]")
    for n in range(5):
        write(f"e{n + 1}.yaml", "a: [" + f"{{extends: e{n}.yaml}}, " * 20 + "]")
    assert (
        "e4.yaml:1: extends: the file grows past the limit" in faultlab("validate", "e5.yaml").err
    )


def test_a_thousand_and_one_cases_may_extend_one_file():
    write("base.yaml", "dc_voltage: 24 V")
    cases = "".join(f"- {{name: c{n}, setup: {{extends: base.yaml}}}}\n" for n in range(1001))
    plan = write("plan.yaml", f"rig: h-bridge\ndescription:\ncases:\n{cases}")
    *_, last = requests.from_files([plan]).drafts()
    assert (last.name, last.build(0).setup.dc_voltage) == ("c1000", 24)


@pytest.mark.parametrize("typed", ["{each: [1,2,3]}", "{uniform: [1,5 V]}", "{steps: [1 V,2 V,3]}"])
def test_commas_without_spaces_are_taken_where_they_have_one_meaning(typed):
    assert cases_of(write("plan.yaml", GOOD.replace("12 V", typed)))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("20 ms", "5", ":10: detectors.switch-locator.expect.within: 5 s cannot be broken"),
        ("20 ms", "140 ms", "140 ms cannot be broken"),
        (" 20 ms", " ", ":10: `within` is empty"),
        ("min: 7.2 V", "min: 7.2 V, max: ", ":12: `max` is empty"),
        ("      - {at: 60 ms, fault: s1_open}\n", "", ":6: `inject` is empty"),
        (
            "rms, until: 60 ms, min: 7.2 V",
            "thd, max: 2",
            ":12: checks[0]: `max: 2` is a THD of 200 %",
        ),
        ("min: 7.2 V", "min: 0 V", ":12: checks[0]: it cannot be broken"),
        ("min: 7.2 V", "max: 7800", ":12: checks[0]: it cannot be broken"),
        (
            "cases:",
            "campaign: {switch-locator: {latency: {p50: 5}}}\ncases:",
            "5 s cannot be broken",
        ),
        ("20 ms", "20 ms, early: 5", "early: it reaches back to the start"),
        ("20 ms", "off", None),
        ("20 ms", "139 ms", None),
    ],
)
def test_a_limit_that_is_empty_or_cannot_be_broken_gets_a_warning(old, new, warning):
    done = faultlab("validate", write("plan.yaml", GOOD.replace(old, new)))
    assert (done.status, done.out) == (0, "valid: 1 case\n")
    assert warning in done.err and done.err.startswith("warning: ") if warning else not done.err


def test_a_bench_that_ignores_emulation_gets_one_case_and_no_such_value():
    text = GOOD.replace("cases:", "emulation: {load: {each: [5 ohm, 50 ohm]}}\ncases:")
    plan, bench = write("plan.yaml", text), ROOT / "testplans/benches/h-bridge.yaml"
    assert [case.swept for case in cases_of(plan)] == [{"emulation.load": r} for r in (5, 50)]
    [case] = (draft.build(0) for draft in requests.from_files([plan], bench).drafts())
    assert (case.name, case.spec["emulation"], case.swept) == ("open", {}, {})
    assert (
        "plan.yaml:4: only the built-in bench" in faultlab("validate", plan, "--bench", bench).err
    )


def test_a_case_knows_what_its_sweeps_and_draws_gave_it():
    text = GOOD.replace("s1_open", "{each: [s2_open]}").replace(
        "at: 60 ms", "at: {uniform: [0, 9 ms]}"
    )
    [case] = cases_of(write("plan.yaml", text))
    assert case.swept == {"inject.fault": "s2_open", "inject.at": case.faults[0].at}


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GOOD.replace("\n", "\r\n").encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.encode("cp1252"),
        GOOD.replace("rig: h-bridge", "Rig: H-Bridge").replace("s1_open", "S1_OPEN").encode(),
        GOOD.replace("7.2 V", '"7,2 v"').replace("rms", "RMS").encode(),
    ],
)
def test_a_plan_saved_another_way_means_the_same(saved):
    Path("other.yaml").write_bytes(saved)
    assert cases_of("other.yaml") == cases_of(write("plan.yaml", GOOD))


@pytest.mark.parametrize(("word", "code_page"), [("проба", "cp1251"), ("試験", "cp932")])
def test_another_code_page_is_harmless_in_a_comment_and_refused_in_a_name(word, code_page):
    plain = GOOD.replace("µ", "u").replace("ü", "u")
    Path("plan.yaml").write_bytes(f"# {word}\n{plain}".encode(code_page))
    assert validate("plan.yaml") == 1
    Path("plan.yaml").write_bytes(plain.replace("prufung", word).encode(code_page))
    assert "plan.yaml:1: its encoding is unclear" in faultlab("validate", "plan.yaml").err


def test_cases_are_laid_over_the_plan_and_files_over_each_other():
    write("shared/setup.yaml", "{dc_voltage: 24 V, carrier: 10 kHz}")
    write("shared/base.yaml", GOOD.replace("dc_voltage: 12 V", "extends: setup.yaml"))
    text = """
        extends: shared/base.yaml
        setup: {carrier: {steps: [2 kHz, 4 kHz, 2]}}
        cases:
          - name: x
            detectors: {switch-locator: off, rms: {}}
            checks: [{channel: i_dc, measure: mean, max: 2 A}]
    """
    cases = cases_of(write("plan.yaml", text))
    assert [case.name for case in cases] == ["x[carrier=2 kHz]", "x[carrier=4 kHz]"]
    assert (cases[1].setup.dc_voltage, cases[1].setup.carrier) == (24, 4000)
    assert [entry.name for entry in cases[0].detectors] == ["rms"]
    assert [check.channel for check in cases[0].checks] == ["v_out", "i_dc"]


def test_a_draw_depends_only_on_the_seed_and_the_case():
    text = GOOD.replace("12 V", "{log_uniform: [10 V, 20 V]}")
    [alone] = cases_of(write("plan.yaml", text))
    crowded = cases_of(
        write("plan.yaml", text.replace("cases:", "cases:\n  - {name: x, repeat: 50}"))
    )
    assert crowded[-1] == alone != cases_of("plan.yaml", seed=1)[-1]
    volts = {case.setup.dc_voltage for case in crowded}
    assert len(volts) == 51 and 10 <= min(volts) < 12 and 17 < max(volts) <= 20


def test_every_shipped_case_is_rebuilt_from_its_stored_spec():
    drafts = requests.from_files(list(shipped_plans())).drafts()
    one_of_each = {(draft.plan.name, re.split(r"[\[#]", draft.name)[0]): draft for draft in drafts}
    for case in (draft.build(0) for draft in one_of_each.values()):
        again = build_case(case.plan, case.name, case.rig, 0, case.spec, Problems(case.spec, ""))
        assert again.spec == case.spec


@pytest.mark.parametrize("bench", sorted((ROOT / "testplans/benches").glob("*.yaml")), ids=str)
def test_each_example_bench_can_run_its_rig(bench):
    assert validate(bench.stem, bench=bench) > 0


values = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.text("ab1 :#-.'", max_size=6),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("abc"), inner),
    max_leaves=12,
)


@given(values)
def test_what_ruamel_writes_reads_back(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "dumped.yaml"
    YAML().dump({"top": value}, path)
    assert parsing.parse(path.read_text(), "f") == {"top": value}


@given(st.data())
def test_a_damaged_plan_is_valid_or_gets_a_message(data):
    words = GOOD.split(" ")
    for _ in range(data.draw(st.integers(1, 3))):
        junk = st.sampled_from(
            ["[]", "{}", "~", "-", "[1]", "{each: [[]]}", "*a", "\0", "1e99", "on:"]
        )
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(junk)
    try:
        assert cases_of(write("plan.yaml", " ".join(words)))
    except InputError as error:
        assert "plan.yaml" in str(error)
