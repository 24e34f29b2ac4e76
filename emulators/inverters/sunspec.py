"""A converter as a chain of SunSpec models."""

from collections.abc import Iterator

from ..links.modbus import ILLEGAL_ADDRESS, ModbusDevice, ModbusError
from .converter import Converter
from .sunspec_meters import DerAc, Inverter, Mppt
from .sunspec_models import Common, Controls, Fixed, Model
from .vendor_model import VendorModel

_BASE = 40000


class SunSpecInverter(ModbusDevice):
    def __init__(self, converter: Converter) -> None:
        self._common = Common(converter)
        self._chain: list[Model] = [
            Fixed(0x5375, 0x6E53),
            self._common,
            Inverter(converter),
            Controls(converter),
            Mppt(converter),
            DerAc(converter),
            VendorModel(converter),
            Fixed(0xFFFF, 0),
        ]

    def read(self, address: int, count: int) -> list[int]:
        registers = []
        for model, first, last in self._overlaps(address, count):
            registers += model.read(first, last)
        if len(registers) != count:
            raise ModbusError(ILLEGAL_ADDRESS)
        return registers

    def write(self, address: int, values: list[int]) -> None:
        for model, first, last in self._overlaps(address, len(values)):
            if last - first == len(values):
                model.write(first, values)
                self.unit = self._common.unit
                return
        raise ModbusError(ILLEGAL_ADDRESS)

    def _overlaps(self, address: int, count: int) -> Iterator[tuple[Model, int, int]]:
        """Each model that the registers touch, with the offsets that they cover in it."""
        start = _BASE
        for model in self._chain:
            first, last = max(address - start, 0), min(address + count - start, model.size)
            if first < last:
                yield model, first, last
            start += model.size
