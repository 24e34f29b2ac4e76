"""A connection to an MQTT broker that comes back by itself."""

import asyncio
import logging
import os
import socket
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any

import aiomqtt

from ..framing.turbine_messages import Address

USERNAME, PASSWORD = "FAULTLAB_MQTT_USERNAME", "FAULTLAB_MQTT_PASSWORD"
_RECONNECT_S = 0.02, 0.5
_QUIET = logging.Logger("faultlab.mqtt", logging.CRITICAL)


def tls_context(
    authority: Path | None, certificate: Path | None, key: Path | None
) -> ssl.SSLContext:
    """Always checks the broker's certificate and name."""
    context = ssl.create_default_context(cafile=authority)
    if authority:  # since Python 3.13 this would refuse a lab's own, made with plain `openssl req`
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if certificate:
        context.load_cert_chain(certificate, key, password="")  # or OpenSSL would prompt
    return context


class _Client(aiomqtt.Client):
    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        # aiomqtt would wait out its timeout for a port that accepts and then hangs up.
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("it hung up without answering"))
        super()._on_disconnect(*arguments, **named)
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio logs it, when nobody waits any more


class MqttLink:
    """Delivers at most once. Retained messages are dropped, since they describe the past."""

    def __init__(
        self,
        address: Address,
        listens_to: str,
        on_message: Callable[[str, bytes], None],
        on_trouble: Callable[[str], None],
    ) -> None:
        self._address, self._filter = address, f"{address.prefix}/{listens_to}"
        self._on_message, self._on_trouble = on_message, on_trouble
        self._outbox: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue()
        self._task: asyncio.Task[None] | None = None
        self._closing = asyncio.Event()
        self.trouble = "it is not connected"
        """Why there is no connection, or nothing while there is one."""

    async def open(self, timeout: float, tls: ssl.SSLContext | None) -> None:
        """Returns after the first attempt, whose failure shows in `trouble`."""
        tried, self._closing = asyncio.Event(), asyncio.Event()
        self._task = asyncio.create_task(self._stay_connected(timeout, tls, tried))
        await tried.wait()

    def publish(self, topic: str, payload: bytes) -> bool:
        """Whether there is a connection to send it on. That does not mean that it will arrive."""
        if self.trouble:
            return False
        self._outbox.put_nowait((f"{self._address.prefix}/{topic}", payload))
        return True

    async def close(self) -> None:
        self._closing.set()
        if self._task:
            await asyncio.wait([self._task])

    async def _stay_connected(
        self, timeout: float, tls: ssl.SSLContext | None, tried: asyncio.Event
    ) -> None:
        pause_s = _RECONNECT_S[0]
        while not self._closing.is_set():
            try:
                async with self._new_client(timeout, tls) as client:
                    granted = await client.subscribe(self._filter)
                    if any(getattr(code, "is_failure", False) for code in granted):
                        raise aiomqtt.MqttError(f"may not subscribe to {self._filter}")
                    self._outbox, self.trouble, pause_s = asyncio.Queue(), "", _RECONNECT_S[0]
                    tried.set()
                    await self._converse(client)
                trouble = "the connection was lost"
            except (aiomqtt.MqttError, OSError, ValueError) as error:
                trouble = _explain(error)
            finally:
                tried.set()
            if not self._closing.is_set():
                if trouble != self.trouble:
                    self._on_trouble(trouble)
                self.trouble = trouble
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _RECONNECT_S[1])

    def _new_client(self, timeout: float, tls: ssl.SSLContext | None) -> aiomqtt.Client:
        return _Client(
            self._address.host,
            self._address.port,
            username=os.environ.get(USERNAME) or None,
            password=os.environ.get(PASSWORD) or None,
            tls_context=tls,
            timeout=timeout,
            keepalive=10,
            logger=_QUIET,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _converse(self, client: aiomqtt.Client) -> None:
        """Until the connection ends, and with it whatever was still to be sent."""

        async def receive() -> None:
            async for message in client.messages:
                if not message.retain:
                    topic = message.topic.value.removeprefix(f"{self._address.prefix}/")
                    self._on_message(topic, bytes(message.payload))

        async def send() -> None:
            while True:
                await client.publish(*await self._outbox.get())

        tasks = [asyncio.create_task(job) for job in (receive(), send(), self._closing.wait())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)


def _explain(error: Exception) -> str:
    if isinstance(error, UnicodeError):  # its text would quote part of a credential
        return f"the host's name, {USERNAME} or {PASSWORD} is not valid text"
    if any(words in str(error).lower() for words in ("not authorized", "bad user name")):
        return f"the broker refused the login; check {USERNAME} and {PASSWORD}"
    return f"cannot use the broker: {error}"
