"""Modbus devices that we did not write: pymodbus's servers."""

import asyncio
import contextlib
import threading

from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


@contextlib.contextmanager
def pymodbus_server(registers=(0,), coils=(False,) * 16, unit=1, rtu=False):
    """Gives its address, and a pymodbus client with which to look behind the driver's back."""
    bits = [SimData(0, values=list(coils), datatype=DataType.BITS)]
    words = [SimData(40000, values=list(registers), datatype=DataType.REGISTERS)]
    framer = FramerType.RTU if rtu else FramerType.SOCKET
    loop = asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()

    async def start():
        device = SimDevice(unit, simdata=(bits, bits, words, words))
        server = ModbusTcpServer(device, framer=framer, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    port = server.transport.sockets[0].getsockname()[1]
    try:
        with ModbusTcpClient("127.0.0.1", port=port, framer=framer, timeout=20) as client:
            yield f"{'socket' if rtu else 'tcp'}://127.0.0.1:{port}", client
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
