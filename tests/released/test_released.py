"""What a release promised still works. Each folder here holds one release, and is never edited."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from released import surface
from support import PROGRAM, emulating, faultlab, write

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
PYTEST_OPTIONS = ("bench", "db", "seed", "dut", "wait")


def promised(release, part):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))[part]


def missing(old, new):
    lost = {name: set(entries) - set(new.get(name, ())) for name, entries in old.items()}
    return {name: entries for name, entries in lost.items() if entries}


def broken_calls(old, new):
    """How a call that fitted the parameters `old` could go wrong with `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default != "required" and now[name][2] != default:
            yield f"{name} has another default"
    for name, kind, default in new:
        if default == "required" and "VAR" not in kind and name not in [each[0] for each in old]:
            yield f"{name} is newly required"


def test_the_comparison_sees_each_kind_of_break():
    def described(function):
        return list(
            broken_calls(surface.parameters(lambda a, b=1: 0), surface.parameters(function))
        )

    assert described(lambda a, b=1, c=2: 0) == []
    assert described(lambda a: 0) == ["b is gone"]
    assert described(lambda a, c=2, b=1: 0) == ["b has moved"]
    assert described(lambda a, b=2: 0) == ["b has another default"]
    assert described(lambda a, b=1, *, c: 0) == ["c is newly required"]


@each_release
def test_python_names_keep_their_signatures(release):
    present, breaks = surface.python_names(), []
    for name, old in promised(release, "python").items():
        new = present[name]
        breaks += [f"{name}: {why}" for why in broken_calls(old["call"], new["call"])]
        for member, call in old.get("members", {}).items():
            if member not in new["members"]:
                breaks.append(f"{name}.{member} is gone")
            elif call:
                found = broken_calls(call, new["members"][member] or [])
                breaks += [f"{name}.{member}: {why}" for why in found]
        for method in set(new.get("abstract", ())) - set(old.get("abstract", ())):
            breaks.append(f"{name}.{method} must newly be written by subclasses")
    assert breaks == []


@each_release
def test_commands_keep_their_flags(release):
    assert missing(promised(release, "commands"), surface.commands()) == {}


@each_release
def test_json_keeps_its_keys(release):
    assert missing(promised(release, "json"), surface.json_keys()) == {}


@each_release
def test_rigs_detectors_and_drivers_keep_their_names(release):
    assert missing(promised(release, "names"), surface.registered()) == {}


def test_pytest_keeps_its_options(pytestconfig):
    assert all(hasattr(pytestconfig.option, f"faultlab_{name}") for name in PYTEST_OPTIONS)
    assert pytestconfig.getini("faultlab_plans") == ["*.plan.yaml"]


@each_release
@pytest.mark.parametrize("rig", ["h-bridge", "grid-tied", "pv-array", "turbine"])
def test_shipped_plans_pass_and_fit_their_benches(release, rig):
    plan, bench = release / f"plans/{rig}.yaml", release / f"benches/{rig}.yaml"
    assert faultlab("validate", plan, "--bench", bench).status == 0
    done = faultlab("run", plan, "--keep", "none", "--json")
    # The one corrected result: `within` was met by dating a finding back to its onset.
    reasons = [reason for case in done.json["cases"] for reason in case["reasons"]]
    assert [reason for reason in reasons if "it dates the onset back" not in reason] == []
    assert done.json["verdict"] == ("fail" if reasons else "pass"), done.err


@each_release
def test_plans_that_include_others_are_valid(release):
    assert faultlab("validate", release / "plans/demo.yaml").status == 0
    assert faultlab("validate", release / "plans/nightly.yaml").status == 0


@each_release
def test_the_plug_in_is_found_through_its_entry_points_and_runs(release):
    for file in (release / "plugin").iterdir():
        write(f"example/{file.name.removesuffix('.txt')}", file.read_text(encoding="utf-8"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "./example"], check=True)
    with emulating("h-bridge") as addresses:
        assert set(addresses) == {"scope", "pv_source", "inverter"}
        checked = faultlab("bench", "check", "bench.yaml", "--json").json
        write("plain.yaml", Path("bench.yaml").read_text().replace("keysight-pv", "plain-supply"))
        done = subprocess.run(
            [PROGRAM, "run", "example/sag.yaml", "--bench", "plain.yaml", "--json"],
            env=os.environ | {"PYTHONPATH": "site"},
            capture_output=True,
            text=True,
        )
    assert checked["problem"] is None
    assert set(checked["instruments"][0]) >= {"role", "driver", "address", "identity"}
    assert [case["verdict"] for case in json.loads(done.stdout)["cases"]] == ["pass"] * 2, (
        done.stderr
    )
