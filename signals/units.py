"""Quantities as people type them (`20 kHz`, `4,7 µF`, `10 %`), in SI base units."""

import math
import re
from functools import lru_cache

_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_SMALL, _LARGE = ("p", "n", "u", "m", ""), ("m", "", "k", "M", "G")
# Only prefixes that a test bench can meet, so that `50 MV` is questioned rather than believed.
_PREFIXED = {
    "s": _SMALL,
    "F": _SMALL,
    "H": _SMALL,
    "V": (*_SMALL, "k"),
    "A": (*_SMALL, "k"),
    "m": ("m", ""),
    "Hz": _LARGE,
    "W": ("u", *_LARGE),
    "ohm": ("u", *_LARGE),
    "Nm": _LARGE,
}
_SPELLINGS: dict[str, tuple[str, float]] = {
    **{
        prefix + unit: (unit, 10.0 ** _PREFIXES[prefix])
        for unit, prefixes in _PREFIXED.items()
        for prefix in prefixes
    },
    **{f"{p}{rate}": ("Hz", 10.0 ** _PREFIXES[p]) for p in _LARGE[1:] for rate in ("S/s", "Sa/s")},
    **{unit: (unit, 1.0) for unit in ("dB", "deg", "degC", "K", "W/m2", "m/s", "rad/s", "A/K")},
    **{unit: (unit, 1.0) for unit in ("V/K", "Hz/s")},
    **dict.fromkeys(("pu", "p.u.", "p.u"), ("pu", 1.0)),
    **{f"{p}N{dot}m": ("Nm", 10.0 ** _PREFIXES[p]) for p in _LARGE for dot in "-.*\u00b7\u22c5"},
    **dict.fromkeys(("rpm", "r/min", "rev/min", "1/min"), ("rad/s", math.pi / 30)),
    **dict.fromkeys(("degree", "degrees"), ("deg", 1.0)),
    **dict.fromkeys(("rad", "radian", "radians"), ("deg", 180 / math.pi)),
    "mrad": ("deg", 0.18 / math.pi),
    "deg/s": ("rad/s", math.pi / 180),
    "km/h": ("m/s", 1 / 3.6),
    "%": ("", 0.01),
    "ppm": ("", 1e-6),
    "sec": ("s", 1.0),
    "min": ("s", 60.0),
    "h": ("s", 3600.0),
}
_SYMBOLS = {"µ": "u", "μ": "u", "\u03a9": "ohm", "\u2126": "ohm", "°": "deg", "²": "2", "^": ""}
_PLAIN = str.maketrans({**_SYMBOLS, "\u2212": "-", "\u00a0": " ", "\u202f": " "})
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def parse_unit(text: str) -> tuple[str, float]:
    """The base unit that `text` spells and the factor to it: `kHz` gives ("Hz", 1000)."""
    spelling = text.translate(_PLAIN).replace(" ", "")
    if spelling in _SPELLINGS:
        return _SPELLINGS[spelling]
    folded = spelling.lower().replace("ohms", "ohm")
    matches = [known for known in _SPELLINGS if known.lower() == folded]
    if not matches:
        raise ValueError(f"unknown unit '{text}'")
    could_be_mega = spelling[0] == "M" and folded in ("mv", "ma")
    if len(matches) > 1 or could_be_mega:
        raise ValueError(f"the letter case of '{text}' is ambiguous; write {' or '.join(matches)}")
    return _SPELLINGS[matches[0]]


def base_unit(unit: str) -> tuple[str, float]:
    """Like `parse_unit`, but a unit that is not known here is its own base."""
    try:
        return parse_unit(unit)
    except ValueError:
        return unit, 1.0


def conversion(unit: str, wanted: str) -> float:
    """The factor from one unit to another of the same kind."""
    (kind, factor), (wanted_kind, wanted_factor) = base_unit(unit), base_unit(wanted)
    if kind != wanted_kind:
        raise ValueError(f"{unit or 'a plain number'} cannot be converted to {wanted or 'a ratio'}")
    return factor / wanted_factor


def split_quantity(value: object) -> tuple[float, str | None]:
    """A quantity's size in base units, and that unit (None for a bare number)."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a number, not {value!r}")
    return _split(value)


@lru_cache(maxsize=1024, typed=True)
def _split(value: float | str) -> tuple[float, str | None]:
    match = _QUANTITY.fullmatch(str(value).translate(_PLAIN).strip())
    if not match:
        raise ValueError(f"expected a number, not {value!r}")
    digits, spelling = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        thousands, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise ValueError(f"'{digits}' is ambiguous; write {thousands} or {decimal}")
    unit, factor = parse_unit(spelling) if spelling else (None, 1.0)
    size = float(digits.replace(",", "."))
    if factor != 1:
        size = float(f"{size * factor:.15g}")  # so that 60 ms is exactly 0.06
    if not math.isfinite(size):
        raise ValueError(f"{value!r} is too large")
    return size, unit


def parse_quantity(value: object, unit: str) -> float:
    """The size of `value` in `unit`. A bare number is taken to be in that unit already."""
    size, found = split_quantity(value)
    if found not in (None, unit):
        wanted = f"a value in {unit}" if unit else "a plain number or a percentage"
        raise ValueError(f"expected {wanted}, not {value!r}")
    return size


def format_quantity(value: float, unit: str) -> str:
    """Four significant digits with the handiest prefix: 0.06 s gives `60 ms`."""
    prefix = ""
    if unit in _PREFIXED and value and math.isfinite(value):
        fitting = [p for p in _PREFIXED[unit] if abs(value) >= 0.99995 * 10.0 ** _PREFIXES[p]]
        prefix = fitting[-1] if fitting else _PREFIXED[unit][0]
    return f"{value / 10.0 ** _PREFIXES[prefix]:.4g} {prefix}{unit}".strip()
