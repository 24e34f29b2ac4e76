"""The topics and payloads between the harness and a turbine rig. See docs/turbine.md."""

import base64
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ...signals.capture import Array

PROTOCOL = 1
COMMAND, HEARTBEAT = "harness/command", "harness/heartbeat"
ACK, STATUS, TELEMETRY = "rig/ack", "rig/status", "rig/telemetry"
Body = dict[str, Any]

_HEAD = b'{"crc":"%08x","body":'
_HEAD_LENGTH, _LARGEST_PAYLOAD = len(_HEAD % 0), 4_000_000
_ADDRESS = re.compile(
    r"(mqtts?)://([\w.-]+|\[[0-9a-f:.]+\])(?::(\d{1,5}))?/([\w.-]+(?:/[\w.-]+)*)/?",
    re.IGNORECASE | re.ASCII,
)


class Address(NamedTuple):
    tls: bool
    host: str
    port: int
    prefix: str

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _ADDRESS.fullmatch(text.strip()) if len(text) < 300 else None
        if not match or not 0 < int(match[3] or 1) < 65536:
            raise ValueError(
                "expected mqtt://HOST:PORT/PREFIX or mqtts://..., where the topic prefix holds "
                "only letters, digits and _ . - /"
            )
        tls = match[1].lower() == "mqtts"
        return cls(tls, match[2].strip("[]"), int(match[3] or (8883 if tls else 1883)), match[4])

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' * self.tls}://{host}:{self.port}/{self.prefix}"


def encode(body: Mapping[str, Any]) -> bytes:
    """JSON that begins with the CRC-32 of its body's bytes."""
    text = json.dumps(body, separators=(",", ":"), allow_nan=False).encode()
    return _HEAD % zlib.crc32(text) + text + b"}"


def decode(payload: bytes) -> Body:
    """Raises `ValueError` unless `payload` is whole."""
    head, text, tail = payload[:_HEAD_LENGTH], payload[_HEAD_LENGTH:-1], payload[-1:]
    if len(payload) > _LARGEST_PAYLOAD:
        raise ValueError(f"it is longer than {_LARGEST_PAYLOAD} bytes")
    crc = zlib.crc32(text)
    if head not in (_HEAD % crc, _HEAD.replace(b"x", b"X") % crc) or tail != b"}":
        raise ValueError("its checksum is missing or wrong")
    try:
        body = json.loads(text)
    except RecursionError:
        body = None
    if not isinstance(body, dict):
        raise ValueError("its body is not a JSON object")
    return body


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive samples of one capture."""

    capture: str
    number: int
    time: float
    """Of its first sample, in seconds since the capture began."""
    channels: tuple[str, ...]
    samples: Array
    """A row for each sample and a column for each channel."""

    def body(self) -> Body:
        data = base64.b64encode(self.samples.astype("<f8").tobytes()).decode()
        head = {"capture": self.capture, "batch": self.number, "time": self.time}
        return head | {"channels": self.channels, "data": data}

    @classmethod
    def parse(cls, body: Body) -> Self:
        """Raises `ValueError` unless `body` is a batch."""
        match body:
            case {
                "capture": str(capture),
                "batch": int(number),
                "time": int(time) | float(time),
                "channels": [*channels],
                "data": str(data),
            } if number >= 0 and channels and data and abs(time) < 1e9:
                values = np.frombuffer(base64.b64decode(data, validate=True), "<f8")
                names = tuple(map(str, channels))
                return cls(capture, number, time, names, values.reshape(-1, len(names)))
        raise ValueError("it lacks `capture`, `batch`, `time`, `channels` or `data`")
