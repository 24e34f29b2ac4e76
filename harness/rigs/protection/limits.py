"""Limits on measured values, whose uncertainty counts against a pass."""

import math

from ....db.records import Limit
from ....signals.units import format_quantity


def bounded(
    subject: str,
    name: str,
    measured: tuple[float, float],
    low: float | None = None,
    high: float | None = None,
    unit: str = "s",
) -> Limit:
    """Passes only if the whole of a value and its uncertainty lies within the bounds."""
    value, doubt = measured
    least, most = -math.inf if low is None else low, math.inf if high is None else high
    message = f"{name} is {shown(value, unit)} +/- {shown(doubt, unit, 2)}"
    if least <= value - doubt and value + doubt <= most:
        return Limit(subject, name, "pass", message, value, low, high, unit, doubt)
    nearer = least if value - least < most - value else most
    if value + doubt < least or value - doubt > most:
        message += f", {'below' if value < least else 'above'} {shown(nearer, unit)}"
        return Limit(subject, name, "fail", message, value, low, high, unit, doubt)
    message += f", which is inconclusive: too close to {shown(nearer, unit)} to tell"
    return Limit(subject, name, "error", message, value, low, high, unit, doubt)


def fact(subject: str, name: str, complaint: str, otherwise: str = "") -> Limit:
    """Passes unless there is a complaint."""
    return Limit(subject, name, "fail" if complaint else "pass", complaint or otherwise)


def shown(value: float, unit: str = "s", digits: int = 6) -> str:
    if not unit:
        return f"{100 * value:.3g} %"
    return (
        f"{value:.{digits}g} s"
        if abs(value) >= 10 and unit == "s"
        else format_quantity(float(f"{value:.{digits}g}"), unit)
    )
