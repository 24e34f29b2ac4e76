"""The dialect of the Siglent SDS1104X-E, in its short forms."""

import re
from dataclasses import dataclass

import numpy as np

from ..links.scpi_values import Choice, Number, ScpiError, Switch, block, conflict
from ..scpi_instrument import UsedInstrument
from .common_commands import INPUTS, nearest_step
from .scope import Oscilloscope

_DIVISIONS, _CODES_PER_DIVISION = 14, 25
_LENGTHS = {"7K": 7_000, "70K": 70_000, "700K": 700_000, "7M": 7_000_000}
_FASTEST_RATE = 5e8
_STATUS = {"free": "Auto", "filling": "Arm", "waiting": "Ready", "triggered": "Trig'd"}
_ON_OFF = Switch("OFF", "ON")


class _Real(Number):
    def show(self, value: float) -> str:
        return f"{value:.2E}"


class _Offset(Number):
    def parse(self, text: str) -> float:
        return float(_Real().show(super().parse(text)))  # it keeps what it shows

    def show(self, value: float) -> str:
        return _Real().show(value)


@dataclass
class _Panel:
    headers: str = "SHORT"
    length: str = "7M"
    mode: str = "AUTO"


class SiglentScope(UsedInstrument):
    identity = "Siglent Technologies,SDS1104X-E,EMULATED,8.2.6.1.37"
    left_overs = (
        *(f"C{n}:{it}" for n in (1, 2, 3) for it in ("INVS ON", "CPL A1M", "ATTN 10", "TRA OFF")),
        "TRSE EDGE,SR,C2,HT,OFF;:C4:TRSL NEG;TRCP AC",
        "ACQW PEAK_DETECT",
        "TRDL 1E-6",
        "STOP",
    )

    def __init__(self, scope: Oscilloscope) -> None:
        super().__init__(scope)
        self._scope, scope.has_external_input = scope, False
        self.reset()
        self._add_inputs()
        self._add_timebase()
        self._add_trigger()

    def reset(self) -> None:
        self._scope.reset(INPUTS)
        self._scope.sweep_s, self._panel = _DIVISIONS * 1e-6, _Panel()

    def respond(self, request: bytes) -> bytes:
        """Until told otherwise, it repeats the header of a query in its reply."""
        reply = super().respond(request)
        if reply and self._panel.headers != "OFF" and re.fullmatch(rb"[\w:]+\?[^;]*", request):
            return request.partition(b"?")[0].upper() + b" " + reply
        return reply

    def _add_inputs(self) -> None:
        channel = self._scope.input
        self.field("CHDR", Choice("SHORT", "LONG", "OFF"), lambda: self._panel, "headers")
        self.field("C#:TRA", _ON_OFF, channel, "shown")
        self.field("C#:INVS", _ON_OFF, channel, "inverted")
        self.loose_action("BWL", lambda _: None)
        self.loose_action("WFSU", self._set_up_transfer)
        self.loose_query("C#:WF", self._waveform)
        self.setting(
            "C#:CPL",
            Choice("A1M", "D1M"),
            lambda n: f"{channel(n).coupling[0]}1M",
            lambda n, name: setattr(channel(n), "coupling", f"{name[0]}C"),
        )
        self.setting(
            "C#:ATTN",
            _Real(0.1, 1e4),
            lambda n: channel(n).probe,
            lambda n, ratio: channel(n).set_probe(ratio),
        )
        self.setting("C#:VDIV", _Real(5e-4, 1e5), self._scale, self._set_scale)
        self.setting(
            "C#:OFST",
            _Offset(-1e6, 1e6),
            lambda n: -channel(n).centre,
            lambda n, volts: setattr(channel(n), "centre", -volts),
        )

    def _add_timebase(self) -> None:
        scope = self._scope
        self.stored("ACQW", Choice("SAMPLING", "PEAK_DETECT", "AVERAGE", "HIGH_RES"), "SAMPLING")
        self.field("TRDL", _Real(-1e4, 1e4), lambda: scope, "centre_s")
        self.setting(
            "TDIV",
            _Real(1e-9, 100),
            lambda: scope.sweep_s / _DIVISIONS,
            lambda scale: setattr(scope, "sweep_s", _DIVISIONS * nearest_step(scale)),
        )
        self.setting("MSIZ", Choice(*_LENGTHS), lambda: self._panel.length, self._set_length)
        self.query("SARA", lambda: _Real().show(self._points() / scope.sweep_s))
        self.loose_query("SANU", lambda _: str(self._points()))

    def _add_trigger(self) -> None:
        scope = self._scope
        self.stored("C#:TRLV", _Real(), 0.0)
        self.stored("C#:TRSL", Choice("POS", "NEG"), "POS")
        self.stored("C#:TRCP", Choice("AC", "DC", "HFREJ", "LFREJ"), "DC")
        self.loose_action("TRSE", self._select_trigger)
        self.query("TRSE", lambda: f"EDGE,SR,C{scope.trigger_input},HT,OFF")
        modes = Choice("AUTO", "NORM", "SINGLE", "STOP")
        self.setting("TRMD", modes, lambda: self._panel.mode, self._set_mode)
        self.action("ARM", lambda: self._set_mode("SINGLE"))
        self.action("STOP", lambda: self._set_mode("STOP"))
        self.action("FRTR", scope.force)
        self.query("SAST", lambda: _STATUS.get(scope.state(), "Stop"))

    def _scale(self, number: int) -> float:
        return self._scope.input(number).span * _CODES_PER_DIVISION / 256

    def _set_scale(self, number: int, scale: float) -> None:
        channel = self._scope.input(number)
        if not 0.499e-3 <= scale / channel.probe <= 10.001:
            raise ScpiError()
        channel.span = float(_Real().show(scale)) * 256 / _CODES_PER_DIVISION

    def _set_length(self, name: str) -> None:
        if self._scope.state() == "stopped":
            raise conflict()
        self._panel.length = name

    def _points(self) -> int:
        return min(_LENGTHS[self._panel.length], round(self._scope.sweep_s * _FASTEST_RATE))

    def _select_trigger(self, text: str) -> None:
        if not (edge := re.fullmatch(r"EDGE,SR,C([1-4])(,HT,OFF)?", text.upper().replace(" ", ""))):
            raise ScpiError(-224, "Illegal parameter value")
        self._scope.trigger_input = int(edge[1])

    def _set_mode(self, mode: str) -> None:
        scope, self._panel.mode = self._scope, mode
        scope.trigger_level = self.kept.get(("C#:TRLV", scope.trigger_input), 0.0)
        scope.rising = self.kept.get(("C#:TRSL", scope.trigger_input)) != "NEG"
        scope.auto, scope.early = mode == "AUTO", 0.0  # it has no way to say that it began early
        {"SINGLE": scope.arm, "STOP": scope.stop}.get(mode, scope.run)()

    def _set_up_transfer(self, text: str) -> None:
        if not re.fullmatch(r"SP,[01],NP,0,FP,0", text.upper().replace(" ", "")):
            raise ScpiError(-224, "Illegal parameter value")  # only whole records are emulated

    def _waveform(self, part: str, number: int) -> bytes:
        if part.upper() != "DAT2":
            raise ScpiError(-224, "Illegal parameter value")
        words = self._scope.codes(number, self._points()).astype(np.int32) << 16 - self._scope.bits
        codes = ((words + 128 >> 8) - 128).clip(-128, 127).astype("i1")
        return b"DAT2," + block(codes.tobytes(), digits=9) + b"\n"
