"""Where the standard SunSpec models keep their points. Offsets count from the ID register."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..framing import rtu

COMMON, CONTROLS, MPPT = 1, 123, 160
CONN_WINDOW, CONN = 2, 4
MPPT_HEAD, MPPT_INPUT = 10, 20
"""How many registers come before the first input of model 160, and how many each one has."""
_JOULES_PER_WH = 3600


class Point(NamedTuple):
    offset: int
    scale_offset: int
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
MEASUREMENTS: Mapping[int, Mapping[str, Point]] = {
    701: {
        "ac_power": Point(10, 116, "int"),
        "ac_current": Point(14, 113, "int"),
        "ac_voltage": Point(16, 114),
        "frequency": Point(17, 115, "uint", 2),
        "ac_energy": Point(19, 120, "energy", 4),
    },
    101: _INVERTER,
    103: _INVERTER | _PHASES,
}
"""Where two models give the same reading, the later one here wins."""


def mppt_points(inputs: int) -> dict[str, Point]:
    return {
        f"dc_{name}_{n + 1}": Point(MPPT_HEAD + MPPT_INPUT * n + 9 + index, 2 + index)
        for n in range(inputs)
        for index, name in enumerate(("current", "voltage", "power"))
    }


def identity(common: Sequence[int]) -> str:
    """Maker, model, serial number and version, in the order of a reply to `*IDN?`."""
    fields = (common[2:18], common[18:34], common[50:66], common[42:50])
    texts = (rtu.to_bytes(field).split(b"\0")[0].decode(errors="replace") for field in fields)
    return ",".join("".join(filter(str.isprintable, text)).strip() for text in texts)


def decode(points: Mapping[str, Point], registers: Sequence[int]) -> dict[str, float]:
    """Readings in SI units, without those that are not implemented or lie past the model's end."""
    readings = {}
    for name, (offset, scale_offset, kind, size) in points.items():
        if max(offset + size, scale_offset + 1) > len(registers):
            continue
        data = rtu.to_bytes(registers[offset : offset + size])
        raw = int.from_bytes(data, signed=kind == "int")
        scale = int.from_bytes(rtu.to_bytes([registers[scale_offset]]), signed=True)
        missing = raw in (-0x8000, 0x10000**size - 1) or (kind == "energy" and raw == 0)
        if not missing and abs(scale) <= 10:
            readings[name] = float(f"{raw}e{scale}") * (_JOULES_PER_WH if kind == "energy" else 1)
    return readings
