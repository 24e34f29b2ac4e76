"""Time that is spread over several columns of numbers, or counted in a unit that is not named."""

import re

import numpy as np

from ..capture import Array
from ..errors import InputError
from .dates import SERIAL_DAYS, day_numbers, numbered_dates
from .labels import folded, is_time, listed, si_unit
from .recording import Options
from .stamps import DAY_S
from .table import Column, Table

_PARTS = {
    "year": "year|yr|yyyy|jahr",
    "month": "month|mon?|monat",
    "day": "day|dd|tag",
    "day of the year": "doy|jday|dayofyear",
    "hour": "hours?|hr|hh|stunde",
    "minute": "minutes?|min",
    "second": "seconds?|sec|ss|sekunde",
}
_CLOCK_S = {"hour": 3600, "minute": 60, "second": 1}
_FRACTION = re.compile(
    r"(frac(tion(al)?)?|sub)(of)?(s|secs?|seconds?)?|(secs?|seconds?)frac(tion)?"
    r"|(?P<unit>(milli|micro|nano|[munμ])?(s|secs?|seconds?))"
)
_EPOCH_YEARS_S = (0.9e9, 4.2e9)
"""1998 to 2103."""
_EPOCH_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_DAY_COUNTS = {"a spreadsheet's": SERIAL_DAYS, "MATLAB's": (726_834, 767_011)}
"""1990 to 2100."""
_NO_UNIT = re.compile(r"|utc|unix|epoch|posix|local", re.IGNORECASE)


def join_parts(table: Table) -> None:
    """Make one column of a calendar's columns, and of whole seconds and their fractions."""
    _join_calendar(table)
    _join_day_fraction(table)
    _join_second_fraction(table)
    times = [c for c in table.columns if c.unit == "s" or is_time(c.name)]
    idle = [c for c in times if c.stamped and _is_idle(c.values, alone=len(times) == 1)]
    if idle and len(idle) < len(table.columns):
        table.columns = [column for column in table.columns if column not in idle]
        table.notes.append(f"left out, timing no single sample: {listed(c.name for c in idle)}")


def to_seconds(time: Column, options: Options) -> str:
    """Convert a time column that names no known unit, and say what was assumed."""
    called = f"the time '{time.name}'" if time.name else "the time"
    if time.unit == "s":
        return f"{called} has its own unit, so --time-unit is not used" * bool(options.time_unit)
    if options.time_unit:
        unit, factor = si_unit(options.time_unit) or ("", 1.0)
        if unit != "s":
            raise InputError(
                f"--time-unit takes ns, us, ms, s, min, h or d, not {options.time_unit}"
            )
        time.values, time.unit = time.values * factor, "s"
        return ""
    if not _NO_UNIT.fullmatch(time.unit):
        raise InputError(
            f"the time column '{time.name}' is in '{time.unit}', which is no known unit of time; "
            f"give --time-unit, or --time none and the sample rate with --rate"
        )
    kind, time.unit = "seconds", ""
    if counted := _counted(time):
        (kind, time.values), time.unit = counted, "s"
    return f"{called} has no unit, and is read as {kind}; --time-unit changes that"


