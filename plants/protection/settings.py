"""The country settings that the emulated unit's firmware offers.

They are written apart from the grid codes that judge it, so that a slip in either shows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

Kind = Literal["over_voltage", "under_voltage", "over_frequency", "under_frequency", "rocof"]


class Stage(NamedTuple):
    """Trips after `time_s` beyond `level`, which is in per unit, hertz or hertz a second."""

    kind: Kind
    level: float
    time_s: float
    mean_s: float = 0.0
    """If given, the stage watches the mean over this long."""


class Pause(NamedTuple):
    """Between these per-unit voltages, output stops after `after_s` with no trip."""

    low: float
    high: float
    after_s: float = 0.02


@dataclass(frozen=True)
class Country:
    stages: Mapping[str, Stage]
    frequency: float
    voltage_window: tuple[float, float]
    frequency_window: tuple[float, float]
    delay_s: float
    ramp_s: float
    pauses: tuple[Pause, ...] = ()
    deadlines: bool = False
    """Whether a stage's time is the longest allowed, so that the unit aims a little earlier."""
    droop_from: float = 0.036
    """Hertz above nominal."""
    droop: float = 0.05


def _ieee(
    ov1_s: float, uv1: tuple[float, float], uv2: tuple[float, float], *pauses: Pause
) -> Country:
    stages = {
        "OV2": Stage("over_voltage", 1.2, 0.16),
        "OV1": Stage("over_voltage", 1.1, ov1_s),
        "UV1": Stage("under_voltage", *uv1),
        "UV2": Stage("under_voltage", *uv2),
        "OF2": Stage("over_frequency", 62.0, 0.16),
        "OF1": Stage("over_frequency", 61.2, 300.0),
        "UF1": Stage("under_frequency", 58.5, 300.0),
        "UF2": Stage("under_frequency", 56.5, 0.16),
    }
    return Country(stages, 60.0, (0.917, 1.05), (59.5, 60.1), 300.0, 300.0, pauses, True)


_IEEE_2003 = {
    "OV2": Stage("over_voltage", 1.2, 0.16),
    "OV1": Stage("over_voltage", 1.1, 1.0),
    "UV1": Stage("under_voltage", 0.88, 2.0),
    "UV2": Stage("under_voltage", 0.5, 0.16),
    "OF2": Stage("over_frequency", 60.5, 0.16),
    "UF2": Stage("under_frequency", 59.3, 0.16),
}
_G98 = {
    "OV2": Stage("over_voltage", 1.19, 0.6),
    "OV1": Stage("over_voltage", 1.14, 1.1),
    "UV1": Stage("under_voltage", 0.8, 2.6),
    "OF": Stage("over_frequency", 52.0, 0.6),
    "UF1": Stage("under_frequency", 47.5, 20.1),
    "UF2": Stage("under_frequency", 47.0, 0.6),
}
_VDE = {
    "OV2": Stage("over_voltage", 1.25, 0.14),
    "OV1": Stage("over_voltage", 1.1, 0.14, 600.0),
    "UV1": Stage("under_voltage", 0.8, 3.04),
    "UV2": Stage("under_voltage", 0.45, 0.34),
    "OF": Stage("over_frequency", 51.5, 0.14),
    "UF1": Stage("under_frequency", 47.5, 0.14),
}
_AUSTRALIA = {
    "OV2": Stage("over_voltage", 1.1957, 0.12),
    "OV1": Stage("over_voltage", 1.1522, 1.5),
    "OV-MEAN": Stage("over_voltage", 1.1217, 1.0, 600.0),
    "UV1": Stage("under_voltage", 0.7826, 10.5),
    "UV2": Stage("under_voltage", 0.3043, 1.5),
    "OF": Stage("over_frequency", 52.0, 0.12),
    "UF1": Stage("under_frequency", 47.0, 1.5),
}
_BRITAIN = Country(_G98, 50.0, (0.8, 1.14), (47.5, 52.0), 20.0, 0.0, droop_from=0.4, droop=0.1)

COUNTRIES = {
    "ieee-1547-cat-i": _ieee(2.0, (0.7, 2.0), (0.45, 0.16), Pause(0.0, 0.5, 0.13)),
    "ieee-1547-cat-ii": _ieee(2.0, (0.7, 10.0), (0.45, 0.16), Pause(0.0, 0.3, 0.13)),
    "ieee-1547-cat-iii": _ieee(
        13.0, (0.88, 21.0), (0.5, 2.0), Pause(0.0, 0.5), Pause(1.1, math.inf)
    ),
    "ieee-1547-2003": replace(_ieee(1.0, (0.88, 2.0), (0.5, 0.16)), stages=_IEEE_2003),
    "g98": _BRITAIN,
    "g99": replace(_BRITAIN, stages=_G98 | {"ROCOF": Stage("rocof", 1.0, 0.7)}),
    "vde-ar-n-4105": Country(
        _VDE,
        50.0,
        (0.85, 1.1),
        (47.5, 50.1),
        60.0,
        600.0,
        (Pause(0.0, 0.8, 0.04), Pause(1.15, math.inf, 0.04)),
        droop_from=0.2,
    ),
    "as-nzs-4777": Country(
        _AUSTRALIA,
        50.0,
        (0.8913, 1.1),
        (47.5, 50.15),
        60.0,
        360.0,
        (Pause(0.0, 0.7826, 0.1), Pause(1.1304, math.inf, 0.1)),
        droop_from=0.25,
        droop=0.04,
    ),
}
