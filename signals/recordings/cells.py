"""How one line of text splits into cells, and how one cell becomes a number."""

import csv
import re
from dataclasses import dataclass
from functools import cache

from .labels import si_unit

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_PADDING = " \t'\"\ufeff\u200b\x1a"
_MISSING = re.compile(
    r"|[-+]?(nan|inf(inity)?|∞|1\.#\w+)|n/?a|null|none|-+|\*+|#[a-z/0]+[!?]?|over(load)?", re.I
)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_]{1,7}|%|°C)")


@dataclass(frozen=True)
class Dialect:
    separator: str | None = ","
    """None stands for any run of white space."""
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if '"' not in line:
            cells = line.split(self.separator)
        else:
            line = line if self.separator else line.replace("\t", " ").strip()
            try:
                [cells] = csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True)
            except csv.Error:
                cells = [line]
        return [cell.strip().strip(_PADDING) for cell in cells]

    def number(self, cell: str) -> float | None:
        """None unless `cell` is a number, perhaps with its thousands grouped."""
        cell = cell if cell.isascii() else cell.translate(_PLAIN)
        if len(cell) > 400 or not _number_pattern(self.decimal).fullmatch(cell):
            return None
        digits = re.sub(f"[^-+0-9eEdD{self.decimal}]", "", cell)
        return float(digits.replace(",", ".").lower().replace("d", "e"))

    def quantity(self, cell: str) -> tuple[float, str] | None:
        """A number, or one with its own unit (`12 mV`), in base units."""
        if (value := self.number(cell)) is not None:
            return value, ""
        found = _WITH_UNIT.fullmatch(cell[:80].translate(_PLAIN))
        if found and (value := self.number(found[1])) is not None and (unit := si_unit(found[2])):
            return value * unit[1], unit[0]
        return None


@cache
def _number_pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{',' if decimal == '.' else '.'} ']\d{{3}})+"
    mantissa = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{mantissa})(?:[eE][-+]?\d+|[dD][-+]\d+)?", re.ASCII)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_mistyped(cell: str) -> bool:
    """Text that was more likely meant as a number than as a word."""
    return bool(re.search(r"^[-+]?\d+\S*\d|\d[.,．]\d|^\S?[.,]\d", cell))
