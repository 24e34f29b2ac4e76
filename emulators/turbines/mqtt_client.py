"""Puts a turbine rig's controller on a broker, well or badly."""

import asyncio
import contextlib
import itertools
import logging
import socket
from collections.abc import Coroutine
from typing import Any

import aiomqtt

from ...drivers.framing import turbine_messages as wire
from ..links.misbehaviour import LinkFault, LinkFaults
from .controller import Controller

_TICK_S, _TICKS_PER_STATUS, _RECONNECT_S, _FIRST_CONNECTION_S = 0.1, 5, 0.02, 60.0
_QUIET = logging.Logger("faultlab.emulators.turbine", logging.CRITICAL)
_LINK_FAULTS: tuple[LinkFault, ...] = ("late", "lost", "truncated", "corrupt", "echo", "drop")


class Client:
    def __init__(
        self, controller: Controller, address: wire.Address, link_faults: LinkFaults
    ) -> None:
        self._controller, self._link_faults = controller, link_faults
        self._address = address
        self._client: aiomqtt.Client | None = None
        self._listener: asyncio.Task[None] | None = None
        self._connected, self._stopping = asyncio.Event(), False
        self._tasks: set[asyncio.Task[None]] = set()
        self._turn = asyncio.Lock()

    async def start(self) -> None:
        self._connection = asyncio.create_task(self._stay_connected())
        await asyncio.wait_for(self._connected.wait(), _FIRST_CONNECTION_S)
        self._spawn(self._tick())

    async def stop(self) -> None:
        self._stopping = True
        self._hang_up()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(self._connection, *self._tasks, return_exceptions=True)

    async def advance(self) -> None:
        """Send what the controller has recorded by now."""
        async with self._turn:
            self._controller.catch_up()
            await self._send_batches()

    async def _stay_connected(self) -> None:
        _, host, port, prefix = self._address
        no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        while not self._stopping:
            with contextlib.suppress(aiomqtt.MqttError):
                async with aiomqtt.Client(host, port, logger=_QUIET, socket_options=no_delay) as it:
                    await it.subscribe(f"{prefix}/harness/+")
                    if not self._stopping:
                        self._client, self._listener = it, asyncio.create_task(self._listen(it))
                        self._connected.set()
                        await asyncio.wait([self._listener])
            self._client = None
            await asyncio.sleep(0 if self._stopping else _RECONNECT_S)

    async def _listen(self, client: aiomqtt.Client) -> None:
        with contextlib.suppress(aiomqtt.MqttError):
            async for message in client.messages:
                if not message.retain:  # an old command must never start the rig
                    topic = message.topic.value.removeprefix(f"{self._address.prefix}/")
                    self._receive(topic, bytes(message.payload))

    def _hang_up(self) -> None:
        self._client = None
        if self._listener:
            self._listener.cancel()

    async def _publish(self, topic: str, payload: bytes) -> None:
        async def send(client: aiomqtt.Client) -> None:
            with contextlib.suppress(aiomqtt.MqttError):
                await client.publish(f"{self._address.prefix}/{topic}", payload)

        if self._client and self._listener:  # aiomqtt would go on waiting on a dead connection
            sending = self._spawn(send(self._client))
            await asyncio.wait([sending, self._listener], return_when=asyncio.FIRST_COMPLETED)
            sending.cancel()

    async def _tick(self) -> None:
        # Ticks are counted, so that a pause of this very process is not taken for silence.
        for tick in itertools.count():
            if tick % _TICKS_PER_STATUS == 0:
                status = wire.encode(self._controller.status())
                self._spawn(self._publish(wire.STATUS, status))
            await asyncio.sleep(_TICK_S)
            self._controller.wait(_TICK_S)

    def _receive(self, topic: str, payload: bytes) -> None:
        try:
            body = wire.decode(payload)
        except ValueError:
            return
        if topic == wire.HEARTBEAT:
            self._controller.hear(body)
        elif topic == wire.COMMAND:
            self._spawn(self._answer(body))

    async def _answer(self, command: wire.Body) -> None:
        name = str(command.get("command"))
        async with self._turn:
            refused = name not in ("status", "resend") and self._link_faults.draw(name, ("refuse",))
            ack = self._controller.obey(command, bool(refused))
            await self._send_batches()
            if ack:
                await self._send(wire.ACK, ack, name)

    async def _send_batches(self) -> None:
        batches, self._controller.outbox = self._controller.outbox, []
        for batch in batches:
            await self._send(wire.TELEMETRY, batch.body(), f"telemetry {batch.number}.")

    async def _send(self, topic: str, body: wire.Body, described: str) -> None:
        payload, link_faults = wire.encode(body), self._link_faults
        match link_faults.draw(described, _LINK_FAULTS):
            case "late":
                self._spawn(self._send_late(topic, payload))
                return
            case "lost":
                return
            case "drop":
                self._hang_up()
                return
            case "truncated":
                payload = link_faults.truncate(payload)
            case "corrupt":
                payload = link_faults.corrupt(payload)
            case "echo":
                await self._publish(topic, payload)
        await self._publish(topic, payload)

    async def _send_late(self, topic: str, payload: bytes) -> None:
        await asyncio.sleep(self._link_faults.plan.late_by)
        await self._publish(topic, payload)

    def _spawn(self, job: Coroutine[Any, Any, Any]) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(job))
        task.add_done_callback(self._tasks.discard)
        return task
