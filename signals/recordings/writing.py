"""Writes a capture as CSV, MATLAB, NumPy or Parquet, such that `read_recording` gives it back."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..capture import Array, Capture, Channel
from ..events import Injection
from ..text import spreadsheet_text
from .arrays.tree import NAME_SUFFIX, READING_PREFIX, UNIT_SUFFIX
from .libraries import optional

_ROWS_AT_ONCE = 50_000
_DIGITS = 12
"""Of a column's largest value. Those beyond are left by arithmetic, and not measured."""
_DIGITS_OF_A_CODE = 3


@dataclass(frozen=True)
class Origin:
    """The case that a capture comes from, with its faults on the capture's own time axis."""

    plan: str = ""
    case: str = ""
    injections: Sequence[Injection] = ()

    def lines(self) -> list[str]:
        said = [f"plan: {self.plan}", f"case: {self.case}"] if self.case else []
        for n, each in enumerate(self.injections, 1):
            size = "" if each.size is None else f" of size {each.size:.{_DIGITS}g}"
            within = f" +/- {each.uncertainty:.3g} s" if each.uncertainty else ""
            said.append(f"fault {n}: {each.fault}{size} at {each.time:.{_DIGITS}g} s{within}")
        return [" ".join(line.split()) for line in said]

    def fields(self) -> dict[str, str | float]:
        # `case` alone is a keyword in MATLAB.
        said: dict[str, str | float] = {"plan_name": self.plan, "case_name": self.case}
        for n, each in enumerate(self.injections, 1):
            said |= {f"fault_{n}": each.fault, f"fault_{n}_time": each.time}
            said |= {f"fault_{n}_uncertainty": each.uncertainty}
            said |= {} if each.size is None else {f"fault_{n}_size": each.size}
        return {key: value for key, value in said.items() if value != ""}


def write_csv(capture: Capture, path: Path, origin: Origin) -> None:
    labels = [f"{name} ({c.unit})" if c.unit else name for name, c in capture.channels.items()]
    decimals = {name: _worth_writing(channel) for name, channel in capture.channels.items()}
    time_decimals = max(_decimals(capture.duration) + 1, _decimals(capture.dt) - 6)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"# {line}\n" for line in reading_lines(capture))
        writer = csv.writer(file, lineterminator="\n")
        # In a heading of its own, the origin troubles no program that expects one line of names.
        remark = [_remark(origin)] if origin.lines() else []
        writer.writerow(["time (s)", *map(_as_text, labels), *remark])
        for first in range(0, len(capture), _ROWS_AT_ONCE):
            rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(capture)))
            times = _rounded(capture.start + capture.dt * rows, time_decimals)
            columns = (_rounded(capture[name][rows], each) for name, each in decimals.items())
            writer.writerows(zip(times, *columns, strict=True))


def write_mat(capture: Capture, path: Path, origin: Origin) -> None:
    from scipy.io import savemat

    savemat(path, _variables(capture, origin), do_compression=True, oned_as="column")


def write_npz(capture: Capture, path: Path, origin: Origin) -> None:
    with path.open("wb") as file:
        np.savez_compressed(file, **_variables(capture, origin))


def write_parquet(capture: Capture, path: Path, origin: Origin) -> None:
    arrow, parquet = (optional(name, "writing Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    units = [("time", "s"), *((name, channel.unit) for name, channel in capture.channels.items())]
    fields = [arrow.field(name, arrow.float64(), metadata={"unit": unit}) for name, unit in units]
    said = origin.fields() | {f"reading {_identifier(k)}": v for k, v in capture.readings.items()}
    schema = arrow.schema(fields, {key: str(value) for key, value in said.items()})
    columns = [capture.time, *(capture[name] for name in capture.channels)]
    with path.open("wb") as file:
        parquet.write_table(arrow.table(columns, schema=schema), file, compression="zstd")


def reading_lines(capture: Capture) -> list[str]:
    return [f"reading {_identifier(k)} = {float(v)!r}" for k, v in capture.readings.items()]


def _worth_writing(channel: Channel) -> int:
    """Decimals. An instrument rounds the scale that it states, which leaves noise in the last."""
    peak = float(np.abs(channel.values).max(initial=0, where=np.isfinite(channel.values)))
    if channel.codes.dtype.kind not in "iu" or not 0 < abs(channel.gain) < math.inf:
        return _decimals(peak)
    return min(_decimals(peak), _DIGITS_OF_A_CODE - math.floor(math.log10(abs(channel.gain))))


def _decimals(largest: float) -> int:
    return min(_DIGITS - math.ceil(math.log10(largest or 1)), 22)  # 1e22 is still exact


def _rounded(values: Array, decimals: int) -> list[float]:
    return (values.round(decimals) + 0.0).tolist()  # which turns -0.0 into 0.0


def _remark(origin: Origin) -> str:
    """Spreadsheets in some languages split it at semicolons, and no part may become a formula."""
    text = f"# {'; '.join(origin.lines())}".replace('"', "'")
    return "".join(map(spreadsheet_text, re.split(r"(?<=[,;])", text)))


def _as_text(label: str) -> str:
    return spreadsheet_text(" ".join(label.split()))


def _identifier(name: str) -> str:
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)[:48]
    return plain if plain[:1].isalpha() else f"ch{plain}"


def _variables(capture: Capture, origin: Origin) -> dict[str, Any]:
    variables: dict[str, Any] = {"time": capture.time, "time_unit": "s", "dt": capture.dt}
    variables |= origin.fields()
    for name, channel in capture.channels.items():
        key = _identifier(name)
        while {key, key + NAME_SUFFIX} & {*variables, "file", "allow_pickle"}:  # numpy's arguments
            key += "_"
        variables[key] = channel.values
        if channel.unit:
            variables[key + UNIT_SUFFIX] = channel.unit
        if key != name:
            variables[key + NAME_SUFFIX] = name
    return variables | {READING_PREFIX + _identifier(k): v for k, v in capture.readings.items()}
