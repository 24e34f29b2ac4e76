"""The dialect of the Rigol DS1000Z."""

import math
from dataclasses import dataclass

import numpy as np

from ..links.scpi_values import Choice, Number, ScpiError, Whole, block, conflict
from ..scpi_instrument import UsedInstrument
from .common_commands import (
    CHANNELS,
    INPUTS,
    LEFT_OVERS,
    add_edge_trigger,
    add_inputs,
    add_preamble,
    nearest_step,
)
from .scope import EXTERNAL, Oscilloscope

_DIVISIONS = 12
_CODES_PER_DIVISION, _CENTRE_CODE = 25, 127
_DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000)
_SCREEN_POINTS = 1200
_FASTEST_RATE = 1e9
_MOST_IN_ONE_READ = {"BYTE": 250_000, "WORD": 125_000, "ASC": 15_625}
_STATUS = {"filling": "RUN", "waiting": "WAIT", "triggered": "TD", "stopped": "STOP"}


@dataclass
class _Vertical:
    scale: float = 1.0
    offset: float = 0.0
    """How far the trace is moved up, so the opposite of the value at the screen's centre."""


@dataclass
class _Panel:
    depth: int | None = None
    """With one input on. None is `AUTO`."""
    sweep: str = "AUTO"
    timebase: str = "MAIN"
    source: str = "CHAN1"
    mode: str = "NORM"
    format: str = "BYTE"
    first: int = 1
    last: int = _SCREEN_POINTS


