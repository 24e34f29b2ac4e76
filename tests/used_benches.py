"""Cases on instruments that somebody else used first, against the same cases from reset."""

import asyncio
import json
from collections import Counter

from faultlab.emulators.supplies.dc_source import Supply
from faultlab.emulators.supplies.grid_source import Grid
from faultlab.harness.running import requests
from faultlab.harness.running.bench_session import BenchSession
from faultlab.harness.running.orchestrator import Orchestrator
from support import write

# A third of the cases of each fail, so that there are false passes to make as well.
PLANS = {
    "h-bridge": """
        rig: h-bridge
        capture: {duration: 80 ms, rate: 100 kHz}
        cases:
          - name: case
            repeat: %d
            setup: {dc_voltage: {choice: [12 V, 12 V, 13 V]}}
            inject: {at: 30 ms, fault: {choice: [s1_open, s2_open, s3_short, s4_short]}}
        detectors: {switch-locator: {expect: {names_fault: true}}}
        checks: [{channel: v_out, measure: rms, until: 20 ms, min: 7.2 V, max: 7.8 V}]
    """,
    "pv-array": """
        rig: pv-array
        setup: {module: lahiouel, modules: 4, strings: 2}
        cases:
          - name: case
            repeat: %d
            setup: {irradiance: {choice: [1000 W/m2, 1000 W/m2, 500 W/m2]}}
            inject: {fault: {choice: [F01, F02, F03]}}
        checks:
          - {channel: i_pv, measure: peak, min: 7.5 A}
          - {channel: v_pv, measure: peak, min: 115 V}
    """,
    "grid-tied": """
        rig: grid-tied
        capture: {duration: 300 ms, rate: 20 kHz}
        cases:
          - name: case
            repeat: %d
            inject: {at: 100 ms, fault: grid_step, voltage: {choice: [200 V, 200 V, 170 V]}}
        checks:
          - {channel: v_grid, measure: rms, since: 200 ms, min: 190 V, max: 210 V}
          - {channel: v_pv, measure: mean, min: 115 V, max: 125 V}
    """,
}


def compare(rig, benches, count, seed):
    """Counts of how the verdicts change, and of outputs beyond what their case asked for.

    Each of `benches` gives the driver of some roles.
    """

    async def verdicts(drivers, **misbehave):
        instruments = {role: {"driver": driver} for role, driver in drivers.items()}
        bench = {"kind": "builtin", "instruments": instruments, **misbehave}
        files = [write("plan.yaml", PLANS[rig] % count)], write("bench.yaml", json.dumps(bench))
        selection, found = requests.from_files(*files, seed), []
        async with BenchSession(selection.bench) as session:
            orchestrator = Orchestrator(session)
            for draft in selection.drafts():
                case = draft.build(seed)
                found.append((await orchestrator.run(case)).verdict)
                lab, needs = session.labs[rig], case.new_rig().needs()
                counts["beyond"] += any(oversteps(lab.cores[r], n) for r, n in needs.items())
                counts["left on"] += bool(lab.live_roles())
        return found

    counts = Counter()
    fresh = asyncio.run(verdicts({}))
    for number, drivers in enumerate(benches):
        used = asyncio.run(verdicts(drivers, misbehave={"habits": "all", "seed": seed + number}))
        for before, after in zip(fresh, used, strict=True):
            counts[f"still {after}" if after == before != "error" else "changed or error"] += 1
    return counts


def oversteps(core, need):
    """A case's need lies within the bench's limits, so this is the stricter test."""
    if not isinstance(core, Supply | Grid):
        return False
    live = [output for output in core.history._values if output.on]
    if isinstance(core, Grid):
        peaks = [(abs(sine.direct) + sine.voltage, 0) for sine in live]
        peaks += [(phase["voltage"], 0) for phase in core.other_phases.values()]
    else:
        peaks = [(o.open_circuit_voltage, o.curve[1][0] if o.curve else o.current) for o in live]
    return any(v > 1.001 * need.voltage or a > 1.001 * need.current for v, a in peaks)
