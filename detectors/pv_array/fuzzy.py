"""The fuzzy classifier of Lahiouel et al. (2023), doi:10.20998/2074-272X.2023.4.06."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ...signals import Capture, Finding, Settings, quantity
from ...signals.errors import unknown
from ...signals.settings import Amperes, Ratio, Volts, field_error
from ..detector import Detection, Detector, Inputs
from ..evidence import Plot
from .fuzzy_rules import HEALTHY, INPUTS, RULES, SETS, SIZES, RuleBase
from .iv_curve import (
    CHANNELS,
    CONVERTER_CHANNELS,
    KEY_FIGURES,
    UNITS,
    UNKNOWN,
    Sweep,
    operating_point,
    read_reference,
    read_sweep,
    require_like_sizes,
    sweep_end,
)

_NO_BATTERY = 0.02
"""A battery that reads less than this share of the converter's output has been cut off."""
_METRIC_UNITS = KEY_FIGURES | {"vc": "V", "vb": "V", "strength": ""}
_METRIC_UNITS |= {f"{name}_ratio": "" for name in INPUTS}
Gaussian = tuple[Ratio, Annotated[Ratio, Field(ge=1e-6)]]
"""A set's centre and width."""


class Reference(Settings):
    pmax: Annotated[float, quantity("W")] = Field(gt=0)
    isc: Amperes = Field(gt=0)
    voc: Volts = Field(gt=0)
    vc: Volts = Field(gt=0)
    vb: Volts = Field(gt=0)


class Fuzzy(Detector):
    """Five distortion ratios, Gaussian sets and 13 rules, of which the strongest wins."""

    reference: Reference | None = None
    """The five healthy values; measured on a baseline if left out."""
    sets: dict[str, tuple[Gaussian, Gaussian, Gaussian]] = Field(default_factory=dict)
    """For an input, the centre and width of its small, middle and big sets."""
    rules: dict[str, str] = Field(default_factory=dict)
    """Rules to add or replace, such as `F04: s m s s s`, or `F04: off` to remove one."""
    least_strength: Ratio = Field(default=1e-3, ge=0, le=1)
    """If no rule is this strong, the answer is `unknown`."""

    @field_validator("sets")
    @classmethod
    def _in_order(cls, sets: dict[str, Any]) -> dict[str, Any]:
        for name, (small, middle, big) in sets.items():
            if name.lower() not in INPUTS:
                raise field_error(name, unknown("input", name, INPUTS))
            if not small[0] < middle[0] < big[0]:
                raise field_error(name, "the centres must rise from small to big")
        return {name.lower(): three for name, three in sets.items()}

    @field_validator("rules", mode="before")
    @classmethod
    def _in_letters(cls, rules: Any) -> Any:
        if not isinstance(rules, dict):
            return rules
        letters, spelt = {word: size[0] for size in SIZES for word in (size, size[0])}, {}
        for name, rule in rules.items():
            text = " ".join(map(str, rule)) if isinstance(rule, list) else str(rule)
            words = text.lower().replace(",", " ").split()
            known = str(name).upper() if str(name).upper() in RULES else str(name)
            if words in (["off"], ["false"]) and known in RULES:
                spelt[known] = "off"
            elif len(words) == len(INPUTS) and set(words) <= set(letters):
                spelt[known] = " ".join(letters[word] for word in words)
            else:
                raise field_error(name, f"give s, m or b for each of {', '.join(INPUTS)}")
        return spelt

    @model_validator(mode="after")
    def _every_rule_can_win(self) -> Self:
        rules, owners = self._rules(), {}
        if HEALTHY not in rules:
            raise field_error("rules", f"{HEALTHY} says what is healthy, so it cannot be off")
        for name, rule in rules.items():
            if owners.setdefault(rule, name) != name:
                raise field_error("rules", f"{owners[rule]} and {name} are the same rule")
        return self

    def inputs(self) -> Inputs:
        return Inputs(
            CHANNELS,
            CONVERTER_CHANNELS,
            baselines=0 if self.reference else 1,
            units=UNITS,
            readings=("sweep_time",),
        )

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        sweep = read_sweep(capture)
        values = _values(capture, sweep)
        if self.reference:
            healthy = self.reference.model_dump()
        else:
            healthy = _values(baseline[0], read_reference(baseline[0]))
        require_like_sizes(sweep, healthy["isc"], healthy["voc"])
        shared = [name for name in values if name in healthy]
        ratios = np.array([1 - values[n] / healthy[n] if n in shared else 0.0 for n in INPUTS])
        base = RuleBase.of(SETS | self.sets, self._rules())
        strengths = dict(zip(base.names, base.strengths(ratios).tolist(), strict=True))
        winner = max(strengths, key=lambda name: strengths[name])
        fault = winner if strengths[winner] >= self.least_strength else UNKNOWN
        fired = f"rule {winner} ({self._rules()[winner]}) has strength {strengths[winner]:.2g}"
        notes, memberships = [fired], {}
        for name, ratio, three in zip(INPUTS, ratios, base.memberships(ratios), strict=True):
            memberships |= {f"{name}\n{s[0]}": float(m) for s, m in zip(SIZES, three, strict=True)}
            shown = ", ".join(f"{size} {m:.2f}" for size, m in zip(SIZES, three, strict=True))
            said = f"{ratio:.3f}" if math.isfinite(ratio) else "undefined"
            notes.append(f"{name} ratio {said if name in shared else 'not measured'}: {shown}")
        time = capture.start if sweep_end(capture) is None else capture.end
        return Detection(
            [Finding(fault, time, note=fired, decided=capture.end)] if fault != HEALTHY else [],
            values
            | {f"{name}_ratio": float(r) for name, r in zip(INPUTS, ratios, strict=True)}
            | {"strength": strengths[winner]},
            notes=notes,
            plots=lambda: [
                Plot("Memberships", "input and set", bars=memberships),
                Plot("Strength of each rule", "rule", bars=strengths),
            ],
            units=_METRIC_UNITS,
        )

    def _rules(self) -> dict[str, str]:
        return {name: rule for name, rule in (RULES | self.rules).items() if rule != "off"}


def _values(capture: Capture, sweep: Sweep) -> dict[str, float]:
    values = {"pmax": sweep.pmax, "isc": sweep.isc, "voc": sweep.voc}
    if (point := operating_point(capture)) is None:
        return values
    if point.v_bat <= _NO_BATTERY * abs(point.v_conv):
        # As in the published row for F10, which alone gives the power that is delivered.
        return values | {"pmax": point.v_pv * point.i_pv, "vc": point.v_conv, "vb": math.nan}
    return values | {"vc": point.v_conv, "vb": point.v_bat}
