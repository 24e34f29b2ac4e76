"""The device's side of the vendor model for set-up and fault insertion."""

import struct

from ...drivers.framing import rtu
from ...drivers.framing import vendor_model as layout
from ..links.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusError
from .converter import Converter, Inserted
from .sunspec_models import Fixed

_READ_ONLY = {0, 1, layout.VERSION, layout.PROFILE, layout.INSERTED}
_FLOAT32_ROUNDING = 1e-6


class VendorModel(Fixed):
    def __init__(self, converter: Converter) -> None:
        header = [layout.MODEL_ID, layout.LENGTH, layout.LAYOUT_VERSION, converter.profile.number]
        super().__init__(*header, *[0] * (layout.LENGTH + 2 - len(header)))
        self._converter = converter
        names = converter.profile.settings
        self._settings = struct.Struct(f">{len(names)}f")
        defaults = self._settings.pack(*(converter.legal[name].default for name in names))
        self.registers[layout.SETTINGS : layout.SETTINGS + 2 * len(names)] = rtu.to_registers(
            defaults
        )

    def read(self, first: int, last: int) -> list[int]:
        self.registers[layout.INSERTED] = len(self._converter.sequenced.at(self._converter.now()))
        return super().read(first, last)

    def write(self, first: int, values: list[int]) -> None:
        last, converter = first + len(values), self._converter
        if _READ_ONLY.intersection(range(first, last)):
            raise ModbusError(ILLEGAL_ADDRESS)
        proposed = self.registers[:first] + values + self.registers[last:]
        command, proposed[layout.COMMAND] = proposed[layout.COMMAND], 0
        if command > layout.CLEAR or proposed[layout.FAULT_COUNT] > layout.FAULT_SLOTS:
            raise ModbusError(ILLEGAL_VALUE)
        # Everything is checked before anything takes effect.
        sequence = self._sequence(proposed) if command == layout.START else []
        if first < layout.FAULTS and last > layout.SETTINGS:
            converter.configure(self._legal_settings(proposed))
        if command == layout.START:
            converter.start(sequence)
        elif command == layout.CLEAR:
            converter.clear()
            proposed[layout.FAULT_COUNT] = 0
        self.registers = proposed

    def _legal_settings(self, registers: list[int]) -> dict[str, float]:
        values = self._settings.unpack_from(rtu.to_bytes(registers[layout.SETTINGS :]))
        settings = dict(zip(self._converter.profile.settings, values, strict=True))
        for name, value in settings.items():
            _, low, high = self._converter.legal[name]
            margin = _FLOAT32_ROUNDING * abs(value)
            if not low - margin <= value <= high + margin or abs(value) == float("inf"):
                raise ModbusError(ILLEGAL_VALUE)
        return settings

    def _sequence(self, registers: list[int]) -> list[tuple[float, Inserted]]:
        names = {code: name for name, code in self._converter.profile.faults.items()}
        slots = list(layout.FAULT_SLOT.iter_unpack(rtu.to_bytes(registers[layout.FAULTS :])))
        slots = slots[: registers[layout.FAULT_COUNT]]
        if any(code not in names or not abs(value) < 1e30 for code, _, value in slots):
            raise ModbusError(ILLEGAL_VALUE)
        return [(delay_us / 1e6, Inserted(names[code], value)) for code, delay_us, value in slots]
