"""What a plan expects of a detector on each case."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...db.records import Limit, Score
from ...signals import Finding, Injection, Settings
from ...signals.errors import unknown
from ...signals.settings import Seconds
from ...signals.units import format_quantity
from .bounds import Bounds

_YES, _NO = ("true", "yes", "on", "y", "t", "1"), ("false", "no", "off", "n", "f", "0")


def _yes_no_or(word: str) -> BeforeValidator:
    def read(value: Any) -> Any:
        if (text := str(value).lower()) not in (*_YES, *_NO, word):
            raise ValueError(f"expected true, false or {word}, not {value!r}")
        return word if text == word else text in _YES

    return BeforeValidator(read)


def _count_or_any(value: Any) -> Any:
    if str(value).lower() == "any":
        return "any"
    if not str(value).isdecimal():
        raise ValueError(f"expected a whole number or `any`, not {value!r}")
    return int(value)


def _unless_off(value: Any) -> Any:
    return None if str(value).lower() == "off" else value


class Expect(Settings):
    detects: Annotated[bool | Literal["never"], _yes_no_or("never")] = True
    """Every injection must be found; with false it need not be, and with `never` must not."""
    names_fault: Annotated[bool | Literal["among"], _yes_no_or("among")] = False
    """It must be named exactly or, with `among`, be one of the candidates in `a|b`."""
    within: Annotated[Annotated[Seconds, Field(ge=0)] | None, BeforeValidator(_unless_off)] = None
    """The longest time from an injection until the detector has decided, or `off`."""
    false_alarms: Annotated[int | Literal["any"], BeforeValidator(_count_or_any)] = 0
    """How many are allowed."""
    early: Seconds = Field(default=0.0, ge=0)
    """How long before its injection a finding may lie, for detectors that look ahead."""
    limits: dict[str, Bounds] = Field(default_factory=dict)
    """Bounds on the detector's metrics."""

    def judge(
        self, score: Score, injections: Sequence[Injection], false_alarms: Sequence[Finding]
    ) -> Iterator[Limit]:
        """The score's metrics still hold those that are not numbers."""

        def limit(name: str, met: bool, message: str, **figures: Any) -> Limit:
            return Limit(score.detector, name, "pass" if met else "fail", message, **figures)

        for injection, match in zip(injections, score.matches, strict=True):
            what = f"{injection.fault} at {_time(injection.time)}"
            if self.detects == "never":
                after = [f for f in score.findings if _known(f) >= _earliest(injection)]
                said = f"{what} set it off: {_first(after)}" if after else f"{what} left it quiet"
                yield limit("detects", not after, said, value=len(after), high=0)
            elif match.finding is None or match.latency is None:
                if self.detects:
                    yield limit("detects", False, f"missed {what}", value=0, low=1)
            else:
                finding = score.findings[match.finding]
                if self.detects:
                    yield limit("detects", True, f"found {what}", value=1, low=1)
                if self.names_fault:
                    said = f"named {what}" if match.named else f"took {what} for {finding.fault}"
                    yield limit("names_fault", match.named, said, value=int(match.named), low=1)
                if self.within is not None:
                    met = match.latency + injection.uncertainty <= self.within + 1e-9
                    said = f"found {what} after {_time(match.latency)}"
                    said += "" if met else _why_late(finding, injection, self.within)
                    figures = {"value": match.latency, "uncertainty": injection.uncertainty}
                    yield limit("within", met, said, **figures, high=self.within, unit="s")
        if self.false_alarms != "any":
            count = len(false_alarms)
            said = f"{count} false alarm{'s' * (count != 1)}{': ' * bool(count)}"
            said, most = said + _first(false_alarms), self.false_alarms
            yield limit("false_alarms", count <= most, said, value=count, high=most)
        for name, bounds in self.limits.items():
            yield _judge_metric(score, name, bounds)


def demands(expect: Mapping[str, Any], faulted: bool) -> str:
    """In words, what the `expect` in a case's stored settings asks for."""
    detects, naming, within = (expect.get(key) for key in ("detects", "names_fault", "within"))
    parts = []
    if faulted and detects == "never":
        parts.append("stay quiet")
    elif faulted:
        how = {True: " by name", "among": " among its candidates"}.get(naming or False, "")
        how += "" if within is None else f" within {_time(within)}"
        parts += [f"find each fault{how}"] if detects else [f"if found, then{how}"] * bool(how)
    if (most := expect.get("false_alarms")) != "any":
        parts.append(f"at most {most} false alarm{'s' * (most != 1)}" if most else "no false alarm")
    if limits := expect.get("limits"):
        parts.append(f"limits on {', '.join(limits)}")
    waived = ", but need not find the fault" * bool(parts and faulted and detects is False)
    return ", ".join(parts) + waived


def _judge_metric(score: Score, name: str, bounds: Bounds) -> Limit:
    spelt = next((each for each in score.metrics if each.lower() == name.lower()), None)
    if spelt is None:
        return Limit(score.detector, name, "error", unknown("metric", name, score.metrics))
    value, unit = score.metrics[spelt], score.units.get(spelt)
    if unit is None:  # it declares none, so the plan's word is taken
        unit = min(bounds.units(), default="")
        if unit == "m":
            why = f"{name} has no unit, so `m` may mean metres or thousandths; write a plain number"
            return Limit(score.detector, name, "error", why)
    try:
        bounds = bounds.converted(unit)
    except ValueError as error:
        return Limit(score.detector, name, "error", f"{name}: {error}")
    if math.isnan(value):
        message = f"{name} has no value: it did not happen, or could not be measured"
        return Limit(score.detector, name, "fail", message, None, bounds.low, bounds.high, unit)
    return bounds.apply(score.detector, name, value, unit)


def _why_late(finding: Finding, injection: Injection, within: float) -> str:
    latency, onset = _known(finding) - injection.time, max(finding.time - injection.time, 0.0)
    if latency <= within + 1e-9:
        return (
            f", give or take {_time(injection.uncertainty)} in the fault's time, "
            f"so perhaps later than {_time(within)}"
        )
    why = f", later than {_time(within)}"
    if onset <= within + 1e-9:
        why += (
            f"; it dates the onset back to {_time(onset)} after the fault, "
            "but `within` counts until it could know"
        )
    return why


def _known(finding: Finding) -> float:
    return finding.time if finding.decided is None else finding.decided


def _earliest(injection: Injection) -> float:
    return injection.time - injection.uncertainty - 1e-9


def _first(findings: Sequence[Finding]) -> str:
    return ", ".join(f"{finding.fault} at {_time(finding.time)}" for finding in findings[:3])


def _time(seconds: float) -> str:
    return format_quantity(seconds, "s")
