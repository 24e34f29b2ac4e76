"""The times that users give: `2026-03-14`, `2026-03`, `yesterday`, `7d`."""

import re
from datetime import UTC, date, datetime, time, timedelta

from ...signals.errors import InputError
from ..records import now

When = str | date | None
"""A text as above, a date or a datetime. Without a zone it is local time."""

_AGO = re.compile(r"(\d+(?:\.\d+)?) *(s|min|h|d|w|y)(?: ago)?")
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "y": 365.25 * 86400}
_DAYS_BACK = {"today": 0, "yesterday": 1}


def span(name: str, when: str | date) -> tuple[datetime, datetime]:
    """Where it begins, and the first moment after it: a date is a whole day, month or year."""
    text = when.isoformat() if isinstance(when, date) else str(when).strip()
    try:
        first, after = _span(text.lower())
        return first.astimezone(UTC), after.astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{name}: '{text}' is not a time; give one such as 2026-03, 2026-03-14, "
            f"2026-03-14T08:00, yesterday, or an age in s, min, h, d, w or y such as 7d"
        ) from None


def _span(text: str) -> tuple[datetime, datetime]:
    if ago := _AGO.fullmatch(text):
        moment = now() - timedelta(seconds=float(ago[1]) * _SECONDS[ago[2]])
        return moment, moment
    if text in _DAYS_BACK:
        text = str(date.today() - timedelta(_DAYS_BACK[text]))
    if re.fullmatch(r"\d{4}", text):
        return datetime(int(text), 1, 1), datetime(int(text) + 1, 1, 1)
    if re.fullmatch(r"\d{4}-\d\d?", text):
        first = datetime.strptime(text, "%Y-%m")
        return first, (first + timedelta(31)).replace(day=1)
    if re.fullmatch(r"\d{4}-\d\d-\d\d|\d{8}", text):
        first = datetime.combine(date.fromisoformat(text), time())
        return first, first + timedelta(1)
    moment = datetime.fromisoformat(text.upper())
    return moment, moment + timedelta(microseconds=1)
