"""A relay board with one Modbus coil for each relay."""

from ..links.modbus import ModbusOptions
from ..links.modbus_links import modbus_link
from ..links.transcript import Transcript
from .switch import Switch, SwitchOptions


class CoilOptions(SwitchOptions, ModbusOptions):
    """The relays of a board, and how it is reached."""


class ModbusCoils(Switch):
    """Modbus coils on `tcp://`, a serial port or a `socket://` gateway."""

    options_type = CoilOptions

    def __init__(self, role: str, options: CoilOptions, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self.link = modbus_link(role, options, transcript)
        self._unit = options.unit

    async def connect(self) -> str:
        for relay in self.options.relays.values():
            await self.is_closed(relay.number)
        return f"Modbus coils,unit {self._unit}"  # few boards can say more

    async def close(self) -> None:
        await self.link.close()

    async def move(self, number: int, closed: bool) -> None:
        await self.link.write_coil(number, closed)

    async def is_closed(self, number: int) -> bool:
        return await self.link.read_coil(number)