class RigolScope(UsedInstrument):
    identity = "RIGOL TECHNOLOGIES,DS1104Z,EMULATED,00.04.04.SP3"
    no_error = '0,"No error"'
    left_overs = (*LEFT_OVERS, ":CHAN1:BWL 20M", ":TRIG:COUP AC", ":TIM:MAIN:OFFS -1", ":STOP")

    def __init__(self, scope: Oscilloscope) -> None:
        super().__init__(scope)
        self._scope = scope
        self.reset()
        self._add_inputs()
        self._add_timebase()
        self._add_trigger()
        self._add_waveform()

    def reset(self) -> None:
        self._scope.reset(INPUTS)
        self._scope.sweep_s = _DIVISIONS * 1e-6
        self._panel = _Panel()
        self._verticals = {number: _Vertical() for number in range(1, INPUTS + 1)}
        for number in self._verticals:
            self._set_offset(number, 0.0)

    def _add_inputs(self) -> None:
        channel, vertical = self._scope.input, self._vertical
        add_inputs(self, self._scope)
        self.stored("CHANnel#:BWLimit", Choice("OFF", "20M"), "OFF")
        for node, kind, get, put in (
            ("PROBe", Number(0.01, 1000), lambda n: channel(n).probe, self._set_probe),
            ("SCALe", Number(), lambda n: vertical(n).scale, self._set_scale),
            ("OFFSet", Number(), lambda n: vertical(n).offset, self._set_offset),
        ):
            self.setting(f"CHANnel#:{node}", kind, get, put)

    def _add_timebase(self) -> None:
        scope = self._scope
        self.stored("ACQuire:TYPE", Choice("NORMal", "AVERages", "PEAK", "HRESolution"), "NORM")
        self.field("TIMebase:MODE", Choice("MAIN", "XY", "ROLL"), lambda: self._panel, "timebase")
        self.field("TIMebase[:MAIN]:OFFSet", Number(-500, 500), lambda: scope, "centre_s")
        self.setting(
            "TIMebase[:MAIN]:SCALe",
            Number(5e-9, 50),
            lambda: scope.sweep_s / _DIVISIONS,
            lambda scale: setattr(scope, "sweep_s", _DIVISIONS * nearest_step(scale)),
        )
        self.loose_action("ACQuire:MDEPth", self._set_depth)
        self.query("ACQuire:MDEPth", lambda: str(self._depth()) if self._panel.depth else "AUTO")
        self.query("ACQuire:SRATe", lambda: f"{self._record() / scope.sweep_s:.6e}")

    def _add_trigger(self) -> None:
        scope = self._scope
        add_edge_trigger(self, scope, "TRIGger:EDGe")
        self.stored("TRIGger:COUPling", Choice("AC", "DC", "LFReject", "HFReject"), "DC")
        sweeps = Choice("AUTO", "NORMal", "SINGle")
        self.setting("TRIGger:SWEep", sweeps, lambda: self._panel.sweep, self._set_sweep)
        self.action("SINGle", lambda: self._set_sweep("SING"))
        self.action("TFORce", scope.force)
        self.query(
            "TRIGger:STATus", lambda: _STATUS.get(scope.state(), "AUTO" if scope.auto else "WAIT")
        )

    def _add_waveform(self) -> None:
        for header, kind, name in (
            ("SOURce", Choice(*CHANNELS), "source"),
            ("MODE", Choice("NORMal", "MAXimum", "RAW"), "mode"),
            ("FORMat", Choice("BYTE", "WORD", "ASCii"), "format"),
            ("STARt", Whole(1, self._points), "first"),
            ("STOP", Whole(1, self._points), "last"),
        ):
            self.field(f"WAVeform:{header}", kind, lambda: self._panel, name)
        add_preamble(self, self._preamble)
        self.query("WAVeform:DATA", self._data)

    def _vertical(self, number: int) -> _Vertical:
        self._scope.input(number)
        return self._verticals[number]

    def _set_probe(self, number: int, ratio: float) -> None:
        if not math.isclose(ratio, nearest_step(ratio)):
            raise ScpiError(-224, "Illegal parameter value")
        vertical, channel = self._vertical(number), self._scope.input(number)
        factor, channel.probe = ratio / channel.probe, ratio
        vertical.scale *= factor
        self._set_offset(number, vertical.offset * factor)

    def _set_scale(self, number: int, scale: float) -> None:
        vertical, probe = self._vertical(number), self._scope.input(number).probe
        if not 0.999e-3 <= scale / probe <= 10.001:
            raise ScpiError()
        vertical.scale = probe * nearest_step(scale / probe)
        self._set_offset(number, vertical.offset)

    def _set_offset(self, number: int, offset: float) -> None:
        vertical, channel = self._vertical(number), self._scope.input(number)
        if abs(offset) > 100.001 * channel.probe:
            raise ScpiError()
        vertical.offset, step = offset, vertical.scale / _CODES_PER_DIVISION
        channel.span = 256 * step
        channel.centre = (128 - _CENTRE_CODE - round(offset / step)) * step

    def _set_sweep(self, sweep: str) -> None:
        if sweep == "SING" and self._panel.timebase != "MAIN":
            raise conflict()
        self._panel.sweep, self._scope.auto = sweep, sweep == "AUTO"
        if sweep == "SING":
            self._scope.arm()

    def _share(self) -> int:
        """Inputs that are on share the memory and the converter."""
        on = [n for n in self._verticals if self._scope.input(n).shown]
        return (1, 1, 2, 4, 4)[len({*on, self._scope.trigger_input} - {EXTERNAL})]

    def _set_depth(self, text: str) -> None:
        if self._scope.state() == "stopped":
            raise conflict()
        depth = None if text.upper() == "AUTO" else Whole().parse(text) * self._share()
        if depth not in (None, *_DEPTHS):
            raise ScpiError(-224, "Illegal parameter value")
        self._panel.depth = depth

    def _depth(self) -> int:
        return (self._panel.depth or _DEPTHS[1]) // self._share()

    def _record(self) -> int:
        return min(self._depth(), round(self._scope.sweep_s * _FASTEST_RATE / self._share()))

    def _points(self) -> int:
        mode, stopped = self._panel.mode, self._scope.state() == "stopped"
        return self._record() if mode == "RAW" or (mode == "MAX" and stopped) else _SCREEN_POINTS

    def _preamble(self) -> str:
        scope, panel, points = self._scope, self._panel, self._points()
        vertical = self._verticals[int(panel.source[-1])]
        step = vertical.scale / _CODES_PER_DIVISION
        return (
            f"{list(_MOST_IN_ONE_READ).index(panel.format)},"
            f"{('NORM', 'MAX', 'RAW').index(panel.mode)},{points},1,{scope.sweep_s / points:.6e},"
            f"{scope.start_s:.6e},0,{step:.6e},{round(vertical.offset / step)},{_CENTRE_CODE}"
        )

    def _data(self) -> bytes:
        try:
            return block(self._payload(), digits=9)
        except ScpiError as error:
            self.complain(error)
            return block(b"", digits=9)

    def _payload(self) -> bytes:
        scope, panel, number = self._scope, self._panel, int(self._panel.source[-1])
        if panel.mode == "RAW" and scope.state() != "stopped":
            raise conflict()
        last = min(panel.last, self._points())
        if not 0 <= last - panel.first < _MOST_IN_ONE_READ[panel.format]:
            raise ScpiError()
        codes = scope.codes(number, self._points())[panel.first - 1 : last]
        if scope.bits != 8:  # keeping each rail a rail
            scaled = np.rint(codes * 2.0 ** (8 - scope.bits))
            codes = np.where(codes == 2**scope.bits - 1, 255, scaled.clip(0, 255))
        if panel.format == "ASC":
            channel = scope.input(number)
            volts = (codes / 256 - 0.5) * channel.span + channel.centre
            return ",".join(f"{volt:.6e}" for volt in volts).encode()
        return codes.astype("u1" if panel.format == "BYTE" else "<u2").tobytes()
