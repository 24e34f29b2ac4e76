"""What a header's `key, value` lines say about the time base and the channels."""

import re
from collections.abc import Sequence

from ..errors import InputError
from .cells import Dialect
from .labels import folded, si_unit, split_label

_INTERVAL = re.compile(
    r"(sampl(e|ing)|time|t)(interval|period|step|increment|inc|resolution)|interval|increment"
    r"|d[tx]|delta[tx]|xinc(r(ement)?)?|horiz(ontal)?interval|hresolution|wfincrement|ts|timeperpoint"
)
_RATE = re.compile(r"(sampl(e|ing)|scan|acquisition)(rate|freq(uency)?)|rate|fs|srate")
_START = re.compile(r"start(time)?|[tx](0|start|zero|org|origin)|hoffset|wfstartoffset")
_UNITS = re.compile(r"(vert(ical)?|y|v|channel)?units?(label|string)?")
_TIME_UNITS = re.compile(r"(hor(izontal|z)|x|h|time)units?(label)?")
_NAMES = re.compile(r"source|waveformsource|tracename|channelname")
_LENGTH = re.compile(r"recordlength|segmentsize|blocksize|(number|no)?(of)?(samples|points)")
_KEY_AND_VALUE = re.compile(r"([^\W\d][^:=]{0,60}?)\s*[:=]\s*(\S.*)")
_SPACED = re.compile(r"([^\W\d]\D{0,60}?0?)\s+([-+.]?\d.*)")
_CHANNEL_PREFIX = re.compile(r"^[A-Za-z]\w{0,20}:\s*")


class Metadata:
    """Each key's values, from `key,value,value`, `key: value` and `key = value`."""

    def __init__(self, rows: Sequence[Sequence[str]], dialect: Dialect) -> None:
        self._dialect = dialect
        self._entries: list[tuple[str, str, list[str]]] = []
        for row in rows:
            cells = [cell.strip("#%* \t") for cell in row if cell.strip("#%* \t")]
            if len(cells) > 3 and cells[::2] == cells[:1] * (len(cells) // 2):
                cells = [cells[0], *cells[1::2]]  # each channel's settings stand side by side
            if cells and (spaced := _SPACED.fullmatch(cells[0])) and not set(":=") & set(cells[0]):
                self._add(spaced[1], [spaced[2], *cells[1:]])
            if len(cells) > 1:
                self._add(cells[0], cells[1:])
            for n, cell in enumerate(cells):
                if pair := _KEY_AND_VALUE.fullmatch(cell):
                    self._add(pair[1], [pair[2], *cells[n + 1 :]])

    def interval(self) -> float | None:
        if intervals := self._numbers(_INTERVAL, "s"):
            return _agreed(intervals)
        rates = [rate for rate in self._numbers(_RATE, "Hz") if rate > 0]
        return _agreed([1 / rate for rate in rates]) if rates else None

    def start(self) -> float:
        return next(iter(self._numbers(_START, "s")), 0.0)

    def length(self) -> float:
        keyed = (values for key, _, values in self._entries if _LENGTH.fullmatch(folded(key)))
        numbers = (self._number(values[0]) for values in keyed)
        return next((number[0] for number in numbers if number), 0)

    def has_volts_per_division(self) -> bool:
        return bool(self._words(re.compile("verticalscale")))

    def time_unit(self) -> str:
        return next(iter(self._words(_TIME_UNITS)), "")

    def units(self) -> list[str]:
        return self._words(_UNITS)

    def names(self) -> list[str]:
        return self._words(_NAMES)

    def readings(self) -> dict[str, float]:
        """Lines such as `reading irradiance = 1000`, as `export` writes them."""
        named = ((key.partition(" "), values[0]) for key, _, values in self._entries)
        numbers = {k[2]: self._number(v) for k, v in named if k[0].lower() == "reading" and k[2]}
        return {name: found[0] for name, found in numbers.items() if found and "=" not in name}

    def _add(self, label: str, values: list[str]) -> None:
        key, unit = split_label(label.rstrip(":= "))
        self._entries.append((key, unit, [_CHANNEL_PREFIX.sub("", value) for value in values]))

    def _words(self, keys: re.Pattern[str]) -> list[str]:
        return [
            v for key, _, values in self._entries if keys.fullmatch(folded(key)) for v in values
        ]

    def _number(self, cell: str) -> tuple[float, str] | None:
        spelt = re.fullmatch(r"([-+.,\d]+(?:[eE][-+]?\d+)?)\s*(.*)", cell)
        if not spelt or re.fullmatch(r"[1-9]\d{0,2},\d{3}", spelt[1]):
            return None
        grouped = self._dialect.decimal == "," and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", spelt[1])
        readers = () if grouped else (self._dialect, Dialect(), Dialect(decimal=","))
        values = (reader.number(spelt[1]) for reader in readers)
        return next(((value, spelt[2]) for value in values if value is not None), None)

    def _numbers(self, keys: re.Pattern[str], wanted: str) -> list[float]:
        """A value in a unit that is not understood is no value."""
        found = []
        for key, key_unit, cells in self._entries:
            if not keys.fullmatch(folded(key)):
                continue
            for cell, following in zip(cells, [*cells[1:], ""], strict=True):
                if not (number := self._number(cell)):
                    break
                if re.match(r"\d{3}(?![\d.eE])", following) and following[:3] != cell:
                    break  # the comma of 10,000 has split the number
                unit_follows = si_unit(following) or re.fullmatch(r"[^\W\d_]{1,4}(/s)?", following)
                spelling = number[1] or (following if unit_follows else key_unit)
                unit, factor = (si_unit(spelling) or ("", 1.0)) if spelling else (wanted, 1.0)
                found += [number[0] * factor] * (unit == wanted)
        return found


def _agreed(intervals: list[float]) -> float:
    if max(intervals) - min(intervals) > 1e-3 * abs(max(intervals)):
        raise InputError(
            f"its header states sample intervals from {min(intervals):g} s to "
            f"{max(intervals):g} s; save the channels of each rate in a file of their own"
        )
    return intervals[0]
