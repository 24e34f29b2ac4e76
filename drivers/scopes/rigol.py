"""Rigol DS1000Z and DHO oscilloscopes."""

import re
from typing import NamedTuple

import numpy as np

from ...signals import Capture, Channel
from ...signals.capture import Array
from ..replies import number
from ..scpi import Rounded, ScpiInstrument, Value, WhereFitted
from .preamble import parse_preamble
from .scope import TRIGGER_FEATURES, Acquisition, Scope, ScopeState, Span
from .steps import step_up

_VERTICAL_DIVISIONS = 8
_CHUNK_BYTES = 250_000
_PROBE_RATIOS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


class _Family(NamedTuple):
    divisions: int
    depths: tuple[int, ...]
    """The memory depths with one input on."""
    shares: tuple[int, ...]
    """What they are divided by with one, two, three and four inputs on."""
    format: str
    coding: str
    rails: tuple[int, int]


_DS1000Z = _Family(
    12, (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000), (1, 2, 4, 4), "BYTE", "u1", (0, 255)
)
_DHO = _Family(10, (10**3, 10**4, 10**5, 10**6, 10**7), (1, 1, 1, 1), "WORD", "<u2", (255, 0xFF00))


def _status(reply: str) -> str:
    if reply.upper() not in ("RUN", "WAIT", "TD", "AUTO", "STOP"):
        raise ValueError("not a trigger status")
    return reply.upper()


