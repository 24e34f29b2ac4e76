import numpy as np
import pytest

from support import emulating, faultlab, run_plan, write

RANDOM_BRIDGES = """
    rig: h-bridge
    capture: {duration: 100 ms}
    emulation: {load: {uniform: [5 ohm, 50 ohm]}}
    cases:
      - {name: open, repeat: 3, inject: {at: 30 ms, fault: {each: [s1_open, s2_short]}}}
    detectors: {switch-locator: {expect: {names_fault: true}}, caf: {}}
"""
FATAL = """
    rig: trivial
    cases:
      - {name: before, repeat: 6}
      - {name: fatal, inject: {fault: fatal, %s}}
      - {name: after, repeat: 6}
    detectors: {edge: {expect: {}}}
"""


def assert_same(serial, parallel):
    assert [(c.case, c.scores, c.limits) for c in parallel] == [
        (c.case, c.scores, c.limits) for c in serial
    ]
    for one, other in zip(serial, parallel, strict=True):
        assert np.array_equal(one.capture["v_out"], other.capture["v_out"])


def test_two_jobs_give_the_serial_results():
    assert_same(run_plan(RANDOM_BRIDGES)[1], run_plan(RANDOM_BRIDGES, jobs=2)[1])


def test_a_worker_may_die_once_without_a_trace(with_plugins, tmp_path):
    outcome, _ = run_plan(FATAL % f"spared: {tmp_path / 'died'}", jobs=2)
    assert (tmp_path / "died").exists()
    assert outcome.counts == {"pass": 13}


def test_a_case_that_always_kills_its_worker_is_the_only_error(with_plugins):
    outcome, cases = run_plan(FATAL % "", jobs=2)
    assert [case.case for case in cases if case.verdict != "pass"] == ["fatal"]
    assert outcome.verdict == "error" and len(cases) == 13


def test_dask_gives_the_serial_results_and_survives_a_worker(with_plugins, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        address = cluster.scheduler_address
        outcome, _ = run_plan(FATAL % f"spared: {tmp_path / 'died'}", scheduler=address)
        assert (tmp_path / "died").exists() and outcome.counts == {"pass": 13}
        assert_same(run_plan(RANDOM_BRIDGES)[1], run_plan(RANDOM_BRIDGES, scheduler=address)[1])


def test_a_bench_file_stays_serial():
    plan = write("p.yaml", "{rig: h-bridge, cases: [{name: a}], detectors: {rms: {expect: {}}}}")
    with emulating("h-bridge"):
        done = faultlab("run", plan, "--bench", "bench.yaml", "--jobs", 2)
    assert done.status == 0 and "one at a time" in done.err
