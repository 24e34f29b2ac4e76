"""A relay board with one Modbus coil for each relay."""

from ..links.modbus import ILLEGAL_ADDRESS, ModbusDevice, ModbusError
from .relays import RelayBox


class ModbusCoils(ModbusDevice):
    def __init__(self, box: RelayBox) -> None:
        super().__init__(tcp=not box.on_rtu)
        self._box = box

    def read_coil(self, address: int) -> bool:
        return self._box.is_closed(self._present(address))

    def write_coil(self, address: int, on: bool) -> None:
        self._box.move(self._present(address), on)

    def _present(self, address: int) -> int:
        if not self._box.has(address):
            raise ModbusError(ILLEGAL_ADDRESS)
        return address
