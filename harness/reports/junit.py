"""A run as JUnit XML, which is green only if the run passed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...db import CaseResult, Results
from ...db.records import Verdict
from ...signals.output import replacing
from ...signals.units import format_quantity
from .run_status import RunStatus
from .text import printable

_TAGS = {"fail": "failure", "error": "error", "aborted": "error", "skipped": "skipped"}
_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}
_MOST_LINES = 40


def write_junit(results: Results, run_id: int, path: Path) -> None:
    """A suite for each plan and a test for each case, campaign limit and run-wide trouble."""
    run = results.run(run_id)
    root = Element("testsuites", name=f"faultlab run {run.id}")
    suites: dict[str, Element] = {}
    status = RunStatus(run, Counter())

    def suite(name: str) -> Element:
        if name not in suites:
            started = run.started.strftime("%Y-%m-%dT%H:%M:%S")
            suites[name] = _add(root, "testsuite", name=name, timestamp=started, hostname=run.host)
            _add_properties(suites[name], status)
        return suites[name]

    for case in results.cases(run.id):
        status.counts[case.verdict] += 1
        test = _add_test(suite(case.plan), case.case, case.verdict, case.reasons, case.duration)
        if case.verdict not in ("pass", "skipped"):
            _add(test, "system-out", "\n".join(_story(case)))
    for limit in run.limits:
        name = f"{limit.subject}: {limit.name}"
        _add_test(suite("(campaign)"), name, limit.verdict, [limit.message])
    if troubles := status.troubles:
        _add_test(suite("(run)"), "the run as a whole", "error", troubles)
    for element in (root, *suites.values()):
        _count(element)
    del root.attrib["skipped"]  # the schema of Jenkins' xUnit plugin has no place for it
    indent(root)
    with replacing(path, "junit") as draft:
        draft.write_bytes(tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n")


def _add(parent: Element, tag: str, text: str = "", **attributes: object) -> Element:
    element = SubElement(parent, tag, {key: printable(value) for key, value in attributes.items()})
    element.text = printable(text)
    return element


def _add_properties(suite: Element, status: RunStatus) -> None:
    run, properties = status.run, _add(suite, "properties")
    facts = {"run": run.id, "seed": run.seed, "bench": run.bench, "kind": status.bench_kind}
    for name, value in {
        **facts,
        "dut": run.dut,
        "firmware": run.firmware,
        "version": run.version,
    }.items():
        _add(properties, "property", name=name, value=value)


def _add_test(
    suite: Element, name: str, verdict: Verdict, reasons: Sequence[str], seconds: float = 0.0
) -> Element:
    test = _add(suite, "testcase", classname=suite.get("name"), name=name, time=f"{seconds:.3f}")
    if verdict != "pass":
        message = reasons[0] if reasons else verdict
        kind = {} if verdict == "skipped" else {"type": verdict}
        _add(test, _TAGS[verdict], "\n".join(reasons), message=message, **kind)
    return test


def _story(case: CaseResult) -> Iterable[str]:
    for injection in case.injections:
        yield f"injected {injection.fault} at {format_quantity(injection.time, 's')}"
    for score in case.scores:
        for finding in score.findings[:_MOST_LINES]:
            yield f"{score.detector} found {finding.fault} at {format_quantity(finding.time, 's')}"
    if case.error:
        yield from case.transcript.splitlines()[-_MOST_LINES:]


def _count(element: Element) -> None:
    tests = list(element.iter("testcase"))
    element.set("tests", str(len(tests)))
    for attribute, tag in _COUNTED.items():
        element.set(attribute, str(sum(test.find(tag) is not None for test in tests)))
    element.set("time", f"{sum(float(test.attrib['time']) for test in tests):.3f}")
