"""Column types that make SQLite and PostgreSQL take, and give back, the same values."""

import json
import math
import re
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

_JSON_STRING_OR_NON_FINITE = re.compile(r'"(?:[^"\\]|\\.)*"|NaN|Infinity')


class UnreadableError(ValueError):
    """A stored value is not one that faultlab could have written."""


class Utc(sa.TypeDecorator[datetime]):
    """Stored as UTC without a zone."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def result_processor(self, dialect: sa.Dialect, coltype: Any) -> Any:
        return _time_from


def _time_from(value: Any) -> datetime | None:
    """SQLite gives text."""
    if value is None or isinstance(value, datetime):
        return value and value.replace(tzinfo=UTC)
    try:
        return datetime.fromisoformat(value + "+00:00")
    except (TypeError, ValueError):
        raise UnreadableError(f"{value!r} is not a time") from None


class Text(sa.TypeDecorator[str]):
    """PostgreSQL refuses a NUL, and both refuse a lone surrogate, so those are spelled out."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.replace("\0", r"\x00").encode(errors="backslashreplace").decode()


class Real(sa.TypeDecorator[float]):
    """NaN is stored as NULL, as SQLite would have it anyway."""

    impl = sa.Double
    cache_ok = True

    def process_bind_param(self, value: float | None, dialect: sa.Dialect) -> float | None:
        return None if value is None or math.isnan(value) else float(value)


def to_json(value: Any) -> str:
    """Strict JSON: NaN becomes null, and infinity a number too large to read as anything else."""
    text = json.dumps(value)
    if "NaN" not in text and "Infinity" not in text:
        return text
    spellings = {"NaN": "null", "Infinity": "1e999"}
    return _JSON_STRING_OR_NON_FINITE.sub(lambda found: spellings.get(found[0], found[0]), text)


class InSqlite(FunctionElement[bool]):
    """A condition that only helps SQLite's planner. Elsewhere it is true."""

    type = sa.Boolean()
    inherit_cache = True
    _is_implicitly_boolean = True


@compiles(InSqlite)
def _only_in_sqlite(element: InSqlite, compiler: Any, **options: Any) -> str:
    is_sqlite = compiler.dialect.name == "sqlite"
    return compiler.process(element.clauses, **options) if is_sqlite else "true"
