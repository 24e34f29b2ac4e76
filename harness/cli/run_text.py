"""A stored run or case as `show` prints it, with what matters first."""

from collections import Counter
from collections.abc import Iterator
from shutil import get_terminal_size
from textwrap import fill

from ...db import CaseResult, Results, Run
from ...db.records import VERDICTS
from ...signals.units import format_quantity
from ..judging.tally import Tallies
from ..reports import case_text
from . import summary
from .output import fitted_table, table


def run_lines(results: Results, run: Run, with_transcripts: bool) -> Iterator[str]:
    counts, tallies, listed, troubled = Counter(), Tallies(), [], []
    for case in results.cases(run.id):
        counts[case.verdict] += 1
        tallies.add(case)
        faults = ", ".join(dict.fromkeys(injection.fault for injection in case.injections))
        listed.append((case.verdict, f"{case.plan}/{case.case}", faults))
        if case.verdict not in ("pass", "skipped"):
            troubled += [f"{case.verdict}: {case.plan}/{case.case}", *_indented(case.reasons)]
            troubled += _transcript(case) if with_transcripts else []
    yield summary.headline(
        run.id, run.verdict or run.status, counts, run.planned, run.bench, run.emulated
    )
    yield from filter(None, [run.message])
    yield from troubled
    yield from (f"{limit.verdict}: {limit.subject}: {limit.message}" for limit in run.limits)
    if tallies:
        yield "\n" + summary.rates_table(
            tallies, "onset" if run.latency_to == "onset" else "latency"
        )
        yield from summary.requirements(tallies, run.limits)
    yield "\n" + _provenance(run)
    if run.instruments:
        rows = ((each.role, each.address, each.identity) for each in run.instruments)
        yield "\n" + fitted_table(("role", "address", "identity"), rows)
    listed.sort(key=lambda row: VERDICTS.index(row[0]))
    yield "\n" + fitted_table(("verdict", "case", "injected"), listed)


def case_lines(run: Run, case: CaseResult, with_transcript: bool) -> Iterator[str]:
    bench = f"{run.bench}, {'emulated' if run.emulated else 'real'}"
    yield f"{case.verdict}: {case.plan}/{case.case} (run {run.id}, rig {case.rig}, on {bench})"
    yield from _indented(case.reasons)
    for injection in case.injections:
        time, slack = (format_quantity(t, "s") for t in (injection.time, injection.uncertainty))
        yield f"injected {injection.fault} at {time} +/- {slack}"
    if case.limits:
        rows = (
            (x.verdict, f"{x.subject}: {x.name}", *vars(case_text.Requirement.of(x)).values())
            for x in case.limits
        )
        yield "\n" + fitted_table(("verdict", "limit", "required", "measured", "margin"), rows)
    for score in case.scores:
        yield f"\n{score.detector}: {'not judged' if score.verdict == 'skipped' else score.verdict}"
        yield from _indented([f"found {case_text.finding_text(each)}" for each in score.findings])
        yield from _indented(list(score.notes))
        yield from _listed("  metrics", case_text.metrics(score))
        yield from _listed("  settings", case_text.detector_settings(case, score.detector))
    yield ""
    for section, pairs in case_text.settings(run, case).items():
        yield from _listed(section, pairs)
    if command := case_text.command(run, case):
        yield f"\nto run it again: {command}"
    if with_transcript:
        yield from _transcript(case) or ["no transcript is kept for a case that passed"]
    elif case.transcript:
        yield "--transcript adds what crossed the wires"


def _provenance(run: Run) -> str:
    facts = {
        "started": run.started,
        "finished": run.finished,
        "bench": f"{run.bench} ({'emulated' if run.emulated else 'real'})",
        "operator": f"{run.operator} on {run.host}",
        "dut": run.dut,
        "firmware": run.firmware,
        "tags": ", ".join(run.tags),
        "seed": str(run.seed),
        "version": run.version,
        "replay of" if run.is_replay else "follows": run.parent and f"run {run.parent}",
    }
    return table(("status", run.status), (fact for fact in facts.items() if fact[1]))


def _transcript(case: CaseResult) -> list[str]:
    heading = "\ntranscript (seconds, instrument, > sent, < received, ! trouble):"
    return [heading, case.transcript] if case.transcript else []


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _listed(title: str, pairs: case_text.Pairs) -> Iterator[str]:
    if pairs:  # a setting is never split across lines
        text = ", ".join(f"{name}={value}".replace(" ", "\0") for name, value in pairs)
        width = get_terminal_size().columns
        yield fill(f"{title}: {text}", width, subsequent_indent="    ").replace("\0", " ")
