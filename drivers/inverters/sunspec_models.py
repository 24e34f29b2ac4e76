"""Where the standard SunSpec models keep their points. Offsets count from the ID register."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..framing import rtu
from ..framing.sunspec import EVENTS, STATES
from .inverter import Condition

COMMON, CONTROLS, MPPT = 1, 123, 160
SERIAL_NUMBER, _VERSION = slice(50, 66), slice(42, 50)
CONN_WINDOW, CONN_REVERT, CONN = 2, 3, 4
NOT_IMPLEMENTED = 0xFFFF
MPPT_HEAD, MPPT_INPUT = 10, 20
"""How many registers come before the first input of model 160, and how many each one has."""
_JOULES_PER_WH = 3600


class Point(NamedTuple):
    offset: int
    scale_offset: int | None
    """None for a float."""
    kind: str = "uint"
    """`uint`, `int`, or `energy`: a counter of watt-hours that is missing while it reads 0."""
    size: int = 1


_INVERTER = {
    "ac_current": Point(2, 6),
    "ac_voltage": Point(10, 13),
    "ac_power": Point(14, 15, "int"),
    "frequency": Point(16, 17),
    "ac_energy": Point(24, 26, "energy", 2),
    "dc_current": Point(27, 28),
    "dc_voltage": Point(29, 30),
    "dc_power": Point(31, 32, "int"),
}
_PHASES = {
    **{f"ac_current_{phase}": Point(3 + n, 6) for n, phase in enumerate("abc")},
    **{f"ac_voltage_{phase}": Point(10 + n, 13) for n, phase in enumerate("abc")},
}
_FLOAT_INVERTER = {
    "ac_current": Point(2, None, size=2),
    "ac_voltage": Point(16, None, size=2),
    "ac_power": Point(22, None, size=2),
    "frequency": Point(24, None, size=2),
    "ac_energy": Point(32, None, "energy", 2),
    "dc_current": Point(34, None, size=2),
    "dc_voltage": Point(36, None, size=2),
    "dc_power": Point(38, None, size=2),
}
_FLOAT_PHASES = {
    **{f"ac_current_{phase}": Point(4 + 2 * n, None, size=2) for n, phase in enumerate("abc")},
    **{f"ac_voltage_{phase}": Point(16 + 2 * n, None, size=2) for n, phase in enumerate("abc")},
}
MEASUREMENTS: Mapping[int, Mapping[str, Point]] = {
    701: {
        "ac_power": Point(10, 116, "int"),
        "ac_current": Point(14, 113, "int"),
        "ac_voltage": Point(16, 114),
        "frequency": Point(17, 115, "uint", 2),
        "ac_energy": Point(19, 120, "energy", 4),
    },
    101: _INVERTER,
    **dict.fromkeys((102, 103), _INVERTER | _PHASES),
    111: _FLOAT_INVERTER,
    **dict.fromkeys((112, 113), _FLOAT_INVERTER | _FLOAT_PHASES),
}
"""Where two models give the same reading, the later one here wins."""
CONDITIONS = {
    **dict.fromkeys((101, 102, 103), (38, 14)),
    **dict.fromkeys((111, 112, 113), (48, 14)),
    701: (4, 4),
}
"""The offset and count of the registers from a model's state to its last event bits."""


def mppt_points(inputs: int) -> dict[str, Point]:
    return {
        f"dc_{name}_{n + 1}": Point(MPPT_HEAD + MPPT_INPUT * n + 9 + index, 2 + index)
        for n in range(inputs)
        for index, name in enumerate(("current", "voltage", "power"))
    }


def identity(common: Sequence[int]) -> str:
    """Maker, model, serial number and version, in the order of a reply to `*IDN?`."""
    fields = (common[2:18], common[18:34], common[SERIAL_NUMBER], common[_VERSION])
    return ",".join(map(_text, fields))


def firmware(common: Sequence[int]) -> str:
    return _text(common[_VERSION])


def _text(registers: Sequence[int]) -> str:
    text = rtu.to_bytes(registers).split(b"\0")[0].decode(errors="replace")
    return "".join(filter(str.isprintable, text)).strip()


def condition(model: int, registers: Sequence[int]) -> Condition | None:
    """From the registers that `CONDITIONS` names. None if none of them is implemented."""
    number = registers[0] - (model != 701) if registers else -1
    state = STATES[number] if 0 <= number < len(STATES) else None
    # The standard's events, a reserved field, and then four of the maker's own.
    fields = [registers[at] << 16 | registers[at + 1] for at in range(2, len(registers) - 1, 2)]
    fields = {n: bits for n, bits in enumerate(fields) if n != 1 and not bits >> 31}
    if state is None and not fields:
        return None
    raised = ((n, bit) for n, bits in fields.items() for bit in range(31) if bits >> bit & 1)
    return Condition(state, frozenset(_event(*each) for each in raised))


def _event(field: int, bit: int) -> str:
    if field:
        return f"vendor_{field - 1}_bit_{bit}"
    return EVENTS[bit] if bit < len(EVENTS) else f"bit_{bit}"


def decode(points: Mapping[str, Point], registers: Sequence[int]) -> dict[str, float]:
    """Readings in SI units, without those that are not implemented or lie past the model's end."""
    readings = {}
    for name, point in points.items():
        if max(point.offset + point.size, (point.scale_offset or 0) + 1) > len(registers):
            continue
        value, is_energy = _value(point, registers), point.kind == "energy"
        if math.isfinite(value) and (value or not is_energy):
            readings[name] = value * (_JOULES_PER_WH if is_energy else 1)
    return readings


def _value(point: Point, registers: Sequence[int]) -> float:
    """NaN if it is not implemented."""
    data = rtu.to_bytes(registers[point.offset : point.offset + point.size])
    if point.scale_offset is None:
        return float(f"{struct.unpack('>f', data)[0]:.7g}")
    raw = int.from_bytes(data, signed=point.kind == "int")
    scale = int.from_bytes(rtu.to_bytes([registers[point.scale_offset]]), signed=True)
    missing = raw in (-0x8000, 0x10000**point.size - 1) or abs(scale) > 10
    return math.nan if missing else float(f"{raw}e{scale}")
