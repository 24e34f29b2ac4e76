"""Tektronix 4, 5 and 6 Series MSO oscilloscopes."""

import math
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ...signals import Capture, Channel
from ..scpi import ScpiInstrument, number
from .scope import Acquisition, Scope, ScopeOptions, ScopeState, Span

_RATE_STEPS = (1, 1.25, 2.5, 3.125, 5, 6.25, 10)
_SHORTEST_RECORD = 1000
_DIVISIONS = 10
_RAILS = (-0x8000, 0x7F00)  # by the top byte, whatever the converter's resolution
_ERROR_BITS = 0b111100  # query, device, execution and command errors
_STATES: dict[str, ScopeState] = {
    "ARM": "filling",
    "REA": "armed",
    "TRI": "armed",
    "AUT": "armed",
    "SAV": "finished",
}
_PREAMBLE = ":DAT:SOU?;ENC?;:WFMO:BYT_NR?;NR_PT?;XINCR?;XZERO?;PT_OFF?;YMULT?;YOFF?;YZERO?"


class TektronixScopeOptions(ScopeOptions):
    inputs: Literal[4, 6, 8] = 8
    """How many analog inputs the model has, so that a plan that needs more is refused early."""


class _Preamble(NamedTuple):
    source: str
    encoding: str
    width: float
    points: float
    x_increment: float
    x_zero: float
    trigger_index: float
    y_multiplier: float
    y_offset: float
    y_zero: float
    probe_gain: float


def _fields(reply: str, count: int) -> list[str]:
    if reply.count(";") != count - 1:
        raise ValueError(f"{count} fields were asked for")
    return reply.upper().split(";")


def _preamble(reply: str) -> _Preamble:
    source, encoding, *numbers = _fields(reply, len(_Preamble._fields))
    return _Preamble(source, encoding, *map(number, numbers))


def _state(reply: str) -> ScopeState:
    if reply[:3].upper() not in _STATES:
        raise ValueError("not a trigger state")
    return _STATES[reply[:3].upper()]


