import asyncio
from pathlib import Path

import pytest

from faultlab.drivers import PvSource
from faultlab.harness import resume, run
from faultlab.harness.benches.custody import secure
from faultlab.harness.rigs.h_bridge.rig import HBridge
from faultlab.signals import InputError
from live_benches import TWO, Outputs, edit_bench, outputs_on
from support import faultlab, run_plan, write


@pytest.mark.parametrize("then", ["nothing", "another error"])
def test_an_output_switched_off_by_another_hand_stops_the_run(monkeypatch, then):
    async def observe(rig, station):
        await station.get("pv_source", PvSource).link.ask([":OUTP 0;:OUTP?"], str, True)
        if then != "nothing":
            raise RuntimeError("no trigger came")

    monkeypatch.setattr(HBridge, "observe", observe)
    monkeypatch.setattr("faultlab.harness.benches.station._GLANCE_S", 30)
    outcome, cases = run_plan(TWO)
    assert [case.verdict for case in cases] == ["error"] and "it stays off" in outcome.message


def test_bench_safe_by_force_stops_the_run_and_resume_obeys_tighter_limits(addresses, monkeypatch):
    async def observe(rig, station):
        assert "is in use" in (await secure(station.bench, 0, print)).trouble
        forcing = asyncio.create_task(secure(station.bench, 0, print, force=True))
        try:
            await station.clock.sleep(60)
        finally:
            await forcing

    with monkeypatch.context() as patch:
        patch.setattr(HBridge, "observe", observe)
        outcome = run(write("plan.yaml", TWO), bench="bench.yaml")
    assert outcome.counts == {"error": 1} and "bench safe --force" in outcome.message
    assert not outputs_on(addresses)

    usual = Path("bench.yaml").read_text()
    edit_bench("600 V", "10 V", "bench.yaml")
    refused = faultlab("resume")
    assert refused.status == 2 and "limited to 10 V, not 12 V" in refused.err
    write("bench.yaml", usual.replace("kind: emulator", "kind: hardware"))
    with pytest.raises(InputError, match="other instruments"):
        resume()
    write("bench.yaml", usual.replace("600 V", "20 V"))
    done = faultlab("resume")
    assert done.status == 0 and "has changed" in done.err and "estimated time" in done.err
    with Outputs(addresses) as outputs:
        assert float(outputs.ask(":VOLT:PROT?")) == pytest.approx(21)
