"""An emulated converter's SunSpec identity and controls. Offsets count from the ID register."""

import math

from ...drivers.framing import rtu
from ..links.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusError
from .converter import Converter
from .unit import STOCK_UNIT, Unit

NO_UNSIGNED, NO_SIGNED = 0xFFFF, 0x8000


class Model:
    """A run of registers, read-only unless a subclass says otherwise."""

    size: int

    def read(self, first: int, last: int) -> list[int]:
        raise NotImplementedError

    def write(self, first: int, values: list[int]) -> None:
        raise ModbusError(ILLEGAL_ADDRESS)


class Fixed(Model):
    def __init__(self, *registers: int) -> None:
        self.registers, self.size = list(registers), len(registers)

    def read(self, first: int, last: int) -> list[int]:
        return self.registers[first:last]


def text(value: str, size: int) -> list[int]:
    return rtu.to_registers(value.encode().ljust(2 * size, b"\0"))


class Common(Fixed):
    """Model 1. Only the device's Modbus address can be written."""

    _ADDRESS = 66

    def __init__(self, unit: Unit) -> None:
        name = text("Emulated stock inverter", 16)
        if isinstance(unit, Converter) and not unit.stock:
            name = text(f"Emulated converter, profile {unit.profile.number}", 16)
        strings = [*text("faultlab", 16), *name, *text("", 8), *text("1", 8), *text("EMULATED", 16)]
        super().__init__(1, 66, *strings, STOCK_UNIT if unit.stock else 1, NO_SIGNED)

    @property
    def unit(self) -> int:
        return self.registers[self._ADDRESS]

    def write(self, first: int, values: list[int]) -> None:
        if (first, len(values)) != (self._ADDRESS, 1):
            raise ModbusError(ILLEGAL_ADDRESS)
        if not 1 <= values[0] <= 247:
            raise ModbusError(ILLEGAL_VALUE)
        self.registers[first] = values[0]


class ConnectPoint(Fixed):
    """Model 123 at its least: `Conn` alone is implemented, and all else is read-only."""

    _CONN = 4

    def __init__(self, unit: Unit) -> None:
        signed = (10, 15, 16, 17, 23, 24, 25)
        super().__init__(
            123, 24, *(NO_SIGNED if n in signed else NO_UNSIGNED for n in range(2, 26))
        )
        self._unit = unit

    def read(self, first: int, last: int) -> list[int]:
        self.registers[self._CONN] = int(self._unit.is_connected())
        return super().read(first, last)

    def write(self, first: int, values: list[int]) -> None:
        if (first, len(values)) != (self._CONN, 1):
            raise ModbusError(ILLEGAL_ADDRESS)
        if values[0] > 1:
            raise ModbusError(ILLEGAL_VALUE)
        self._unit.connected.set(self._unit.now(), bool(values[0]))


class Controls(Fixed):
    """Model 123. The connection and the power limit act on the plant, at once.

    Each function's last register enables it, and a write to any of them starts its timer anew.
    """

    _CONN, _LIMIT, _LIMITED, _SCALE_FACTORS = 4, 5, 9, 23
    _FUNCTIONS = ((2, 3, 4), (5, 7, 9), (10, 12, 14), (15, 19, 22))  # first, revert time, enable
    _LEGAL = {
        **dict.fromkeys((4, 9, 14, 22), (0, 1)),
        **dict.fromkeys((15, 16, 17), (-100, 100)),
        5: (0, 100),
        10: (-1000, 1000),
        21: (0, 3),
    }

    def __init__(self, converter: Converter) -> None:
        super().__init__(123, 24, 0, 0, 0, 100, 0, 0, 0, 0, 1000, *[0] * 12, 0, -3 & 0xFFFF, 0)
        self._converter = converter
        self._ends: dict[int, float] = {}

    def read(self, first: int, last: int) -> list[int]:
        self._refresh()
        return super().read(first, last)

    def write(self, first: int, values: list[int]) -> None:
        last = first + len(values)
        if first < 2 or last > self._SCALE_FACTORS:
            raise ModbusError(ILLEGAL_ADDRESS)
        for offset, value in enumerate(values, start=first):
            low, high = self._LEGAL.get(offset, (-0x8000, 0x7FFF))
            if not low <= value - 2 * (value & 0x8000) <= high:
                raise ModbusError(ILLEGAL_VALUE)
        self._refresh()
        self.registers[first:last] = values
        for start, revert, enable in self._FUNCTIONS:
            if first <= enable and last > start:
                self._apply(enable, bool(self.registers[enable]), self.registers[revert])

    def _apply(self, enable: int, on: bool, revert_s: int) -> None:
        converter = self._converter
        if enable == self._CONN:
            converter.connect(on, revert_s)
        elif enable == self._LIMITED:
            converter.limit_power(self.registers[self._LIMIT] / 100 if on else None, revert_s)
        else:
            self._ends[enable] = converter.now() + (revert_s or math.inf)

    def _refresh(self) -> None:
        converter = self._converter
        self.registers[self._CONN] = int(converter.is_live())
        self.registers[self._LIMITED] = int(converter.power_limit.at(converter.now()) is not None)
        for enable, end in self._ends.items():
            self.registers[enable] &= converter.now() < end
