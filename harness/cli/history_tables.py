"""History as tables that fit a terminal. CSV and JSON have the columns that these leave out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from ...db.records import VERDICTS
from ...db.sql.grouping import worst_first
from ...signals.units import format_quantity
from .output import fitted_table

Row = Mapping[str, Any]


def verdicts(rows: Sequence[Row]) -> Iterator[str]:
    """A table for each run and plan, under a line that says where it ran. The worst come first."""
    by_run = sorted(rows, key=lambda row: row["run"])
    for _, group in groupby(by_run, lambda row: (row["run"], row["plan"])):
        own = list(group)
        first = own[0]
        yield f"run {first['run']}, {_when(first['started'])}: {first['plan']} on {_bench(first)}"
        if labels := _labels(first, first["run_status"]):
            yield f"  {labels}"
        own.sort(key=lambda row: VERDICTS.index(row["verdict"]))
        delay = "onset" if any(row["onset"] is not None for row in own) else "latency"
        cells = (
            (row["verdict"], row["case"], row["detector"], _result(row), _time(row[delay]))
            for row in own
        )
        yield fitted_table(("verdict", "case", "detector", "found", delay), cells) + "\n"


def rates(keys: Sequence[str], rows: Sequence[Any]) -> str:
    columns: dict[str, Callable[[Row], Any]] = {key: lambda row, k=key: row[k] for key in keys}
    if "detector" not in keys:
        columns |= {n: lambda row, n=n: row[n] for n in ("cases", "passed", "failed", "errors")}
        columns["pass rate"] = lambda row: _share(row["pass_rate"])
    else:
        columns |= {
            "failed": lambda row: f"{row['failed'] + row['errors']}/{row['cases']}",
            "missed": lambda row: row["missed"],
            "found": lambda row: _share(row["detection_rate"]),
            "named": lambda row: _share(row["naming_rate"]),
            "alarms": lambda row: _share(row["false_alarm_rate"]),
            "latency": lambda row: _time(row["latency_mean"]),
        }
        if any(row["onset_mean"] is not None for row in rows):
            columns["onset"] = lambda row: _time(row["onset_mean"])
    cells = ([cell(row) for cell in columns.values()] for row in worst_first(keys, rows))
    return fitted_table(list(columns), cells)


def runs(rows: Sequence[Row]) -> str:
    cells = (
        (
            row["run"],
            _when(row["started"]),
            row["verdict"] or row["status"],
            f"{row['passed']}/{row['planned']}",
            f"{', '.join(row['plans']) or 'nothing'} on {_bench(row)}"
            + "".join(f"; {labels}" for labels in [_labels(row, row["status"])] if labels),
        )
        for row in rows
    )
    return fitted_table(("run", "started", "verdict", "passed", "what"), cells)


def flaky(rows: Sequence[Row]) -> str:
    cells = (
        (
            f"{row['plan']}/{row['case']}",
            row["bench"],
            row["dut"] or None,
            f"{row['passed']}/{row['runs']}",
            row["flips"],
            _when(row["last_flip"]),
        )
        for row in rows
    )
    return fitted_table(("case", "bench", "dut", "passed", "flips", "last flip"), cells)


def _bench(row: Row) -> str:
    return f"{row['bench']} ({'emulated' if row['emulated'] else 'real'})"


def _labels(row: Row, status: str) -> str:
    named = {"device": row["dut"], "firmware": row["firmware"], "tags": " ".join(row["tags"])}
    marks = ["REPLAY"] * bool(row["replay"]) + [status] * (status != "finished")
    return ", ".join(marks + [f"{name} {value}" for name, value in named.items() if value])


def _result(row: Row) -> str | None:
    """What the detector did, in a few words."""
    if row["detector_verdict"] in (None, "error"):
        return row["detector_verdict"]
    parts = [f"{row['detected']}/{row['injected']}"] * bool(row["injected"])
    if alarms := row["false_alarms"]:
        parts.append(f"{alarms} false alarm{'s' * (alarms != 1)}")
    own = {row["verdict"]: "", "skipped": " unjudged"}.get(row["detector_verdict"])
    return (", ".join(parts) or "nothing") + (f" {row['detector_verdict']}" if own is None else own)


def _when(moment: Any) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def _time(seconds: float | None) -> str | None:
    return None if seconds is None else format_quantity(float(f"{seconds:.3g}"), "s")


def _share(ratio: float | None) -> str | None:
    # Rounding must not make one miss in many thousands look like perfection.
    return None if ratio is None else f"{min(100 * ratio, 100 if ratio == 1 else 99.9):.3g}%"
