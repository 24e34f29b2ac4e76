"""A turbine rig whose controller speaks faultlab's own scheme over MQTT."""

import asyncio
import contextlib
import json
import secrets
import time
from dataclasses import asdict
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from ...signals.capture import Array
from ...signals.errors import CaptureError
from ...signals.settings import FilePath, Seconds, field_error
from ..framing import turbine_messages as wire
from ..links.link import ATTEMPTS, InstrumentError, OutputOffError
from ..links.mqtt import MqttLink, tls_context
from ..links.oversight import OVERSIGHT
from ..links.transcript import Transcript
from .telemetry import Telemetry
from .turbine import Programme, TurbineOptions, TurbineRig

_BEATS_PER_WATCHDOG = 6
_LONGEST_REPEAT_S, _UNSENT_REPEAT_S = 1.0, 0.02
_BATCHES_PER_REQUEST = 16


class MqttOptions(TurbineOptions):
    watchdog: Seconds = Field(default=3.0, ge=0.2, le=60)
    """The rig stops itself once it has heard no heartbeat for this long."""
    run_down: Seconds = Field(default=60.0, gt=0, le=600)
    """How long the rig may take to come to rest."""
    ca_file: FilePath | None = None
    """The authority that signed the broker's certificate, if the system does not trust it."""
    certificate: FilePath | None = None
    """A client certificate, for a broker that asks for one."""
    key: FilePath | None = None
    """Its private key, unless `certificate` holds that too."""

    @field_validator("address")
    @classmethod
    def _in_full(cls, address: str) -> str:
        return str(wire.Address.parse(address))

    @model_validator(mode="after")
    def _certificates_are_used(self) -> Self:
        if (self.ca_file or self.certificate) and not self.address.startswith("mqtts"):
            raise field_error("address", "certificates are given, so it must begin with mqtts://")
        if self.key and not self.certificate:
            raise field_error("key", "needs its `certificate`")
        return self


class _Status(BaseModel):
    protocol: int
    identity: str
    state: Literal["stopped", "starting", "running", "stopping"]
    reason: str = ""
    on_request: bool = False
    firmware: str = ""
    capture: str = ""
    samples: int = 0
    batches: int = Field(default=0, ge=0, le=2_000_000)
    inserted: int = 0


