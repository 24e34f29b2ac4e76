"""Picks the Modbus framing that an address asks for."""

from .modbus import ModbusLink, ModbusOptions
from .modbus_rtu import RtuLink
from .modbus_tcp import TcpLink
from .transcript import Transcript


def modbus_link(role: str, options: ModbusOptions, transcript: Transcript) -> ModbusLink:
    return (TcpLink if options.is_tcp else RtuLink)(role, options, transcript)
