"""A finished run, for people and for scripts."""

import sys
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...db.records import VERDICTS, CaseResult, Limit
from ...signals.units import format_quantity
from ..judging.tally import Rate, Tallies, Tally
from .output import as_json, table

if TYPE_CHECKING:
    from ...db import Results
    from ..running.outcome import Outcome

_MOST_EXPLAINED = 20
_MOST_DEMANDS = 4


def opening(run: int, planned: int, done: int, bench: str, emulated: bool) -> str:
    already = f", {done} already done" * bool(done)
    return f"run {run}: {_count(planned, 'case')} on {_bench(bench, emulated)}{already}"


def lines(results: "Results", outcome: "Outcome") -> list[str]:
    """The detectors' record, what was asked of them, why cases did not pass, and the verdict."""
    run, checks = results.run(outcome.run), Counter[str]()

    def counting() -> Iterator[CaseResult]:
        for case in results.cases(run.id):
            detectors = {score.detector for score in case.scores}
            checks.update(each.verdict for each in case.limits if each.subject not in detectors)
            yield case

    cases = counting()
    reasons = list(explanations(cases, outcome.limits))
    deque(cases, 0)  # the explanations may stop before the last case
    told = [rates_table(outcome.tallies)] if outcome.tallies else []
    told += requirements(outcome.tallies, outcome.limits)
    if checks:
        told.append(f"checks on the waveforms: {checks['pass']} of {checks.total()} met")
    ending = outcome.verdict, outcome.counts, outcome.planned, run.bench, run.emulated
    return [*told, *reasons, headline(run.id, *ending)]


def head_json(results: "Results", outcome: "Outcome") -> dict[str, Any]:
    run = results.run(outcome.run)
    return {
        "run": outcome.run,
        "verdict": outcome.verdict,
        "message": outcome.message,
        "planned": outcome.planned,
        "bench": run.bench,
        "emulated": run.emulated,
        "code": run.code,
        "limits": [vars(limit) for limit in outcome.limits],
        "rates": rates_json(outcome.tallies),
    }


def case_json(case: CaseResult) -> dict[str, Any]:
    return {
        "plan": case.plan,
        "case": case.case,
        "verdict": case.verdict,
        "reasons": case.reasons,
        "injected": [
            {"fault": i.fault, "time": i.time, "uncertainty": i.uncertainty, "size": i.size}
            for i in case.injections
        ],
        "findings": {s.detector: [vars(finding) for finding in s.findings] for s in case.scores},
        "metrics": {score.detector: score.metrics for score in case.scores},
        "units": {score.detector: score.units for score in case.scores},
        "latencies": {s.detector: [match.latency for match in s.matches] for s in case.scores},
        "limits": [vars(limit) for limit in case.limits],
        "swept": case.swept,
    }


def print_json(head: Mapping[str, Any], cases: Iterable[Mapping[str, Any]]) -> None:
    """`head` with `cases` added, written a case at a time."""
    sys.stdout.write(as_json(head)[:-1] + ', "cases": [')
    for index, case in enumerate(cases):
        sys.stdout.write(", " * bool(index) + as_json(case))
    print("]}")


def rates_json(tallies: Tallies) -> list[dict[str, Any]]:
    return [
        {
            "plan": plan,
            "detector": detector,
            "cases": tally.cases,
            "injected": tally.injected,
            "detected": tally.detection_rate.count,
            "named": tally.named,
            "required": tally.required,
            "required_detected": tally.required_found,
            "judged_cases": tally.demands.total() - tally.demands[""],
            "cases_with_false_alarms": tally.alarmed_cases,
            "latency": {f"p{p}": tally.latency(p) for p in (50, 95, 100)},
            "confusion": [
                {"injected": injected, "found": found, "count": count}
                for (injected, found), count in sorted(tally.confusion.items())
            ],
        }
        for (plan, detector), tally in tallies.items()
    ]


def rates_table(tallies: Tallies, latency: str = "latency") -> str:
    """`latency` is the word for the times, which in a run of the first release are onsets."""

    def share(rate: Rate) -> str | None:
        return f"{rate.count}/{rate.total}" if rate.total else None

    def found(tally: Tally) -> str | None:
        spare = tally.injected - tally.required
        if not (tally.required and spare):
            return share(tally.detection_rate)
        extra = tally.detection_rate.count - tally.required_found
        return f"{tally.required_found}/{tally.required} (+{extra}/{spare} not required)"

    def named(tally: Tally) -> str | None:
        return "n/a" if tally.latencies and not tally.names_given else share(tally.naming_rate)

    def time(seconds: float | None) -> str | None:
        return None if seconds is None else format_quantity(seconds, "s")

    headings = ("plan", "detector", "found", "named", "false alarms", f"{latency} p50", "worst")
    rows = (
        (
            *key,
            *(found(tally), named(tally), share(tally.false_alarm_rate)),
            *(time(tally.latency(percentile)) for percentile in (50, 100)),
        )
        for key, tally in tallies.items()
    )
    return table(headings, rows)


def requirements(tallies: Tallies, campaign: Sequence[Limit] = ()) -> Iterator[str]:
    """What each detector was required to do, and where it was not judged."""
    limited = {limit.subject for limit in campaign}
    for (plan, detector), tally in tallies.items():
        subject = f"{plan}/{detector}"
        asked = [(words, count) for words, count in tally.demands.most_common() if words]
        parts = [f"{words} ({_count(count, 'case')})" for words, count in asked[:_MOST_DEMANDS]]
        if others := sum(count for _, count in asked[_MOST_DEMANDS:]):
            parts.append(f"other limits ({_count(others, 'case')})")
        parts += ["the campaign's limits"] * (subject in limited)
        if asked and tally.demands[""]:
            parts.append(f"not judged in {_count(tally.demands[''], 'case')}")
        if parts:
            yield f"required of {subject}: {'; '.join(parts)}"
        else:
            yield f"not judged: {subject}, as the plan expects nothing of it"
        if tally.errors:
            yield f"no answer from {subject} in {_count(tally.errors, 'case')}"


def explanations(cases: Iterable[CaseResult], limits: Sequence[Limit]) -> Iterator[str]:
    """Why cases did not pass, and how the campaign's limits came out."""
    troubled = (case for case in cases if case.verdict not in ("pass", "skipped") and case.final)
    for count, case in enumerate(troubled):
        if count == _MOST_EXPLAINED:
            yield "... `faultlab show` lists the rest"
            break
        yield f"{case.verdict}: {case.plan}/{case.case}"
        yield from (f"  {reason}" for reason in case.reasons)
    yield from (f"{limit.verdict}: {limit.subject}: {limit.message}" for limit in limits)


def headline(
    run: int,
    verdict: str,
    counts: Mapping[Any, int],
    planned: int,
    bench: str = "",
    emulated: bool = False,
) -> str:
    parts = [f"{counts[each]} {each}" for each in reversed(VERDICTS) if counts.get(each)]
    if left := planned - sum(counts.values()):
        parts.append(f"{left} not run")
    where = f" on {_bench(bench, emulated)}" * bool(bench)
    return f"run {run}: {verdict.upper()} ({', '.join(parts)}){where}"


def _bench(name: str, emulated: bool) -> str:
    return f"the {'emulated' if emulated else 'real'} bench '{name}'"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