class MqttTurbine(TurbineRig):
    """A turbine rig's controller, through an MQTT broker."""

    options_type = MqttOptions
    options: MqttOptions

    def __init__(self, role: str, options: MqttOptions, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self._address = wire.Address.parse(options.address)
        self._link = MqttLink(self._address, "rig/+", self._receive, lambda t: self._note("!", t))
        self._session, self._id = secrets.token_hex(8), 0
        self._turn = asyncio.Lock()
        self._ack: asyncio.Future[wire.Body] | None = None
        self._heart: asyncio.Task[None] | None = None
        self._last_seen_running = 0.0
        self._identity: str | None = None
        self.run_down_s = options.run_down
        self._telemetry = Telemetry("", Programme({}, (), 1.0, 0, ()))

    async def connect(self) -> str:
        options = self.options
        try:
            files = options.ca_file, options.certificate, options.key
            tls = tls_context(*files) if self._address.tls else None
        except OSError as error:
            raise self._error("connect", f"cannot load the certificates: {error}") from None
        await self._link.open(ATTEMPTS * options.timeout, tls)
        if self._link.trouble:
            raise self._error("connect", self._link.trouble)
        status = await self._command("status")
        self._identity, self.firmware = status.identity, status.firmware
        return status.identity

    async def close(self) -> None:
        self._stop_beating()
        await self._link.close()

    async def load(self, programme: Programme) -> None:
        self._telemetry = Telemetry(secrets.token_hex(8), programme)
        limits = self.options.limits.model_dump()
        await self._command(
            "load", capture=self._telemetry.capture, limits=limits, **asdict(programme)
        )

    async def switch_on(self, hold_s: float) -> None:
        self._stop_beating()
        self._heart = asyncio.create_task(self._beat())
        await self._command("start", hold=hold_s, watchdog=self.options.watchdog)

    async def settled(self) -> bool:
        return (await self._running_status()).state == "running"

    async def start_capture(self) -> None:
        await self._command("capture")

    async def check(self) -> None:
        if time.monotonic() - self._last_seen_running > self.options.watchdog:
            await self.confirm_on()

    async def finished(self) -> bool:
        return (await self._running_status()).samples >= self._telemetry.programme.samples

    async def confirm_on(self) -> None:
        await self._running_status()

    async def confirm_inserted(self) -> None:
        inserted, asked = (await self._running_status()).inserted, self._telemetry.programme.faults
        if inserted != len(asked):
            raise self._error("capture", f"it applied {inserted} of {len(asked)} faults")

    async def make_safe(self) -> None:
        self._stop_beating()  # so that it stops by itself even if the command never arrives
        status, deadline = await self._command("stop"), time.monotonic() + self.options.run_down
        while status.state == "stopping" and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
            status = await self._command("status")
        if status.state != "stopped":
            raise self._error("stop", f"it is still {status.state}")

    async def read(self) -> dict[str, Array]:
        telemetry, status, fruitless = self._telemetry, await self._command("status"), 0
        if status.capture != telemetry.capture:
            raise self._error("read", "it has forgotten the capture; was it restarted?")
        while (missing := telemetry.missing(status.batches)) and fruitless < ATTEMPTS:
            await self._command("resend", batches=missing[:_BATCHES_PER_REQUEST])
            if telemetry.missing(status.batches) == missing:  # MQTT orders only within a topic
                await asyncio.sleep(min(self.options.timeout, _LONGEST_REPEAT_S) / ATTEMPTS)
            fruitless = fruitless + 1 if telemetry.missing(status.batches) == missing else 0
        try:
            return telemetry.channels(status.batches)
        except CaptureError as error:
            raise CaptureError(str(self._error("telemetry", error))) from None

    async def _running_status(self) -> _Status:
        status = await self._command("status")
        if status.state in ("stopped", "stopping"):
            kind = OutputOffError if status.on_request or not status.reason else InstrumentError
            cause = f"it has stopped: {status.reason or 'it gives no reason'}"
            raise self._error("status", cause, kind)
        if status.capture != self._telemetry.capture:
            raise self._error("status", "it is running somebody else's case")
        return status

    async def _command(self, name: str, **arguments: Any) -> _Status:
        """Repeated under one id until it is acknowledged. The rig obeys each id only once."""
        async with self._turn:
            self._id += 1
            head = {"session": self._session, "id": self._id, "command": name}
            self._note(">", f"{self._id} {name} {json.dumps(arguments) if arguments else ''}")
            ack = await self._repeat(name, wire.encode(head | arguments))
        if ack.get("ok") is not True:
            raise self._error(name, f"refused: {str(ack.get('error', 'it gives no reason'))[:300]}")
        try:
            status = _Status.model_validate(ack.get("status"))
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, ("status", *first["loc"])))
            raise self._error(name, f"the reply's {where}: {first['msg']}") from None
        if status.protocol != wire.PROTOCOL:
            raise self._error(name, f"it speaks protocol {status.protocol}, not {wire.PROTOCOL}")
        if self._identity not in (None, status.identity):
            raise self._error(name, f"another rig now answers on this topic: {status.identity!r}")
        return status

    async def _repeat(self, name: str, payload: bytes) -> wire.Body:
        ack = self._ack = asyncio.get_running_loop().create_future()
        pause_s = min(self.options.timeout, _LONGEST_REPEAT_S)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(ATTEMPTS * self.options.timeout):
                while not ack.done():
                    OVERSIGHT.get().permit()
                    sent = self._link.publish(wire.COMMAND, payload)
                    await asyncio.wait([ack], timeout=pause_s if sent else _UNSENT_REPEAT_S)
        if ack.done():
            return ack.result()
        silence = "the rig does not answer; is it on, and does it use this topic prefix?"
        raise self._error(name, self._link.trouble or silence)

    def _receive(self, topic: str, payload: bytes) -> None:
        try:
            body = wire.decode(payload)
            if topic == wire.TELEMETRY:
                self._telemetry.add(wire.Batch.parse(body))
        except ValueError as error:
            self._note("!", f"dropped a message on {topic}: {error}")
            return
        if topic == wire.STATUS:
            ours = body.get("state") == "running" and body.get("capture") == self._telemetry.capture
            self._last_seen_running = time.monotonic() if ours else -float("inf")
        elif topic == wire.ACK and body.get("session") == self._session:
            self._note("<", json.dumps({k: v for k, v in body.items() if k != "session"}))
            if body.get("id") == self._id and self._ack and not self._ack.done():
                self._ack.set_result(body)

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(self.options.watchdog / _BEATS_PER_WATCHDOG)
            self._link.publish(wire.HEARTBEAT, wire.encode({"session": self._session}))

    def _stop_beating(self) -> None:
        if self._heart:
            self._heart.cancel()

    def _note(self, mark: str, text: str) -> None:
        self.transcript.note(self.role, mark, text)

    def _error(
        self, command: str, cause: object, kind: type[InstrumentError] = InstrumentError
    ) -> InstrumentError:
        return kind(f"{self.role} at {self.options.address}: {command}: {cause}")