class RigolScope(ScpiInstrument, Scope):
    """Rigol DS1000Z and DHO series, told apart by their identity."""

    maker = "rigol"
    features = TRIGGER_FEATURES
    joins_queries = False
    deepest_record = 6_000_000
    longest_sweep_s = 600.0  # a DS1000Z's
    _seen_running, _depth = False, 0

    @property
    def _family(self) -> _Family:
        return _DHO if "DHO" in self.link.identity.upper() else _DS1000Z

    async def configure(self, acquisition: Acquisition) -> float:
        await self.link.identify()
        shown, trigger = self.inputs_used(acquisition), self.trigger_setting(acquisition)
        for channel, (probe, span) in shown.items():
            await self._show(channel, probe, span)
        # Every input that is on takes its share of the memory.
        for channel in range(1, self._inputs_fitted() + 1):
            if channel not in shown:
                await self.send(f":CHAN{channel}:DISP 0")
        shown_as = _legal_probe(trigger.probe) if trigger.input else 1.0
        await self.set_all(
            {
                ":TRIG:MODE": "EDGE",
                ":TRIG:EDGE:SOUR": f"CHAN{trigger.input}" if trigger.input else "EXT",
                ":TRIG:COUP": "DC",
                ":TRIG:EDGE:SLOP": "POS" if trigger.rising else "NEG",
                ":TRIG:EDGE:LEV": Rounded(trigger.level * shown_as / trigger.probe),
                ":TRIG:SWE": Rounded("NORM"),
            }
        )
        return await self._set_timebase(acquisition, len(shown))

    async def arm(self) -> None:
        await self.send(":STOP")
        self._seen_running = False
        await self.send(":SING", repeatable=False)

    async def force(self) -> None:
        await self.send(":TFOR", repeatable=False)

    async def awaits_trigger(self) -> bool:
        return await self.ask(":TRIG:STAT?", _status) == "WAIT"

    async def state(self) -> ScopeState:
        status = await self.ask(":TRIG:STAT?", _status)
        self._seen_running |= status != "STOP"
        if status == "STOP":  # just after :SING, this can still be the old state
            return "finished" if self._seen_running else "filling"
        return "filling" if status == "RUN" else "armed"

    async def read(self, acquisition: Acquisition) -> Capture:
        channels, dt, start = {}, 0.0, 0.0
        for name, span in acquisition.spans.items():
            wiring = self.options.channels[name]
            await self.set_word(":WAV:SOUR", f"CHAN{wiring.input}")
            await self.send(":WAV:MODE NORM")  # going through NORM refreshes a DHO's point count
            await self.set_word(":WAV:MODE", "RAW")
            await self.set_word(":WAV:FORM", self._family.format)
            preamble = await self.ask_twice(":WAV:PRE?", parse_preamble)
            gain = preamble.y_increment * wiring.probe / _legal_probe(wiring.probe)
            offset = -gain * (preamble.y_origin + preamble.y_reference)  # both are in codes
            channels[name] = Channel(
                await self._codes(), span.unit, gain, offset, self._family.rails
            )
            dt, start = preamble.x_increment, preamble.start
        return Capture(channels, dt, start)

    def _inputs_fitted(self) -> int:
        """The last digit of a model's name counts its inputs."""
        return 2 if re.search(r"(DS|MSO|DHO)\d+2(?!\d)", self.link.identity) else 4

    async def _show(self, channel: int, probe: float, span: Span) -> None:
        ratio = _legal_probe(probe)
        low, high = span.low * ratio / probe, span.high * ratio / probe
        settings: dict[str, Value] = {"DISP": "ON", "COUP": "DC", "INV": "OFF", "BWL": "OFF"}
        if self.is_terminated(channel):
            settings["IMP"] = "FIFT"
        elif self._family is _DHO:
            settings["IMP"] = WhereFitted("OMEG")
        settings |= {
            "PROB": ratio,
            "SCAL": ratio * max(step_up((high - low) / _VERTICAL_DIVISIONS / ratio), 1e-3),
            "OFFS": Rounded(0 - (high + low) / 2),  # it moves the trace
        }
        await self.set_all({f":CHAN{channel}:{node}": value for node, value in settings.items()})

    async def _set_timebase(self, acquisition: Acquisition, inputs_on: int) -> float:
        family = self._family
        scale = step_up(acquisition.sweep_s / family.divisions)
        sweep_s = scale * family.divisions
        depths = [depth // family.shares[inputs_on - 1] for depth in family.depths]
        needed = round(sweep_s * acquisition.rate)
        if needed > depths[-1]:
            cause = f"its {sweep_s:g} s sweep needs {needed} points, but it holds {depths[-1]}"
            raise self.link.error(":ACQ:MDEP", cause)
        self._depth = next(depth for depth in depths if depth >= needed)
        averages = acquisition.high_resolution and family is _DS1000Z
        await self.set_all(
            {
                ":TIM:MODE": "MAIN",
                ":ACQ:TYPE": "HRES" if averages else "NORM",
                ":TIM:MAIN:SCAL": scale,
                ":TIM:MAIN:OFFS": sweep_s / 2 - acquisition.lead_s,
            }
        )
        await self.send(":RUN")  # the depth can be set only while it runs
        await self.set_number(":ACQ:MDEP", self._depth)
        rate = await self.ask_twice(":ACQ:SRAT?", number)
        if rate < 0.99 * acquisition.rate:
            raise self.link.error(":ACQ:SRAT?", f"it samples at only {rate:g} Hz")
        return sweep_s - acquisition.lead_s

    async def _codes(self) -> Array:
        coding, chunks = np.dtype(self._family.coding), []
        for first in range(0, self._depth, _CHUNK_BYTES // coding.itemsize):
            last = min(first + _CHUNK_BYTES // coding.itemsize, self._depth)
            await self.send(f":WAV:STAR {first + 1}")
            await self.send(f":WAV:STOP {last}")
            data = await self.ask_block(":WAV:DATA?", twice=self.options.read_twice)
            chunks.append(data or await self.ask_block(":WAV:DATA?"))  # the first may be empty
            if len(chunks[-1]) != (last - first) * coding.itemsize:
                cause = f"got {len(chunks[-1])} bytes for points {first + 1} to {last}"
                raise self.link.error(":WAV:DATA?", cause)
        return np.frombuffer(b"".join(chunks), coding)


def _legal_probe(ratio: float) -> float:
    """A ratio that the scope does not offer is applied after reading instead."""
    return ratio if ratio in _PROBE_RATIOS else 1.0
