"""Keysight InfiniiVision oscilloscopes."""

import numpy as np

from ...signals import Capture, Channel
from ..scpi import ScpiInstrument, number, switch
from .preamble import Preamble, parse_preamble
from .scope import Acquisition, Scope, ScopeState, Span

_RECORD_LENGTHS = (
    *(100, 250, 500),
    *(step * 10**power for power in (3, 4, 5) for step in (1, 2, 5)),
    *(1_000_000, 2_000_000, 4_000_000),
)
_RUNNING = 8
_WORD = 1
_COARSEST_STEP = 2.5
_RAILS = (0x01FF, 0xFF00)  # by the top byte: 0 is a hole, 1 clipped low, 0xFF clipped high


class KeysightScope(ScpiInstrument, Scope):
    """Keysight InfiniiVision 2000 X to 4000 X."""

    maker = "keysight|agilent"
    deepest_record = _RECORD_LENGTHS[-1]
    _seen_armed, _points = False, _RECORD_LENGTHS[0]

    async def configure(self, acquisition: Acquisition) -> float:
        # The rate cannot be set, so the sweep is stretched until a legal record length gives it.
        asked_s = _record_length(acquisition.samples) / acquisition.rate
        await self.send(f":STOP;:ACQ:TYPE NORM;:TIM:MODE MAIN;REF CENT;RANG {asked_s:.9g}")
        sweep_s = await self.ask_twice(":TIM:RANG?", number)
        if not acquisition.duration - 1 / acquisition.rate <= sweep_s <= _COARSEST_STEP * asked_s:
            raise self.link.error(f":TIM:RANG {asked_s:.9g}", f"it reads back as {sweep_s:g}")
        self._points = _record_length(0.995 * sweep_s * acquisition.rate)
        shown, trigger = self.inputs_used(acquisition), self.options.trigger
        await self.send(";".join(_show(channel, *view) for channel, view in shown.items()))
        source = f"CHAN{trigger.input}" if trigger.input else "EXT"
        await self.send(
            f":TIM:POS {sweep_s / 2:.9g};"
            f":TRIG:MODE EDGE;SWE NORM;EDGE:SOUR {source};SLOP POS;LEV {trigger.level:.9g}"
        )
        # Ranges may be rounded, since the preamble tells by how much.
        exact: dict[str, float | str] = {":ACQ:TYPE": "NORM", ":TIM:POS": sweep_s / 2}
        for channel, (probe, _) in shown.items():
            exact |= {f":CHAN{channel}:PROB": probe, f":CHAN{channel}:COUP": "DC"}
        await self.expect(exact | {":TRIG:SWE": "NORM", ":TRIG:EDGE:SOUR": source})
        return sweep_s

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
        return "armed" if await self.ask_twice(":OPER:COND?", int) & _RUNNING else "finished"

    async def read(self, acquisition: Acquisition) -> Capture:
        await self.send(f":WAV:FORM WORD;UNS 1;BYT LSBF;POIN:MODE RAW;:WAV:POIN {self._points}")
        channels, dt, start = {}, 0.0, 0.0
        for name, span in acquisition.spans.items():
            preamble = await self._select(f"CHAN{self.options.channels[name].input}")
            channels[name] = await self._read_channel(preamble, span)
            dt, start = preamble.x_increment, preamble.start
        return Capture(channels, dt, start)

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


def _show(channel: int, probe: float, span: Span) -> str:
    return (
        f":CHAN{channel}:DISP 1;COUP DC;PROB {probe:.9g};"
        f"RANG {span.high - span.low:.9g};OFFS {(span.high + span.low) / 2:.9g}"
    )


def _source_and_preamble(reply: str) -> tuple[str, Preamble]:
    source, _, preamble = reply.partition(";")
    return source, parse_preamble(preamble)


def _record_length(samples: float) -> int:
    return next((n for n in _RECORD_LENGTHS if n >= samples), _RECORD_LENGTHS[-1])
