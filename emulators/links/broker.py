"""An MQTT broker inside this process, on loopback only."""

import asyncio
import contextlib
import logging
from functools import partial

from amqtt.broker import Broker

_LONGEST_SHUTDOWN_S = 2.0


class EmbeddedBroker:
    """amqtt behind a listener of our own, so that the system picks the port without a race."""

    def __init__(self) -> None:
        self._connections: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}
        self._running: tuple[Broker, asyncio.Server] | None = None

    async def start(self, port: int = 0) -> int:
        """The port on which it listens."""
        for name in ("amqtt", "transitions"):  # they log every client that hangs up
            logging.getLogger(name).setLevel(logging.CRITICAL)
        anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        broker = Broker({"listeners": {"default": {"type": "external"}}, "plugins": anonymous})
        await broker.start()
        server = await asyncio.start_server(partial(self._accept, broker), "127.0.0.1", port)
        self._running = broker, server
        return server.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        if self._running is None:
            return
        (broker, server), self._running = self._running, None
        server.close()
        for writer in self._connections:
            writer.transport.abort()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_SHUTDOWN_S):
                await asyncio.gather(*self._connections.values(), return_exceptions=True)
        await broker.shutdown()

    def _accept(
        self, broker: Broker, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        async def serve() -> None:
            with contextlib.suppress(Exception):  # whatever a client sent, it only loses its line
                await broker.stream_connected(reader, writer, "default")
            writer.close()
            del self._connections[writer]

        self._connections[writer] = asyncio.create_task(serve())