class TektronixScope(ScpiInstrument, Scope):
    """Tektronix MSO 4, 5 and 6 Series, with up to eight inputs.

    Sources differ on which way its external attenuation counts, so that stays at 1. The bench's
    probe ratios are applied here instead, less what the scope applies for a probe that it senses.
    """

    maker = "tektronix"
    greeting = ("HEAD 0", "VERB OFF", "*CLS")
    error_query = "*ESR?;:ALLEV?"
    options_type = TektronixScopeOptions
    options: TektronixScopeOptions
    deepest_record = 31_250_000

    @property
    def inputs(self) -> int:
        return self.options.inputs

    async def connect(self) -> str:
        identity = await super().connect()
        wired = [probe.input for probe in self.options.channels.values()]
        highest = max([self.options.trigger.input or 0, *wired])
        # The second digit of a model's name counts its inputs.
        model = re.search(r"MSO[456]([468])(?!\d)\w*", identity.upper())
        if model and highest > int(model[1]):
            raise self.link.error(
                "*IDN?",
                f"an {model[0]} has {model[1]} inputs, but the bench wires input {highest}; "
                f"rewire it, and give `inputs: {model[1]}` in the bench file",
            )
        return identity

    def complaint(self, reply: str) -> str:
        if not (match := re.fullmatch(r"\+?(\d+);(\d+,.*)", reply)):
            raise ValueError("not an event status and its events")
        return match[2] if int(match[1]) & _ERROR_BITS else ""

    async def configure(self, acquisition: Acquisition) -> float:
        await self.send(":ACQ:STATE OFF;MOD SAM;STOPA SEQ;:HOR:MODE MAN;DEL:MOD OFF;:HOR:POS 0")
        await self.send(f":HOR:MODE:SAMPLER {_legal_rate(acquisition.rate):.9g}")
        rate = await self.ask_twice(":HOR:MODE:SAMPLER?", number)
        points = max(math.ceil(acquisition.duration * rate - 1e-6), _SHORTEST_RECORD)
        await self.send(f":HOR:MODE:RECO {points}")
        shown, trigger = self.inputs_used(acquisition), self.options.trigger
        await self._show(shown)
        source = f"CH{trigger.input}" if trigger.input else "AUX"
        level = f"A:LEV:{source}" if trigger.input else "AUXL"
        await self.send(
            f":TRIG:A:TYP EDGE;MOD NORM;EDGE:SOU {source};SLO RIS;:TRIG:{level} {trigger.level:.9g}"
        )
        # Scales may be rounded, since the preamble tells by how much.
        exact = {":ACQ:MOD": "SAM", ":TRIG:A:MOD": "NORM", ":TRIG:A:EDGE:SOU": source}
        attenuations = {f":CH{channel}:PROBEF:EXTA": 1 for channel in shown}
        await self.expect({":HOR:MODE:RECO": points, **exact, **attenuations}, tolerance=0.01)
        return points / rate

    async def arm(self) -> None:
        await self.send(":ACQ:STATE OFF")
        await self.send(":ACQ:STATE ON", repeatable=False)

    async def state(self) -> ScopeState:
        return await self.ask(":TRIG:STATE?", _state)

    async def read(self, acquisition: Acquisition) -> Capture:
        points = await self.ask_twice(":HOR:MODE:RECO?", number)
        await self.send(f":DAT:ENC SRI;WID 2;STAR 1;STOP {points:.0f}")
        channels, dt, start = {}, 0.0, 0.0
        for name, span in acquisition.spans.items():
            wiring = self.options.channels[name]
            await self.send(f":DAT:SOU CH{wiring.input}")
            preamble = await self.ask_twice(f"{_PREAMBLE};:CH{wiring.input}:PROBE:GAIN?", _preamble)
            if (preamble.source, preamble.encoding[:3]) != (f"CH{wiring.input}", "SRI"):
                cause = f"it reads back as {preamble.source} and {preamble.encoding}"
                raise self.link.error(f":DAT:SOU CH{wiring.input};ENC SRI", cause)
            ratio = wiring.probe * preamble.probe_gain
            channels[name] = await self._read_channel(preamble, span, ratio)
            dt = preamble.x_increment
            start = preamble.x_zero - preamble.trigger_index * dt
        return Capture(channels, dt, start)

    async def _show(self, shown: Mapping[int, tuple[float, Span]]) -> None:
        await self.send(
            ";".join(f":DIS:GLO:CH{n}:STATE ON;:CH{n}:COUP DC;POS 0;PROBEF:EXTA 1" for n in shown)
        )

        def parse(reply: str) -> list[tuple[str, float]]:
            fields = _fields(reply, 2 * len(shown))
            return list(zip(fields[::2], map(number, fields[1::2]), strict=True))

        found = await self.ask_twice(";".join(f":CH{n}:COUP?;PROBE:GAIN?" for n in shown), parse)
        scales = []
        for (n, (probe, span)), (coupling, gain) in zip(shown.items(), found, strict=True):
            if coupling != "DC":  # `expect` would take DCREJ for a long form
                raise self.link.error(f":CH{n}:COUP DC", f"it reads back as {coupling}")
            # The trigger level is as displayed, so the sync pulse's span is too.
            ratio = 1.0 if n == self.options.trigger.input else probe * gain
            low, high = span.low / ratio, span.high / ratio
            scales.append(f":CH{n}:SCA {(high - low) / _DIVISIONS:.9g};OFFS {(high + low) / 2:.9g}")
        await self.send(";".join(scales))

    async def _read_channel(self, preamble: _Preamble, span: Span, ratio: float) -> Channel:
        data = await self.ask_block(":CURV?", twice=self.options.read_twice)
        if preamble.width != 2 or len(data) != 2 * preamble.points:
            expected = f"{preamble.points:.0f} words"
            raise self.link.error(":CURV?", f"got {len(data)} bytes instead of {expected}")
        offset = preamble.y_zero - preamble.y_offset * preamble.y_multiplier
        codes = np.frombuffer(data, "<i2")
        return Channel(codes, span.unit, ratio * preamble.y_multiplier, ratio * offset, _RAILS)


def _legal_rate(rate: float) -> float:
    """The slowest of the scope's rates that is fast enough; it would round to the nearest."""
    decade = 10.0 ** math.floor(math.log10(rate))
    return next(step * decade for step in _RATE_STEPS if step * decade >= rate * (1 - 1e-9))
