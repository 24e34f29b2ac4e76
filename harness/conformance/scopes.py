"""What a scope promises. Setting one up reads back all that decides what it measures."""

from dataclasses import replace

from ...drivers import Acquisition, Edge, Inverter, Scope, Span
from ...drivers.scopes.scope import ScopeState
from ...signals import Capture
from .checks import SkippedError, Trial, checks_of, require


async def waits_for_a_trigger(trial: Trial, scope: Scope) -> None:
    record_s = await _arm(trial, scope, _acquisition(trial, scope))
    await trial.station.clock.sleep(record_s + 0.2)
    require(await scope.state() == "armed", "it captured with no trigger")


async def shows_the_same_level_at_any_offset(trial: Trial, scope: Scope) -> None:
    first = await _capture(trial, scope, _acquisition(trial, scope))
    second = await _capture(trial, scope, _acquisition(trial, scope, centre=3.0))
    for name, wiring in scope.options.channels.items():
        levels = first[name].mean(), second[name].mean()
        moved = abs(levels[0] - levels[1]) > 0.5 * wiring.probe
        require(not moved, f"{name} reads {levels[0]:.3g}, then {levels[1]:.3g}")


async def reads_a_deep_record(trial: Trial, scope: Scope) -> str:
    rate = min(1.2e6, scope.deepest_record)  # rounding may make the sweep four times as long
    capture = await _capture(trial, scope, _acquisition(trial, scope, duration=0.24, rate=rate))
    return f"{len(capture)} points"


async def records_before_a_forced_trigger(trial: Trial, scope: Scope) -> None:
    wanted = replace(_acquisition(trial, scope), trigger="force", before=0.03)
    _need_features(scope, wanted)
    await _capture(trial, scope, wanted)


async def takes_a_trigger_on_a_signal(trial: Trial, scope: Scope) -> None:
    wanted = _acquisition(trial, scope)
    name, span = next(iter(wanted.spans.items()))
    wanted = replace(wanted, trigger=Edge(name, 0.9 * span.low, rising=False))
    _need_features(scope, wanted)
    await _arm(trial, scope, wanted)


def _need_features(scope: Scope, wanted: Acquisition) -> None:
    if missing := [name for name in wanted.features if name not in scope.features]:
        raise SkippedError(f"it has no {missing[0]} mode")


def _has_a_sync_pulse(trial: Trial, scope: Scope) -> bool:
    if scope.options.trigger.chosen != "sync" or "inverter" not in trial.station.bench.entries:
        return False
    return trial.station.get("inverter", Inverter).has_vendor_model


def _acquisition(
    trial: Trial, scope: Scope, duration: float = 0.02, rate: float = 1e5, centre: float = 0.0
) -> Acquisition:
    """Sixteen volts at each input, around `centre`. It is forced if there is no sync pulse."""
    if not scope.options.channels:
        raise SkippedError("the bench wires none of its channels")
    spans = {
        name: Span((centre - 8) * wiring.probe, (centre + 8) * wiring.probe, "")
        for name, wiring in scope.options.channels.items()
    }
    is_forced = "force" in scope.features and not _has_a_sync_pulse(trial, scope)
    return Acquisition(duration, rate, spans, "force" if is_forced else "sync")


async def _arm(trial: Trial, scope: Scope, acquisition: Acquisition) -> float:
    record_s = await scope.configure(acquisition)
    await scope.arm()
    await _reach(trial, scope, "armed", "it never got ready for a trigger")
    return record_s


async def _reach(trial: Trial, scope: Scope, state: ScopeState, complaint: str) -> None:
    async def reached() -> bool:
        return await scope.state() == state

    await trial.expect(reached, complaint)


async def _capture(trial: Trial, scope: Scope, wanted: Acquisition) -> Capture:
    if wanted.trigger == "sync" and not _has_a_sync_pulse(trial, scope):
        raise SkippedError("it cannot be forced, and the bench gives no sync pulse")
    record_s = await _arm(trial, scope, wanted)
    if wanted.trigger == "sync":
        await trial.station.get("inverter", Inverter).start_sequence()
        complaint = "no trigger came; check the sync cable"
    else:
        await scope.force()
        complaint = "forcing it gave no record"
    await trial.station.clock.sleep(record_s)
    await _reach(trial, scope, "finished", complaint)
    capture = await scope.read(wanted)
    slack = 1.5 * capture.dt
    covered = capture.start <= slack - wanted.before and capture.end >= wanted.duration - slack
    require(covered, f"it recorded from {capture.start:g} to {capture.end:g} s")
    require(capture.rate >= 0.99 * wanted.rate, f"it sampled at only {capture.rate:g} Hz")
    for name in wanted.spans:
        capture.require(name)
    return capture


CHECKS = checks_of(
    Scope,
    waits_for_a_trigger,
    shows_the_same_level_at_any_offset,
    reads_a_deep_record,
    records_before_a_forced_trigger,
    takes_a_trigger_on_a_signal,
)
