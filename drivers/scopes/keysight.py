"""Keysight InfiniiVision oscilloscopes."""

import numpy as np

from ...signals import Capture, Channel
from ..replies import number, switch, whole
from ..scpi import Rounded, ScpiInstrument, Value, WhereFitted
from .preamble import Preamble, parse_preamble
from .scope import TRIGGER_FEATURES, Acquisition, Scope, ScopeState, Span

_RECORD_LENGTHS = (
    *(100, 250, 500),
    *(step * 10**power for power in (3, 4, 5) for step in (1, 2, 5)),
    *(1_000_000, 2_000_000, 4_000_000),
)
_RUNNING = 8
_WORD = 1
_COARSEST_STEP = 2.5
_MOST_STRETCH_S = 0.5
_RAILS = (0x01FF, 0xFF00)  # by the top byte: 0 is a hole, 1 clipped low, 0xFF clipped high


class KeysightScope(ScpiInstrument, Scope):
    """Keysight InfiniiVision 2000 X to 4000 X."""

    maker = "^(?=.*(keysight|agilent))(?=.*([DM]SO|EDU-?X|[MP]924))"
    features = TRIGGER_FEATURES
    deepest_record = _RECORD_LENGTHS[-1]
    longest_sweep_s = 500.0
    _seen_armed, _sweep_s = False, 0.0

    async def configure(self, acquisition: Acquisition) -> float:
        # The rate cannot be set, so a short sweep is stretched until a legal length gives it.
        least_s = acquisition.sweep_s
        asked_s = _record_length(least_s * acquisition.rate) / acquisition.rate
        if not least_s <= asked_s <= least_s + _MOST_STRETCH_S:
            asked_s = least_s
        await self.send(f":STOP;:TIM:MODE MAIN;REF CENT;RANG {asked_s:.9g}")
        self._sweep_s = await self.ask_twice(":TIM:RANG?", number)
        after_s = self._sweep_s - acquisition.lead_s
        if after_s < acquisition.duration or self._sweep_s > _COARSEST_STEP * asked_s:
            raise self.link.error(f":TIM:RANG {asked_s:.9g}", f"it reads back as {self._sweep_s:g}")
        settings: dict[str, Value] = {
            ":ACQ:MODE": WhereFitted("RTIM"),
            ":ACQ:TYPE": "HRES" if acquisition.high_resolution else "NORM",
            ":TIM:POS": self._sweep_s / 2 - acquisition.lead_s,
        }
        for channel, (probe, span) in self.inputs_used(acquisition).items():
            settings |= self._input(channel, probe, span)
        await self.set_all(settings | self._trigger(acquisition))
        return after_s

    async def force(self) -> None:
        await self.send(":TRIG:FORC", repeatable=False)

    async def arm(self) -> None:
        await self.ask(":STOP;*OPC?", switch)
        await self.ask(":AER?", switch)  # reading clears an earlier acquisition's event
        self._seen_armed = False
        await self.send(":SING", repeatable=False)

    async def state(self) -> ScopeState:
        if not self._seen_armed:
            self._seen_armed = await self.ask(":AER?", switch, repeatable=False)
            if not self._seen_armed:
                return "filling"
        return "armed" if await self.ask_twice(":OPER:COND?", whole) & _RUNNING else "finished"

    async def read(self, acquisition: Acquisition) -> Capture:
        points = _record_length(0.995 * self._sweep_s * acquisition.rate)
        await self.send(f":WAV:FORM WORD;UNS 1;BYT LSBF;POIN:MODE RAW;:WAV:POIN {points}")
        channels, dt, start = {}, 0.0, 0.0
        for name, span in acquisition.spans.items():
            source = f"CHAN{self.options.channels[name].input}"
            preamble = await self._select(source)
            # It gives the nearest count that divides its memory, which may be fewer.
            while preamble.x_increment * acquisition.rate > 1.005 and points < self.deepest_record:
                points = _record_length(points + 1)
                await self.send(f":WAV:POIN {points}")
                preamble = await self._select(source)
            channels[name] = await self._read_channel(preamble, span)
            dt, start = preamble.x_increment, preamble.start
        return Capture(channels, dt, start)

    def _input(self, channel: int, probe: float, span: Span) -> dict[str, Value]:
        settings = {
            "DISP": "ON",
            "IMP": "FIFT" if self.is_terminated(channel) else WhereFitted("ONEM"),
            "COUP": "DC",
            "INV": "OFF",
            "BWL": "OFF",
            "PROB": probe,
            "RANG": Rounded(span.high - span.low),
            "OFFS": Rounded((span.high + span.low) / 2),
        }
        return {f":CHAN{channel}:{node}": value for node, value in settings.items()}

    def _trigger(self, acquisition: Acquisition) -> dict[str, Value]:
        trigger = self.trigger_setting(acquisition)
        return ({} if trigger.input else {":EXT:PROB": trigger.probe}) | {
            ":TRIG:MODE": "EDGE",
            ":TRIG:SWE": "NORM",
            ":TRIG:EDGE:SOUR": f"CHAN{trigger.input}" if trigger.input else "EXT",
            ":TRIG:EDGE:COUP": "DC",
            ":TRIG:EDGE:REJ": "OFF",
            ":TRIG:EDGE:SLOP": "POS" if trigger.rising else "NEG",
            ":TRIG:EDGE:LEV": Rounded(trigger.level),
        }

    async def _select(self, source: str) -> Preamble:
        await self.send(f":WAV:SOUR {source}")
        found, preamble = await self.ask_twice(":WAV:SOUR?;PRE?", _source_and_preamble)
        if found != source:
            raise self.link.error(f":WAV:SOUR {source}", f"it reads back as {found}")
        return preamble

    async def _read_channel(self, preamble: Preamble, span: Span) -> Channel:
        data = await self.ask_block(":WAV:DATA?", twice=self.options.read_twice)
        if preamble.format != _WORD or len(data) != 2 * preamble.points:
            expected = f"{preamble.points:.0f} words"
            raise self.link.error(":WAV:DATA?", f"got {len(data)} bytes instead of {expected}")
        codes = np.frombuffer(data, "<u2")
        if not codes.all():
            raise self.link.error(":WAV:DATA?", "the record has holes where nothing was acquired")
        offset = preamble.y_origin - preamble.y_reference * preamble.y_increment
        return Channel(codes, span.unit, preamble.y_increment, offset, _RAILS)


def _source_and_preamble(reply: str) -> tuple[str, Preamble]:
    source, _, preamble = reply.partition(";")
    return source, parse_preamble(preamble)


def _record_length(samples: float) -> int:
    return next((n for n in _RECORD_LENGTHS if n >= samples), _RECORD_LENGTHS[-1])
