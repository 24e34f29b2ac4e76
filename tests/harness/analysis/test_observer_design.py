import json
import sys
from pathlib import Path

import numpy as np
import pytest

from faultlab.detectors.turbine.uio_gains import load_gains
from faultlab.plants.turbine.model import augmented
from support import ROOT, faultlab, run_plan, write

QUICK = "--restarts", 1, "--generations", 10
BENCH = """{rotor_inertia: 2, generator_inertia: 0.5, shaft_stiffness: 300, gear_ratio: 1,
         shaft_damping: 0.1, rotor_friction: 0.01, generator_friction: 0.01, pitch_frequency: 20}"""


@pytest.mark.parametrize("method", ["ga", "HINF-weighted"])
def test_gains_for_a_small_bench_find_its_fault(method):
    done = faultlab("design", write("b.yaml", f"turbine: {BENCH}"), "--method", method, *QUICK)
    assert done.status == 0 and "rank 8 of 8" in done.out
    outcome, [case] = run_plan(f"""
        rig: turbine
        setup: {{generator_torque: 40 Nm}}
        emulation: {{turbine: {BENCH}}}
        cases: [{{name: drag, inject: [{{at: 20 s, fault: torque_offset, size: 2 Nm}}]}}]
        detectors:
          uio:
            gains: gains.json
            torque_threshold: 0.5 Nm
            expect: {{names_fault: true, within: 1 s, limits: {{rmse.torque_fault: {{max: 0.3}}}}}}
    """)
    assert outcome.verdict == "pass", case.reasons


def test_a_seed_gives_the_same_gains_and_the_file_keeps_their_poles():
    flags = "--json", "--set", "faults=[torque_fault]", "--seed", 3, *QUICK
    first, _ = (faultlab("design", "-o", name, *flags).json for name in ("a.json", "b.json"))
    assert Path("a.json").read_text() == Path("b.json").read_text()
    poles = load_gains(Path("a.json")).poles()
    assert sorted(first["poles"]) == sorted([pole.real, pole.imag] for pole in poles.tolist())
    assert len(poles) == 7 and poles.real.max() < 0


def test_the_lmis_bound_holds_in_a_frequency_sweep_and_matches_the_shipped_gains():
    delta = faultlab("design", "--method", "hinf", "--json").json["delta"]
    shipped = json.loads((ROOT / "detectors/turbine/uio_hinf.json").read_text())
    assert delta == pytest.approx(shipped["design"]["delta"], rel=1e-3)
    gains = load_gains(Path("gains.json"))
    (_, b, c), k, h = augmented(gains.turbine), np.array(gains.k), np.array(gains.h)
    t, m = np.eye(11) - h @ c, gains.system().a
    entering = np.hstack([t @ b[:, :1], t[:, 5:8], -k, -h])
    responses = (
        np.linalg.solve(1j * w * np.eye(11) - m, entering) for w in np.geomspace(1e-4, 1e3)
    )
    assert 0.9 * delta < max(np.linalg.norm(each, 2) for each in responses) < 1.001 * delta


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--method", "hinff"], "did you mean 'hinf'"),
        (["absent.yaml"], "there is no file"),
        (["typo.yaml"], "typo.yaml:2: turbine.gear_ration: unknown field"),
        (["--set", "turbine.efficiency=2"], "turbine.efficiency: should be less than"),
        (["-o", "typo.yaml"], "holds something other than gains"),
        (["-o", "nowhere/gains.json"], "there is no folder"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_lost(arguments, complaint):
    text = "turbine:\n  gear_ration: 90\n"
    write("typo.yaml", text)
    done = faultlab("design", *arguments)
    assert done.status == 2 and complaint in done.err
    assert Path("typo.yaml").read_text() == text and not Path("gains.json").exists()


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    monkeypatch.delitem(sys.modules, "faultlab.detectors.turbine.uio_lmi", raising=False)
    done = faultlab("design", "--method", "hinf")
    assert done.status == 2 and "needs cvxpy; install faultlab with its `design` extra" in done.err
