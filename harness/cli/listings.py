"""Rows of history as CSV or JSON, written as the rows arrive."""

import csv
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import islice
from typing import Any

from ...signals.text import spreadsheet_text
from ...signals.units import format_quantity
from .output import as_json

Rows = Iterable[Mapping[str, Any]]
_JSON_BATCH = 500


def print_json(rows: Rows) -> None:
    rows, separator = iter(rows), ""
    sys.stdout.write("[")
    while batch := list(islice(rows, _JSON_BATCH)):
        sys.stdout.write(separator + as_json(batch)[1:-1])
        separator = ", "
    print("]")


def print_csv(columns: Sequence[str], rows: Rows) -> None:
    getattr(sys.stdout, "reconfigure", dict)(encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(sys.stdout)
    writer.writerow(columns)
    writer.writerows([_csv_cell(row[name]) for name in columns] for row in rows)


def readable(name: str, value: Any) -> Any:
    if isinstance(value, float):
        return f"{100 * value:.4g} %" if name.endswith("_rate") else format_quantity(value, "s")
    return (", ".join(value) if isinstance(value, list) else value) if value != "" else None


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, str):
        return spreadsheet_text(value)
    return value.isoformat(timespec="microseconds") if isinstance(value, datetime) else value
