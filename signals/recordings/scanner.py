"""A compiled reader of plain rows of numbers, for files long enough to repay loading numba."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from ..capture import Array
from .stamps import LONGEST

_WIDEST = 60
"""Powers of ten beyond this are left to numpy."""
_MOST_MANTISSA = 10**17
_EXACT = [Fraction(10) ** power for power in range(-_WIDEST, _WIDEST + 1)]
_POWERS = np.array([(float(each), float(each - Fraction(float(each)))) for each in _EXACT])
_NEWLINE, _SPACE, _TAB, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _E = b'\n \t"+-09e'


def scan(block: str, separator: str | None, decimal: str, wanted: Array) -> Array | None:
    """The columns marked in `wanted`, or None unless every line is plainly like every other."""
    text = np.frombuffer(block.removesuffix("\n").encode() + b"\n", np.uint8)
    table = np.empty((np.count_nonzero(wanted), np.count_nonzero(text == _NEWLINE)))
    read = _scan(text, ord(separator or " "), ord(decimal), wanted, _POWERS, table)
    return table.T if read else None


def text_cells(block: str, separator: str, width: int, places: list[int]) -> Iterator[Array]:
    """Some columns of a block that `scan` has read, as byte strings cut to a stamp's length."""
    text = np.frombuffer(block.removesuffix("\n").encode() + b"\n" + bytes(LONGEST), np.uint8)
    ends = np.flatnonzero((text == ord(separator)) | (text == _NEWLINE))
    starts = np.append(0, ends[:-1] + 1)
    for place in places:
        first = starts[place::width]
        lengths = ends[place::width] - first
        size = int(lengths.max().clip(1, LONGEST))
        cells = sliding_window_view(text, size)[first]
        cells *= np.arange(size) < lengths[:, None]
        yield cells.view(f"S{size}").ravel()


@njit(inline="always")
def _halves(value: float) -> tuple[float, float]:
    spread = 134217729.0 * value  # Dekker's split: products of halves are exact
    high = spread - (spread - value)
    return high, value - high


@njit(inline="always")
def _scaled(mantissa: Any, power: float, remainder: float) -> float:
    """The product in twice the precision, so that it rounds as `float` would."""
    whole = float(mantissa)
    (a, b), (c, d), product = _halves(whole), _halves(power), whole * power
    error = ((a * c - product) + a * d + b * c) + b * d
    return product + (error + whole * remainder + (mantissa - int(whole)) * power)


def _lines(
    text: Array, separator: int, decimal: int, wanted: Array, powers: Array, table: Array
) -> bool:
    at = 0
    for row in range(table.shape[1]):
        column = 0
        for cell in range(len(wanted)):
            while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
                at += 1
            if wanted[cell]:
                negative = text[at] == _MINUS
                at += negative or text[at] == _PLUS
                mantissa = digits = exponent = decimals = 0
                while _ZERO <= text[at] <= _NINE or (text[at] == decimal and not decimals):
                    if text[at] == decimal:
                        decimals = 1
                    elif mantissa < _MOST_MANTISSA:
                        mantissa = 10 * mantissa + (text[at] - _ZERO)
                        digits, exponent = digits + 1, exponent - decimals
                    else:
                        exponent += 1 - decimals
                    at += 1
                if text[at] | 32 == _E:
                    sign = -1 if text[at + 1] == _MINUS else 1
                    at += 1 + (sign < 0 or text[at + 1] == _PLUS)
                    first, power = at, 0
                    while _ZERO <= text[at] <= _NINE and power < 1000:
                        power = 10 * power + (text[at] - _ZERO)
                        at += 1
                    digits, exponent = digits * (at > first), exponent + sign * power
                if not digits or abs(exponent) > _WIDEST:
                    return False
                place = exponent + _WIDEST
                value = _scaled(mantissa, float(powers[place, 0]), float(powers[place, 1]))
                table[column, row] = -value if negative else value
                column += 1
            else:
                while text[at] != separator and text[at] != _NEWLINE:
                    if text[at] == _QUOTE or text[at] == _TAB:
                        return False
                    at += 1
            end = at
            while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
                at += 1
            if cell == len(wanted) - 1:
                ended = text[at] == _NEWLINE
            elif separator == _SPACE:
                ended, at = at > end and text[at] != _NEWLINE, at - 1
            else:
                ended = text[at] == separator
            if not ended:
                return False
            at += 1
    return True


try:
    _scan = njit(cache=True)(_lines)
except RuntimeError:  # there is nowhere to keep the compiled code
    _scan = njit(_lines)
