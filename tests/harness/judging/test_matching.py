import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.db.records import Match
from faultlab.harness.judging.matching import match
from faultlab.signals import Finding, Injection


def outcome(injections, *findings, early=0.0):
    matches, alarms = match(injections, [Finding(*f) for f in findings], early)
    return [(m.finding, m.named) for m in matches], [alarm.time for alarm in alarms]


def test_a_finding_before_the_fault_is_a_false_alarm_unless_the_timing_allows_it():
    assert outcome([Injection("a", 1.0)], ("a", 0.99)) == ([(None, False)], [0.99])
    assert outcome([Injection("a", 1.0, 0.02)], ("a", 0.99)) == ([(0, True)], [])
    assert outcome([Injection("a", 1.0)], ("a", 0.99), early=0.02) == ([(0, True)], [])


def test_repeating_is_harmless_but_guessing_every_name_is_not():
    fault = [Injection("a", 1.0)]
    assert outcome(fault, ("a", 1.1), ("a", 1.2), ("anomaly", 1.3)) == ([(0, True)], [])
    assert outcome(fault, ("b", 1.1), ("a", 1.1), ("c", 1.2)) == ([(1, True)], [1.1, 1.2])


def test_one_finding_cannot_stand_for_two_steps():
    steps = [Injection("step", 1.0, window=0.1), Injection("step", 2.0, window=0.1)]
    assert outcome(steps, ("step", 2.01)) == ([(None, False), (0, True)], [])
    assert outcome(steps, ("step", 1.01), ("step", 1.5)) == ([(0, True), (None, False)], [1.5])


def test_faults_that_begin_together():
    both = [Injection("a", 1.0), Injection("b", 1.0, aliases=("bus",))]
    assert outcome(both, ("anomaly", 1.1)) == ([(0, False), (0, False)], [])
    assert outcome(both, ("bus", 1.1)) == ([(None, False), (0, True)], [])


def test_naming_the_first_fault_again_does_not_detect_the_second():
    faults = [Injection("a", 1.0), Injection("b", 2.0)]
    assert outcome(faults, ("a", 1.1), ("a", 2.1)) == ([(0, True), (None, False)], [])


events = st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 9).map(float)), max_size=6)


@given(events, events)
def test_no_match_precedes_its_injection_and_every_earlier_finding_is_an_alarm(injected, found):
    injections = [Injection(*event) for event in injected]
    findings = [Finding(*event) for event in sorted(found, key=lambda event: event[1])]
    matches, alarms = match(injections, findings)
    for injection, each in zip(injections, matches, strict=True):
        if each.finding is not None:
            assert each.latency == findings[each.finding].time - injection.time >= 0
    first = min((injection.time for injection in injections), default=99)
    assert all(finding in alarms for finding in findings if finding.time < first)


def every(name, first, interval, count):
    return [(name, first + interval * n) for n in range(count)]


@pytest.mark.parametrize("name", ["anomaly", "wrong", "step"])
@pytest.mark.parametrize(("interval", "count"), [(0.01, 200), (0.45, 5), (1.05, 3)])
def test_one_alarm_repeated_does_not_earn_a_later_fault(name, interval, count):
    steps = [Injection("step", 1.0), Injection("step", 2.0)]
    found, alarms = outcome(steps, *every(name, 1.005, interval, count))
    assert [place for place, _ in found] == [0, None] and alarms == []


@pytest.mark.parametrize("name", ["anomaly", "step"])
def test_an_alarm_that_falls_silent_and_is_raised_again_does(name):
    steps = [Injection("step", time) for time in (1.0, 2.0, 3.0)]
    bursts = [finding for time in (1.01, 2.01, 3.01) for finding in every(name, time, 0.01, 3)]
    assert [place for place, _ in outcome(steps, *bursts)[0]] == [0, 3, 6]
    assert [place for place, _ in outcome(steps, *every(name, 1.01, 1.0, 3))[0]] == [0, 1, 2]


def test_an_alarm_that_ticks_from_before_the_fault_earns_nothing_but_stray_ones_cost_nothing():
    fault = [Injection("a", 1.0)]
    assert outcome(fault, *every("a", 0.005, 0.01, 200))[0] == [(None, False)]
    assert outcome(fault, ("a", 0.1), ("a", 0.9), ("a", 1.01)) == ([(2, True)], [0.1, 0.9])


def test_doubt_is_no_name_unless_the_plan_says_so():
    fault, findings = [Injection("a", 1.0)], [Finding("anomaly", 1.1), Finding("b|a", 1.2)]
    assert match(fault, findings) == ([Match(0, False, pytest.approx(0.1))], [])
    assert match(fault, findings, among=True) == ([Match(1, True, pytest.approx(0.2))], [])
    assert not match(fault, [Finding("b|c", 1.2)], among=True)[0][0].named


def test_latency_ends_at_the_decision():
    [found], _ = match([Injection("a", 1.0)], [Finding("a", 1.0, decided=1.5)])
    assert found.latency == 0.5
