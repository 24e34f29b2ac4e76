"""A converter as a chain of SunSpec models."""

from collections.abc import Iterator

from ...drivers.framing.sunspec import TRIP_MODELS
from ..links.modbus import ILLEGAL_ADDRESS, ModbusDevice, ModbusError
from .converter import Converter
from .sunspec_meters import DerAc, FloatInverter, Inverter, Mppt
from .sunspec_models import Common, ConnectPoint, Controls, Fixed, Model
from .sunspec_trips import Trips
from .unit import Unit
from .vendor_model import VendorModel

_BASE = 40000


def _models(unit: Unit) -> list[Model]:
    if isinstance(unit, Converter) and not unit.stock:
        return [Inverter(unit), Controls(unit), Mppt(unit), DerAc(unit), VendorModel(unit)]
    controls = [ConnectPoint(unit)] if unit.connect_point else []
    if unit.stock == "700":
        return [*controls, DerAc(unit), *(Trips(unit, kind) for kind in TRIP_MODELS)]
    return [FloatInverter(unit) if unit.stock == "float" else Inverter(unit), *controls, Mppt(unit)]


class SunSpecInverter(ModbusDevice):
    def __init__(self, unit: Unit) -> None:
        super().__init__(tcp=bool(unit.stock))
        self._common = Common(unit)
        self._chain = [Fixed(0x5375, 0x6E53), self._common, *_models(unit), Fixed(0xFFFF, 0)]
        self.unit = self._common.unit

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
