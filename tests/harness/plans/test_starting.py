"""`init`, `list` and `validate --list`, as a newcomer meets them."""

import re
from pathlib import Path

import pytest

from faultlab.harness import registry
from support import faultlab, write

SLOW = pytest.mark.slow
RIGS = [
    pytest.param(rig, marks=SLOW) if rig != "h-bridge" else rig for rig in registry.names("rig")
]


@pytest.mark.parametrize("rig", RIGS)
def test_the_starter_passes_at_once(rig):
    assert faultlab("init", rig, "new").status == 0
    done = faultlab("run", "new/plan.yaml", "--bench", "new/bench.yaml")
    assert done.status == 0 and "warning: new" not in done.err, done.out + done.err


@pytest.mark.parametrize("rig", registry.names("rig"))
def test_what_the_starter_comments_out_is_valid_too(rig):
    assert faultlab("init", rig).status == 0
    plan, bench = Path("plan.yaml").read_text(), Path("bench.yaml").read_text()
    head, cases = plan.split("\ncases:") if "\ncases:" in plan else (plan, None)
    head = re.sub(r"(?m)^  # (\w+: )", r"  \1", head)
    write("plan.yaml", head if cases is None else f"{head}\ncases:{cases}")
    write("bench.yaml", re.sub("(?m)^# ", "", bench.split("settings.\n")[1]))
    done = faultlab("validate", "plan.yaml", "--bench", "bench.yaml")
    assert done.status == 0, done.err


def test_init_overwrites_nothing():
    write("bench.yaml", "mine")
    done = faultlab("init", "h-bridge")
    assert done.status == 2 and "bench.yaml already exists" in done.err
    assert Path("bench.yaml").read_text() == "mine" and not Path("plan.yaml").exists()


def test_list_gives_settings_with_units_and_defaults_by_rig():
    found = faultlab("list", "--rig", "H-Bridge", "--json").json
    assert {row["name"] for row in found["detectors"]} == {"caf", "rms", "switch-locator"}
    own = faultlab("list", "detectors", "--rig", "turbine", "--json").json["own_detectors"]
    assert [row["name"] for row in own] == ["python", "library"]
    drivers = {row["name"] for row in found["drivers"]}
    assert "keysight-pv" in drivers and not drivers & {"ametek-grid", "mqtt-turbine"}
    assert re.search(r"delay +s +2 us", faultlab("list", "faults", "s1_late").out)
    assert re.search(r"limits.voltage +V +\(required\)", faultlab("list", "drivers").out)
    assert "did you mean 'caf'" in faultlab("list", "detectors", "kaf").err


def test_validate_lists_the_cases_and_counts_a_shared_baseline_once():
    text = """
        rig: h-bridge
        capture: {duration: 60 s, rate: 10 kHz}
        cases: [{name: a, repeat: 2}, {name: b, inject: s1_open}]
        detectors: {rms: {expect: {}}}
    """
    cases = faultlab("validate", write("plan.yaml", text), "--json").json["cases"]
    assert [(c["case"], c["faults"]) for c in cases] == [
        ("a#1", []),
        ("a#2", []),
        ("b", ["s1_open"]),
    ]
    assert 60 < cases[1]["bench_s"] == cases[0]["bench_s"] / 2 < 70
    assert "about 4 min" in faultlab("validate", "plan.yaml", "--list").out
