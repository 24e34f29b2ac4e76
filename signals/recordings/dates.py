"""From columns of dates and times of day to seconds. One date order holds for a whole column."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..capture import Array
from ..errors import InputError, choose
from .labels import folded, listed
from .recording import Options
from .stamps import DAY_S, TWO_FIELDS, date_fields
from .table import Column, Table

_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
"""Where the year, the month and the day stand."""
SERIAL_DAYS = (32_874, 73_051)
"""A spreadsheet's numbers for 1990 and 2100."""
_SERIAL_1970 = 25_569


@dataclass(frozen=True)
class Dates:
    """What a column of stamps holds besides its seconds into the day."""

    codes: Array
    example: str
    heading: str = ""


def settle_stamps(table: Table, stamped: Mapping[Column, Dates], options: Options) -> None:
    """Turn the `stamped` columns into seconds from the first stamp, joining dates to times."""
    if codes := [c for c, d in stamped.items() if _is_no_date(c, d)]:
        table.columns = [column for column in table.columns if column not in codes]
        table.notes.append(f"left out, holding no dates: {listed(c.name for c in codes)}")
        stamped = {column: dates for column, dates in stamped.items() if column not in codes}
    days = {c: _days(d, table, options) for c, d in stamped.items() if (d.codes > 0).any()}
    calendars = {c: d for c, d in days.items() if not np.nan_to_num(c.values).any()}
    calendars |= numbered_dates(table)
    places = {column: n for n, column in enumerate(table.columns)}
    for column in [column for column in stamped if column not in days]:
        if calendars:
            nearest = min(calendars, key=lambda other: abs(places[other] - places[column]))
            days[column] = calendars[nearest]
            table.columns = [other for other in table.columns if other is not nearest]
        else:
            column.values = _without_dates(column, stamped[column], table)
    first_day = next((_first(each) for each in days.values()), 0.0)
    for column, each in days.items():
        column.values = column.values + DAY_S * (each - first_day)
    kept = [column for column in table.columns if column in stamped]
    origin = _first(kept[0].values) if kept else 0.0
    for column in kept:
        column.values, column.unit, column.stamped = column.values - origin, "s", True


def day_numbers(year: Array, month: Array, day: Array) -> Array:
    """Days since 1970, or NaN where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    known = (month >= 1) & (month <= 12) & (day >= 1) & (year > 1000) & (year < 10_000)
    months = np.where(known, 12 * (year - 1970) + month - 1, 0).astype(np.int64).view("M8[M]")
    first, following = (
        (months + np.timedelta64(n, "M")).astype("M8[D]").view(np.int64) for n in (0, 1)
    )
    return np.where(known & (day <= following - first), first + day - 1, np.nan)


def _first(values: Array) -> float:
    return float(values[np.isfinite(values).argmax()])


def numbered_dates(table: Table) -> dict[Column, Array]:
    """The days in columns of dates that read as numbers: 20240305, or a spreadsheet's 45356."""
    found = {}
    for column in table.columns:
        dates = column.values
        if folded(column.name) not in ("date", "datum", "yyyymmdd") or column.unit:
            continue
        if (dates > 1e7).all():
            found[column] = day_numbers(dates // 1e4, dates // 100 % 100, dates % 100)
        elif ((dates > SERIAL_DAYS[0]) & (dates < SERIAL_DAYS[1]) & (dates % 1 == 0)).all():
            found[column] = dates - _SERIAL_1970
    return {column: days for column, days in found.items() if np.isfinite(days).all()}


def _is_no_date(column: Column, dates: Dates) -> bool:
    """A version or a part number, such as 12-34-56, only looks like one."""
    fields = date_fields(dates.codes[:1])
    days = [day_numbers(*(fields[n] for n in places)) for places in _ORDERS.values()]
    return bool(dates.codes[0] > 0 and not column.values.any() and np.isnan(days).all())


def _days(dates: Dates, table: Table, options: Options) -> Array:
    rows = np.flatnonzero(np.diff(dates.codes, prepend=np.nan))  # where the date changes
    fields = date_fields(dates.codes[rows])
    given, orders = np.isfinite(dates.codes[rows]), list(_ORDERS)
    if np.nanmax(fields[0]) > 99:
        orders = ["year-first"]
    elif options.dates:
        orders = [choose("date order", options.dates, _ORDERS)]
    read = {order: day_numbers(*(fields[n] for n in _ORDERS[order])) for order in orders}
    valid = {order: days[given] for order, days in read.items() if np.isfinite(days[given]).all()}
    if not valid:
        row = max(int(rows[(np.isnan(days) & given).argmax()]) for days in read.values())
        raise InputError(
            f"{table.place(row)}: there is no such date, when all are read "
            f"{' or '.join(orders)}; correct it"
        )
    order = _likeliest(valid, dates, table.notes)
    return np.repeat(read[order], np.diff(rows, append=len(dates.codes)))


def _likeliest(valid: Mapping[str, Array], dates: Dates, notes: list[str]) -> str:
    steps = {order: np.diff(days) for order, days in valid.items()}
    first = next(iter(steps))
    if all(np.array_equal(each, steps[first]) for each in steps.values()):
        return first
    daily = [order for order, each in steps.items() if (np.abs(each) <= 1).all()]
    one_way = [order for order, each in steps.items() if each.min() >= 0 or each.max() <= 0]
    dotted = re.match(r"\d+\.\d+\.\d{4}", dates.example) and "day-first" in one_way
    likely = daily or (["day-first"] if dotted else one_way) or list(steps)
    if any(not np.array_equal(steps[order], steps[likely[0]]) for order in likely):
        flags = " or ".join(f"--dates {order}" for order in likely)
        raise InputError(f"dates such as '{dates.example}' are ambiguous; give {flags}")
    notes.append(
        f"dates such as '{dates.example}' are read {likely[0].replace('-', ' ')}; "
        f"--dates changes that"
    )
    return likely[0]


def _without_dates(column: Column, dates: Dates, table: Table) -> Array:
    """Times that start again at midnight or, if they show no hours, on the hour."""
    seconds, short = column.values, dates.codes == TWO_FIELDS
    period = 3600 if re.fullmatch(r"\d+:\d+[.,]\d+", dates.example) else DAY_S
    if short.any():
        heading = dates.heading.lower()
        minutes = bool(re.search(r"m:s|min:s", heading)) or (dates.codes == 0).any()
        if not minutes and not re.search(r"h:m", heading):
            minutes = np.nanmax(seconds) > DAY_S
            fields = "minutes and seconds" if minutes else "hours and minutes"
            table.notes.append(
                f"times such as '{dates.example}' are read as {fields}; --rate changes that"
            )
        seconds, period = (
            (np.where(short, seconds / 60, seconds), 3600) if minutes else (seconds, DAY_S)
        )
    steps = np.diff(seconds, prepend=seconds[:1])
    if np.nanmax(seconds) > period:
        return seconds
    direction = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    return seconds + direction * period * np.cumsum(direction * steps < -period / 2)
