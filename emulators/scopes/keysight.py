"""The Keysight InfiniiVision dialect."""

from dataclasses import dataclass

import numpy as np

from ..links.scpi_values import Choice, Number, Switch, Whole, block, conflict
from ..scpi_instrument import UsedInstrument
from .common_commands import (
    CHANNELS,
    INPUTS,
    LEFT_OVERS,
    add_edge_trigger,
    add_inputs,
    add_preamble,
)
from .scope import Oscilloscope

_SCREEN_POINTS = 62_500
_DEEPEST = 4_000_000
_LEGAL_POINTS = [
    100,
    250,
    500,
    *(step * 10**power for power in range(3, 7) for step in (1, 2, 5)),
    _SCREEN_POINTS,
    _DEEPEST,
]
_FORMATS = {"BYTE": 0, "WORD": 1, "ASC": 4}
_TYPES = {"NORM": 0, "PEAK": 1, "AVER": 2, "HRES": 3}
_RUN_BIT, _OTHER_BITS = 8, 4096


@dataclass
class _Panel:
    """The settings that only this dialect has."""

    source: str = "CHAN1"
    format: str = "BYTE"
    unsigned: bool = True
    byte_order: str = "MSBF"
    points_mode: str = "NORM"
    points: int = 1000
    reference: str = "CENT"
    position_s: float = 0.0
    acquire: str = "NORM"
    timebase: str = "MAIN"
    armed_event: bool = False


