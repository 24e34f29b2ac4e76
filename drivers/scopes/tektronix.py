"""Tektronix 4, 5 and 6 Series MSO oscilloscopes."""

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from ...signals import Capture, Channel
from ..replies import fields, number
from ..scpi import Rounded, ScpiInstrument, Value, WhereFitted
from .scope import TRIGGER_FEATURES, Acquisition, Scope, ScopeOptions, ScopeState, Span
from .steps import step_up

_RATE_STEPS = (1, 1.25, 2.5, 3.125, 5, 6.25)
_SHORTEST_RECORD = 1000
_DIVISIONS = 10
_RAILS = (-0x7F00, 0x7F00)  # by the top byte, whatever the converter's resolution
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


def _preamble(reply: str) -> _Preamble:
    source, encoding, *numbers = fields(reply.upper(), len(_Preamble._fields))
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
    features = TRIGGER_FEATURES
    greeting = ("HEAD 0", "VERB OFF", "*CLS")
    error_query = "*ESR?;:ALLEV?"
    options_type = TektronixScopeOptions
    options: TektronixScopeOptions
    deepest_record = 31_250_000
    longest_sweep_s = 10_000.0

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
        shown, trigger = self.inputs_used(acquisition), self.trigger_setting(acquisition)
        settings: dict[str, Value] = {
            ":ACQ:STATE": Rounded("OFF"),
            ":ACQ:FASTA:STATE": WhereFitted("OFF"),
            ":HOR:FAST:STATE": WhereFitted("OFF"),
            ":ACQ:MOD": "HIR" if acquisition.high_resolution else "SAM",
            ":ACQ:STOPA": "SEQ",
            ":HOR:MODE": "MAN",
            ":HOR:DEL:MOD": "OFF",
            ":HOR:MODE:SAMPLER": Rounded(step_up(acquisition.rate, _RATE_STEPS)),
        }
        for channel in shown:
            settings |= self._input(channel)
        await self.set_all(settings)
        rate, gains = await self._rate_and_gains(list(shown))
        points = max(math.ceil(acquisition.sweep_s * rate), _SHORTEST_RECORD)
        percent = 100 * math.ceil(acquisition.lead_s * rate) / points
        settings = {":HOR:MODE:RECO": points, ":HOR:POS": percent}
        ratios = {n: probe * gains[n] for n, (probe, _) in shown.items()}
        if trigger.input and acquisition.trigger == "sync" and trigger.probe == 1:
            ratios[trigger.input] = 1.0  # no probe was stated, so go by what the scope shows
        for channel, (_, span) in shown.items():
            low, high = span.low / ratios[channel], span.high / ratios[channel]
            settings[f":CH{channel}:SCA"] = Rounded((high - low) / _DIVISIONS)
            settings[f":CH{channel}:OFFS"] = Rounded((high + low) / 2)
        source = f"CH{trigger.input}" if trigger.input else "AUX"
        level = trigger.level / (ratios[trigger.input] if trigger.input else trigger.probe)
        settings |= {
            ":TRIG:A:TYP": "EDGE",
            ":TRIG:A:MOD": "NORM",
            ":TRIG:A:EDGE:SOU": source,
            ":TRIG:A:EDGE:COUP": "DC",
            ":TRIG:A:EDGE:SLO": "RIS" if trigger.rising else "FALL",
            f":TRIG:A:LEV:{source}" if trigger.input else ":TRIG:AUXL": Rounded(level),
        }
        await self.set_all(settings, tolerance=0.004)
        return points / rate * (1 - percent / 100)

    async def arm(self) -> None:
        await self.send(":ACQ:STATE OFF")
        await self.send(":ACQ:STATE ON", repeatable=False)

    async def force(self) -> None:
        await self.send(":TRIG FORC", repeatable=False)

    async def awaits_trigger(self) -> bool:
        return (await self.ask(":TRIG:STATE?", str.upper)).startswith("REA")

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

    def _input(self, channel: int) -> dict[str, Value]:
        return {
            f":DIS:GLO:CH{channel}:STATE": "ON",
            f":CH{channel}:TER": 50 if self.is_terminated(channel) else 1e6,
            f":CH{channel}:COUP": "DC",
            f":CH{channel}:INV": WhereFitted("OFF"),
            f":CH{channel}:BAN": Rounded("FULL"),
            f":CH{channel}:POS": 0,
            f":CH{channel}:PROBEF:EXTA": 1,
        }

    async def _rate_and_gains(self, channels: list[int]) -> tuple[float, dict[int, float]]:
        """The rate that it took, and the gain of each probe that it senses."""
        queries = [":HOR:MODE:SAMPLER?", *(f":CH{n}:BAN?;PROBE:GAIN?" for n in channels)]
        rate, *rest = await self.ask_twice(
            ";".join(queries), lambda reply: [*map(number, fields(reply, 1 + 2 * len(channels)))]
        )
        for channel, hertz in zip(channels, rest[::2], strict=True):
            if hertz < rate / 2:  # a probe may limit it, which is harmless above that
                raise self.link.error(f":CH{channel}:BAN FULL", f"it reads back as {hertz:g}")
        return rate, dict(zip(channels, rest[1::2], strict=True))

    async def _read_channel(self, preamble: _Preamble, span: Span, ratio: float) -> Channel:
        data = await self.ask_block(":CURV?", twice=self.options.read_twice)
        if preamble.width != 2 or len(data) != 2 * preamble.points:
            expected = f"{preamble.points:.0f} words"
            raise self.link.error(":CURV?", f"got {len(data)} bytes instead of {expected}")
        offset = preamble.y_zero - preamble.y_offset * preamble.y_multiplier
        codes = np.frombuffer(data, "<i2")
        return Channel(codes, span.unit, ratio * preamble.y_multiplier, ratio * offset, _RAILS)
