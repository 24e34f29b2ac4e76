"""Dates and times of day as text. Cells that differ only in their digits share one form."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..capture import Array

DAY_S = 86400
LONGEST = 48
"""Characters in a stamp."""
NO_DATE, TWO_FIELDS = 0, -1
"""Date codes for a time alone. `12:30` is given as hours and minutes, but may be neither."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}[./]?"
_TIME = (
    r"(?:(?P<h>0{1,3}):(?P<m>00?)(?::(?P<s>00?)(?:[.,:/](?P<f>0+))?)?"
    r"|(?P<m2>0{1,3}):(?P<s2>00)[.,](?P<f2>0+))s?"
)
_AFTER = r" ?(?P<noon>[AP]M)? ?(?:Z|UTC|[A-Z]{2,3}T)?(?:(?P<sign>[-+])(?P<zh>00):?(?P<zm>00)?)?"
_DATES = (
    r"(?P<a>0000)[-/. 年](?P<b>00?)[-/. 月](?P<c>00?)日?",
    r"(?P<a>00?)(?P<mark>[-/. ])(?P<b>00?)(?P=mark)(?P<c>0000|00)",
    rf"(?P<c>00?)[-/. ]{{0,2}}{_MONTH}[-/., ]{{0,2}}(?P<a>0000|00)",
    rf"{_MONTH}[-/ ]+(?P<c>00?)[-/, ]+(?P<a>0000)",
    rf"(?P<a>0000)[-/ ]{_MONTH}[-/ ](?P<c>00?)",
)
_PACKED_DATE = "(?P<a>0000)(?P<b>00)(?P<c>00)[T _:-]"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_FORMS = (
    rf"(?:(?P<days>0+) days?,? )?{_TIME}{_AFTER}",
    *(rf"{_WEEKDAY}{date}(?:[T ,_:-]+{_TIME}{_AFTER})?" for date in _DATES),
    rf"{_PACKED_DATE}{_TIME}{_AFTER}",
    rf"{_PACKED_DATE}(?P<h>00)(?P<m>00)(?P<s>00)?(?:[.,](?P<f>0+))?{_AFTER}",
    rf"{_WEEKDAY}{_MONTH} +(?P<c>00?) {_TIME} (?P<a>0000)",
)
_MAY_BE_ONE = re.compile(r"0:0|0[-/. 年]00?[-/. 月]0|0{8}[T _:-]0{4}|" + "|".join(_MONTHS), re.I)
_ZEROS = str.maketrans("123456789", "0" * 9)
_DATE, _HOUR, _SECONDS = range(3)
_FIELDS = {
    "a": (_DATE, 10**6),
    "b": (_DATE, 10**4),
    "c": (_DATE, 1),
    "h": (_HOUR, 1),
    "days": (_SECONDS, DAY_S),
    **dict.fromkeys(("m", "m2", "zm"), (_SECONDS, 60)),
    **dict.fromkeys(("s", "s2", "f", "f2"), (_SECONDS, 1)),
    "zh": (_SECONDS, 3600),
}
_MOST_FORMS = 64
"""In one block of rows."""


@dataclass(frozen=True)
class _Form:
    terms: list[list[tuple[int, float]]]
    """For the date's code, the hour and the seconds: the place and the weight of each digit."""
    date: int
    noon: str

    def read(self, characters: Array) -> tuple[Any, Any]:
        digits = (characters - np.uint8(48)).T
        # Most weights are zero, and a matrix product would wake a pool of threads for nothing.
        date, hour, seconds = (
            sum((weight * digits[place] for place, weight in terms), np.float64(0))
            for terms in self.terms
        )
        if self.noon:
            hour = hour % 12 + 12 * (self.noon == "PM")
        return 3600 * hour + seconds, date + self.date


def is_stamp(cell: str) -> bool:
    return len(cell) < LONGEST and bool(_form(cell.translate(_ZEROS)))


def stamp(cell: str) -> tuple[float, float] | None:
    """The seconds into the day and the date's code, if `cell` is a date, a time of day or both."""
    if len(cell) >= LONGEST or not (form := _form(cell.translate(_ZEROS))):
        return None
    seconds, date = form.read(np.frombuffer(cell.encode("ascii", "replace"), np.uint8))
    return float(seconds), float(date)


def stamps(cells: Array) -> tuple[Array, Array] | None:
    """`stamp` for an array of byte strings. None unless every one of them is a stamp."""
    width = int(np.strings.str_len(cells).max())
    if not 0 < width < LONGEST:
        return None
    characters = cells.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    digits = characters - np.uint8(48)
    shapes = (characters - digits * (digits < 10)).view(f"S{width}").ravel()
    seconds, dates = np.empty((2, len(cells)))
    left = np.ones(len(cells), bool)
    for _ in range(_MOST_FORMS):
        shape = shapes[left.argmax()]
        if not (form := _form(shape.decode("latin-1"))):
            return None
        alike = shapes == shape
        rows = slice(None) if alike.all() else alike
        seconds[rows], dates[rows] = form.read(characters[rows, : len(shape)])
        if not (left := left & ~alike).any():
            return seconds, dates
    return None


def date_fields(codes: Array) -> tuple[Array, Array, Array]:
    """A date's three numbers as written. With a month in words they are year, month and day."""
    return codes // 10**6, codes // 10**4 % 100, codes % 10**4


@lru_cache(1024)
def _form(shape: str) -> _Form | None:
    if not _MAY_BE_ONE.search(shape):
        return None
    matches = (re.fullmatch(rf"[\s']*{form}\s*", shape, re.IGNORECASE) for form in _FORMS)
    if not (found := next(filter(None, matches), None)):
        return None
    parts = {name: text for name, text in found.groupdict().items() if text}
    terms: list[list[tuple[int, float]]] = [[], [], []]
    for name in filter(_FIELDS.get, parts):
        (sum_, size), (first, end) = _FIELDS[name], found.span(name)
        size *= -1 if name[0] == "z" and parts["sign"] == "+" else 1
        units_place = first - 1 if name[0] == "f" else end - 1
        terms[sum_] += ((n, size * 10.0 ** (units_place - n)) for n in range(first, end))
    date = NO_DATE
    if "month" in parts:
        century = 2000 * (len(parts["a"]) == 2)
        date = century * 10**6 + (_MONTHS.index(parts["month"].lower()) + 1) * 10**4
    elif "h" in parts and not parts.keys() & {"a", "s", "noon", "sign", "days"}:
        date = TWO_FIELDS
    return _Form(terms, date, parts.get("noon", "").upper())