class KeysightScope(UsedInstrument):
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,EMULATED,07.30.2019051434"
    left_overs = (
        *LEFT_OVERS,
        *(f":CHAN{n}:{setting}" for n in (1, 2, 3) for setting in ("IMP FIFT", "BWL 1")),
        ":ACQ:MODE SEGM",
        ":TIM:REF LEFT;POS 1",
        ":EXT:PROB 100;:TRIG:EDGE:COUP AC;REJ HFR",
        ":WAV:UNS 0;BYT MSBF;POIN:MODE NORM",
    )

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
        self._panel = _Panel()

    def _add_inputs(self) -> None:
        channel = self._scope.input
        add_inputs(self, self._scope)
        self.stored("CHANnel#:BWLimit", Switch(), False)
        self.setting(
            "CHANnel#:IMPedance",
            Choice("ONEMeg", "FIFTy"),
            lambda n: "FIFT" if channel(n).terminated else "ONEM",
            lambda n, name: setattr(channel(n), "terminated", name == "FIFT"),
        )
        self.field("CHANnel#:OFFSet", Number(-1e6, 1e6), channel, "centre")
        self.setting(
            "CHANnel#:PROBe",
            Number(1e-3, 1e4),
            lambda n: channel(n).probe,
            lambda n, ratio: channel(n).set_probe(ratio),
        )
        for header, divisions in (("CHANnel#:RANGe", 1), ("CHANnel#:SCALe", 8)):
            self.setting(
                header,
                Number(),
                lambda n, per=divisions: channel(n).span / per,
                lambda n, size, per=divisions: channel(n).set_span(size * per),
            )

    def _add_timebase(self) -> None:
        scope = self._scope
        types = Choice("NORMal", "PEAK", "AVERage", "HRESolution")
        self.query("ACQuire:SRATe", lambda: Number().show(self._points() / scope.sweep_s))
        self.field("ACQuire:TYPE", types, lambda: self._panel, "acquire")
        self.field(
            "TIMebase:MODE", Choice("MAIN", "WINDow", "XY", "ROLL"), lambda: self._panel, "timebase"
        )
        self.stored("ACQuire:MODE", Choice("RTIMe", "SEGMented"), "RTIM")
        references = Choice("LEFT", "CENTer", "RIGHt")
        self.field("TIMebase:REFerence", references, lambda: self._panel, "reference")
        self.field("TIMebase:POSition", Number(-500, 500), lambda: self._panel, "position_s")
        self.field("TIMebase:RANGe", Number(2e-8, 500), lambda: scope, "sweep_s")
        self.setting(
            "TIMebase:SCALe",
            Number(2e-9, 50),
            lambda: scope.sweep_s / 10,
            lambda scale: setattr(scope, "sweep_s", 10 * scale),
        )

    def _add_trigger(self) -> None:
        scope = self._scope
        add_edge_trigger(self, scope, "TRIGger[:EDGE]")
        self.setting(
            "TRIGger:SWEep",
            Choice("AUTO", "NORMal"),
            lambda: "AUTO" if scope.auto else "NORM",
            lambda sweep: setattr(scope, "auto", sweep == "AUTO"),
        )
        self.stored("TRIGger[:EDGE]:COUPling", Choice("AC", "DC", "LFReject"), "DC")
        self.stored("TRIGger[:EDGE]:REJect", Choice("OFF", "LFReject", "HFReject"), "OFF")
        self.stored("EXTernal:PROBe", Number(0.1, 1000), 1.0)
        self.action("SINGle", self._arm)
        self.loose_action("DIGitize", self._digitize)
        self.action("TRIGger:FORCe", scope.force)
        self.query("AER", self._take_armed_event)
        self.query(
            "OPERegister:CONDition",
            lambda: f"+{_OTHER_BITS | (scope.state() != 'stopped') * _RUN_BIT}",
        )

    def _add_waveform(self) -> None:
        for header, kind, name in (
            ("SOURce", Choice(*CHANNELS), "source"),
            ("FORMat", Choice("BYTE", "WORD", "ASCii"), "format"),
            ("UNSigned", Switch(), "unsigned"),
            ("BYTeorder", Choice("LSBFirst", "MSBFirst"), "byte_order"),
            ("POINts:MODE", Choice("NORMal", "MAXimum", "RAW"), "points_mode"),
        ):
            self.field(f"WAVeform:{header}", kind, lambda: self._panel, name)
        self.setting(
            "WAVeform:POINts",
            Whole(100, _DEEPEST),
            self._points,
            lambda points: setattr(self._panel, "points", points),
        )
        add_preamble(self, self._preamble)
        self.query("WAVeform:DATA", self._data)

    def _place_record(self) -> None:
        # LEFT and RIGHT lie one division in from the edge of the screen.
        shift = {"LEFT": 0.4, "CENT": 0.0, "RIGH": -0.4}[self._panel.reference]
        self._scope.centre_s = self._panel.position_s + shift * self._scope.sweep_s

    def _arm(self) -> None:
        if self._panel.timebase != "MAIN":
            raise conflict()
        self._place_record()
        self._scope.arm()
        self._panel.armed_event = True

    def _digitize(self, sources: str) -> None:
        """Holds up this client's later commands until a trigger comes."""
        names = [Choice(*CHANNELS).parse(name.strip()) for name in sources.split(",") if sources]
        for name in names:
            self._scope.input(int(name[-1])).shown = True
        pause = self.pause
        self._arm()
        while self._scope.state() not in ("stopped", "free"):
            pause()

    def _take_armed_event(self) -> str:
        happened = self._panel.armed_event and self._scope.state() != "filling"
        self._panel.armed_event &= not happened
        return f"+{happened:d}"

    def _points(self) -> int:
        whole = self._panel.points_mode != "NORM" and self._scope.state() == "stopped"
        most = min(self._panel.points, _DEEPEST if whole else _SCREEN_POINTS)
        legal = max(points for points in _LEGAL_POINTS if points <= most)
        return legal - round(legal * self._scope.missing)

    def _preamble(self) -> str:
        self._place_record()
        scope, panel, points = self._scope, self._panel, self._points()
        channel = scope.input(int(panel.source[-1]))
        levels = 256 if panel.format == "BYTE" else 65536
        return (
            f"+{_FORMATS[panel.format]},+{_TYPES[panel.acquire]},+{points},+1,"
            f"{scope.sweep_s / points:+.8E},{scope.start_s:+.8E},+0,"
            f"{channel.span / levels:+.8E},{channel.centre:+.8E},+{levels // 2 * panel.unsigned}"
        )

    def _data(self) -> bytes:
        self._place_record()
        panel, number = self._panel, int(self._panel.source[-1])
        words = self._scope.codes(number, self._points()) << (16 - self._scope.bits)
        if panel.acquire == "PEAK":
            pairs = len(words) // 2 * 2
            words[:pairs] = np.sort(words[:pairs].reshape(-1, 2)).ravel()
        # The rails have codes of their own, and 0 would mean a hole.
        if words.max() >= 0xFF00 or words.min() < 0x0100:
            words[words >= 0xFF00] = 0xFFFF
            words[words < 0x0100] = 0x0100 if panel.format == "BYTE" else 1
        if panel.format == "ASC":
            channel = self._scope.input(number)
            volts = (words / 65536 - 0.5) * channel.span + channel.centre
            return block(",".join(f"{volt:.5e}" for volt in volts).encode(), digits=8)
        if not panel.unsigned:
            words ^= 0x8000
        if panel.format == "BYTE":
            return block((words >> 8).astype("u1").tobytes(), digits=8)
        return block(np.asarray(words, "<u2" if panel.byte_order == "LSBF" else ">u2").tobytes(), 8)