def _counted(time: Column) -> tuple[str, Array] | None:
    """What the size of the numbers shows them to be, and the seconds from the first."""
    values = time.values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for name, size in _EPOCH_UNITS.items():
        if _EPOCH_YEARS_S[0] < low / size and high / size < _EPOCH_YEARS_S[1]:
            return f"{name} since 1970", (values - low) / size
    for form, size in (("YYYYMMDDhhmmss", 1), ("YYYYMMDDhhmm", 100)):
        if low * size > 1.97e13 and high * size < 2.1e13:
            month, day, hour, minute = (values * size // 10**n % 100 for n in (8, 6, 4, 2))
            days = day_numbers(values * size // 1e10, month, day)
            seconds = DAY_S * days + 3600 * hour + 60 * minute + values * size % 100
            return form, seconds - np.fmin.reduce(seconds)
    for name, (first, last) in _DAY_COUNTS.items():
        if first < low < high < last and _steps_like_days(time):
            return f"{name} count of days", _seconds_in(values)
    return None


def _seconds_in(days: Array) -> Array:
    seconds = (days - np.fmin.reduce(days)) * DAY_S
    return seconds.round(0 if np.nanmedian(np.abs(np.diff(seconds))) > 9.5 else 4)


def _steps_like_days(time: Column) -> bool:
    """45356 may also be seconds since midnight, but people choose intervals that are round."""
    if re.search("dat[eu]|excel|serial", time.name.lower()):
        return True
    steps = np.abs(np.diff(time.values))
    usual = np.nanmedian(steps)
    step = float(steps[np.abs(steps - usual) <= 0.5 * usual].mean()) if usual else 0.0
    step = step or float(np.nanmean(steps))

    def is_round(seconds: float) -> bool:
        return abs(float(f"{seconds:.2g}") - seconds) < 1e-3 * seconds

    return is_round(step * DAY_S) and not is_round(step)


def _join_calendar(table: Table) -> None:
    parts = {
        part: column
        for column in reversed(table.columns)
        for part, names in _PARTS.items()
        if re.fullmatch(names, folded(column.name)) and not column.stamped
    }
    values = {part: column.values for part, column in parts.items()}
    clock = [part for part in _CLOCK_S if part in parts and ("hour" in parts or part == "hour")]
    dated = [c for c in table.columns if c.stamped]
    if {"year", "month", "day"} <= parts.keys():
        days = day_numbers(values["year"], values["month"], values["day"])
    elif {"year", "day of the year"} <= parts.keys():
        days = day_numbers(values["year"], np.array(1), np.array(1)) + values["day of the year"]
    elif clock and len(dated) == 1 and not (dated[0].values % DAY_S).any():
        days, parts = dated[0].values / DAY_S, {"date": dated[0], **{p: parts[p] for p in clock}}
    elif len(clock) > 1 and not dated:
        days, parts = np.zeros(len(values["hour"])), {part: parts[part] for part in clock}
    else:
        return
    parts = {part: c for part, c in parts.items() if part in clock or part not in _CLOCK_S}
    used = [column for column in table.columns if column in parts.values()]
    others = [c for c in table.columns if c not in used and (c.stamped or is_time(c.name))]
    if others and (clock or not others[0].stamped or others[0].values.max() >= DAY_S):
        return  # the calendar only repeats a time that is there
    seconds = DAY_S * (days - days[0]) + (others[0].values if others else 0)
    for part in clock:
        seconds = seconds + values[part] * (1 if parts[part].unit == "s" else _CLOCK_S[part])
    used += others[:1]
    time = Column("time", "s", seconds - seconds[0], stamped=True)
    table.columns = [time, *(column for column in table.columns if column not in used)]
    table.notes.append(f"the time is put together from {listed(c.name for c in used)}")


def _join_day_fraction(table: Table) -> None:
    """A spreadsheet's date and time of day, saved without their number formats."""
    dates = {c: c.values / DAY_S for c in table.columns if c.stamped} | numbered_dates(table)
    time = next((c for c in table.columns if is_time(c.name) and not c.unit), None)
    if len(dates) != 1 or not time or not 0 <= time.values.min() <= time.values.max() < 1:
        return
    [(date, days)] = dates.items()
    if not (days % 1).any() and _steps_like_days(time):
        time.values, time.unit = _seconds_in(days + time.values), "s"
        table.columns.remove(date)
        table.notes.append(f"'{time.name}' is added to '{date.name}' as parts of a day")


def _join_second_fraction(table: Table) -> None:
    for n, column in enumerate(table.columns):
        if (part := _fraction(column)) is None:
            continue
        # A column that is only called `ms` belongs to the one before it.
        near = table.columns[:n][::-1] + table.columns[n + 1 :]
        for whole in near if "frac" in column.name.lower() else near[: min(n, 1)]:
            timed = whole.unit == "s" or is_time(whole.name)
            if timed and not (np.nan_to_num(whole.values) % 1).any():
                whole.values, whole.unit = whole.values - whole.values[0] + part, "s"
                table.columns.remove(column)
                table.notes.append(
                    f"'{column.name}' is added to '{whole.name}' as parts of a second"
                )
                return


def _fraction(column: Column) -> Array | None:
    if not (named := _FRACTION.fullmatch(folded(column.name))):
        return None
    if column.unit != "s" and (column.unit or len(column.name) < 3):
        return None  # such as the voltage `Us`
    spelt = None if column.unit else si_unit(named["unit"] or "")
    seconds = column.values * (spelt[1] if spelt else 1)
    return seconds if np.fmin.reduce(seconds) >= 0 and np.fmax.reduce(seconds) < 1 else None


def _is_idle(seconds: Array, alone: bool) -> bool:
    """One stamp for all the rows, or a bare date beside a finer time."""
    steps = np.diff(seconds)
    return not steps.any() or (not alone and not steps.all() and not (steps % DAY_S).any())
