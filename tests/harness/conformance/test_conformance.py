"""One suite per capability, over every dialect."""

import re
from dataclasses import replace

import pytest

from faultlab.drivers import Switch
from faultlab.drivers.scopes.scope import Scope, Trigger
from faultlab.emulators.labs import dialects
from faultlab.emulators.links.misbehaviour import Misbehaviour
from faultlab.harness.conformance.trials import CHECKS, Request, conform
from support import emulating, faultlab, on_bench, write

DIALECTS = [
    ("h-bridge", "scope", "keysight-scope"),
    ("h-bridge", "scope", "rigol-scope"),
    ("h-bridge", "scope", "tektronix-scope"),
    ("h-bridge", "pv_source", "keysight-pv"),
    ("h-bridge", "pv_source", "chroma-pv"),
    ("h-bridge", "scope", "siglent-scope"),
    ("h-bridge", "pv_source", "keysight-rp7900"),
    ("h-bridge", "pv_source", "scpi-supply"),
    ("pv-array", "pv_source", "keysight-pv"),
    ("grid-tied", "grid_source", "ametek-grid"),
    ("grid-tied", "grid_source", "chroma-grid"),
    ("h-bridge", "inverter", "sunspec"),
    ("grid-tied", "inverter", "sunspec"),
    ("pv-array", "inverter", "sunspec"),
]


def results_of(rig, request, sabotage=lambda lab: None, **options):
    async def scenario(lab, station):
        sabotage(lab)
        results = []
        await conform(station, request, results.append)
        assert lab.live_roles() == []
        return results

    return on_bench(rig, scenario, timeout=60, **options)


def test_no_dialect_is_left_out():
    assert {driver for _, _, driver in DIALECTS} == {
        name for name, (role, _) in dialects._DIALECTS.items() if role != "switch"
    }


@pytest.mark.parametrize(("rig", "role", "driver"), DIALECTS)
def test_every_dialect_conforms(rig, role, driver):
    """Even as the last user left it, and with a slow ramp, a lagging relay and odd records."""
    unkind = Misbehaviour(habits="all", seed=3)
    results = results_of(
        rig, Request([role], True, rig), drivers={role: driver}, misbehaviour=unkind
    )
    lacks = {"chroma-pv": ["table"], "scpi-supply": ["table", "curve"]}.get(driver, [])
    excused = {f"it has no {mode} mode" for mode in lacks}
    excused |= {"it does not offer them"} if role == "inverter" else set()
    assert {result.detail for result in results if result.verdict != "pass"} <= excused
    assert len(results) >= 2


def test_nothing_is_energised_unless_asked():
    labs = []
    results = results_of(
        "grid-tied", Request(["pv_source", "grid_source", "inverter"]), labs.append
    )
    cores = labs[0].cores
    assert not any(cores["inverter"].connected._values)
    for role in ("pv_source", "grid_source"):
        assert not any(output.on for output in cores[role].history._values)
    skipped = {result.check for result in results if result.verdict == "skipped"}
    assert skipped >= {c.name for c in CHECKS if c.energises and c.capability is not Switch}


def no_revert_timer(lab):
    core = lab.cores["inverter"]
    core.connect = lambda on, revert_s=0: core.connected.set(core.now(), on)


def sagging(lab):
    lab.cores["pv_source"].volts = lambda: 3.0


def no_current_limit(lab):
    core = lab.cores["pv_source"]
    core.load = lambda: (core.output.open_circuit_voltage, core.output.open_circuit_voltage / 30)


def welded_relay(lab):
    core = lab.cores["pv_source"]
    core.volts = lambda: replace(core.output, on=True).open_circuit_voltage


def no_sync_cable(lab):
    lab.cores["scope"]._sync = []


@pytest.mark.parametrize(
    ("role", "sabotage", "complaint"),
    [
        ("inverter", no_revert_timer, "stayed connected"),
        ("pv_source", sagging, "measures 3 V instead of|reaches neither"),
        ("pv_source", no_current_limit, "gives 0.8 A at a limit of 0.4 A"),
        ("pv_source", welded_relay, "does not fall"),
        ("scope", no_sync_cable, "no trigger came"),
    ],
)
def test_a_faulty_instrument_fails(role, sabotage, complaint):
    results = results_of("h-bridge", Request([role], True), sabotage)
    failures = [result.detail for result in results if result.verdict == "fail"]
    assert failures and all(re.search(complaint, failure) for failure in failures)


def test_from_the_command_line():
    with emulating("h-bridge"):
        done = faultlab(
            "bench", "conform", "bench.yaml", "--role", "PV_source", "--energise", "--json"
        )
        assert done.status == 0, done.err
        assert {(c["role"], c["verdict"]) for c in done.json["checks"]} == {("pv_source", "pass")}
        assert faultlab("bench", "conform", "bench.yaml", "--role", "kettle").status == 2
        assert faultlab("bench", "conform", "bench.yaml", "--rig", "kettle").status == 2
    gone = faultlab("bench", "conform", "bench.yaml", "--json")
    assert gone.status == 3 and "cannot reach" in gone.json["problem"]


@pytest.mark.parametrize(
    ("role", "driver"),
    [
        ("scope", "rigol-scope"),
        ("scope", "tektronix-scope"),
        ("pv_source", "chroma-pv"),
        ("pv_source", "keysight-rp7900"),
    ],
)
def test_the_bridge_plan_passes_in_every_dialect(role, driver):
    write("b.yaml", f"{{kind: builtin, instruments: {{{role}: {{driver: {driver}}}}}}}")
    done = faultlab("run", "h-bridge", "--bench", "b.yaml", "--only", "*s1*")
    assert done.status == 0, done.err


@pytest.mark.parametrize("driver", ["keysight-scope", "rigol-scope", "tektronix-scope"])
def test_the_sync_pulse_may_come_in_on_an_analog_input(driver):
    async def scenario(lab, station):
        scope, results = station.get("scope", Scope), []
        scope.options = scope.options.model_copy(update={"trigger": Trigger(input=4)})
        core = lab.cores["scope"]
        await conform(
            station, Request(["scope"]), lambda r: results.append((r, core.trigger_input))
        )
        return {result.verdict for result, _ in results}, results[1][1]

    assert on_bench("h-bridge", scenario, drivers={"scope": driver}, timeout=60) == ({"pass"}, 4)


def test_a_source_without_tables_is_refused_with_the_reason():
    write("b.yaml", "{kind: builtin, instruments: {pv_source: {driver: chroma-pv}}}")
    done = faultlab("run", "pv-array", "--bench", "b.yaml")
    assert done.status == 2 and "has no table mode" in done.err
