"""The dialect of the Tektronix 5 Series MSO, with eight inputs."""

from dataclasses import dataclass, field

from ..links.scpi_values import Choice, Number, ScpiError, Switch, Whole, block
from ..scpi_instrument import UsedInstrument
from .scope import EXTERNAL, Oscilloscope

_INPUTS = 8
_CHANNELS = [f"CH{number}" for number in range(1, _INPUTS + 1)]
_DIVISIONS = 10
_SHORTEST, _DEEPEST = 1000, 62_500_000
_RATES = [step * 10**power for power in range(10) for step in (1, 1.25, 2.5, 3.125, 5, 6.25)]
_AUTOMATIC_POINTS = 1250
_FULL_BANDWIDTH_HZ = 500e6
_COMMAND_ERROR, _EXECUTION_ERROR, _OPERATION_COMPLETE = 32, 16, 1
_RISING = {"RIS": True, "FALL": False, "EIT": None}
_TRIGGER_STATES = {
    "free": "AUTO",
    "filling": "ARMED",
    "waiting": "READY",
    "triggered": "TRIGGER",
    "stopped": "SAVE",
}


class _Bandwidth(Number):
    def parse(self, text: str) -> float:
        return super().parse("MAX" if text.upper() in ("FUL", "FULL") else text)


@dataclass
class _Level:
    volts: float = 0.0


@dataclass
class _Panel:
    """The settings that only this dialect has."""

    timebase: str = "AUTO"
    rate: float = 1.25e9
    points: int = _AUTOMATIC_POINTS
    position_percent: float = 50.0
    stop_after: str = "RUNST"
    reports_completion: bool = False
    slope: str = "RIS"
    levels: dict[int, _Level] = field(default_factory=dict)
    source: str = "CH1"
    encoding: str = "RIB"
    width: int = 1
    first: int = 1
    last: int = _AUTOMATIC_POINTS


class TektronixScope(UsedInstrument):
    identity = "TEKTRONIX,MSO58B,EMULATED,CF:91.1CT FV:2.6.38.1348"
    left_overs = (
        *(
            f":CH{n}:{setting}"
            for n in (1, 2, 3, 4, 5)
            for setting in ("INV ON", "COUP AC", "TER 50", "BAN 20E6", "PROBEF:EXTA 10")
        ),
        ":ACQ:MOD PEAK;STOPA RUNST;FASTA:STATE ON",
        ":HOR:MODE AUTO;POS 80;FAST:STATE ON",
        ":TRIG:A:MOD AUTO;EDGE:SOU CH2;SLO FALL;COUP HFR",
        ":DAT:SOU CH8;ENC RPB;WID 1;STAR 100;STOP 200",
    )

    def __init__(self, scope: Oscilloscope) -> None:
        super().__init__(scope)
        self._scope = scope
        self._status, self._readable = 0, []
        self.reset()
        self._add_status()
        self._add_completion()
        self._add_inputs()
        self._add_timebase()
        self._add_trigger()
        self._add_waveform()

    def reset(self) -> None:
        self._scope.reset(_INPUTS)
        self._panel = _Panel()

    def complain(self, error: ScpiError) -> None:
        code, text = error.args
        self._status |= _COMMAND_ERROR if -200 < code <= -100 else _EXECUTION_ERROR
        super().complain(ScpiError(abs(code), text))

    def _add_status(self) -> None:
        def take_status() -> str:
            """Events can be read only once `*ESR?` has announced them."""
            if self._panel.reports_completion and not self._is_busy():
                self._status |= _OPERATION_COMPLETE
                self._panel.reports_completion = False
            status, self._status, self._readable = self._status, 0, list(self.errors)
            self.errors.clear()
            return str(status)

        def take_events() -> str:
            events, self._readable = self._readable, []
            if not events and self.errors:
                return '1,"No events to report - new events pending *ESR?"'
            return ",".join(events) or '0,"No events to report - queue empty"'

        def clear() -> None:
            take_status()
            take_events()
            self._panel.reports_completion = False

        def undefined() -> str:
            raise ScpiError(-113, "Undefined header")

        self.query("*ESR", take_status)
        self.query("ALLEv", take_events)
        self.query("SYSTem:ERRor[:NEXT]", undefined)
        self.action("*CLS", clear)
        for header in ("HEADer", "VERBose", "HORizontal:DELay:MODe"):
            self._only(header, Choice("0", "OFF"), "0")

    def _add_completion(self) -> None:
        def wait() -> str:
            """Holds up this client's later commands until a single capture has ended."""
            pause = self.pause
            while self._is_busy():
                pause()
            return "1"

        self.query("*OPC", wait)
        self.action("*WAI", wait)
        self.action("*OPC", lambda: setattr(self._panel, "reports_completion", True))
        self.query("BUSY", lambda: f"{self._is_busy():d}")

    def _is_busy(self) -> bool:
        return self._scope.state() not in ("stopped", "free")

    def _only(self, header: str, kind: Choice | Number, value: str | float) -> None:
        """A setting of which one value is emulated, so that the others are refused."""
        self.setting(header, kind, lambda *_: value, lambda *_: None)

    def _add_inputs(self) -> None:
        channel = self._scope.input
        self.field("DISplay:GLObal:CH#:STATE", Switch(), channel, "shown")
        self.field("CH#:COUPling", Choice("AC", "DC"), channel, "coupling")
        self.field("CH#:OFFSet", Number(), channel, "centre")
        self.field("CH#:INVert", Switch(), channel, "inverted")
        self.stored("CH#:BANdwidth", _Bandwidth(20e6, _FULL_BANDWIDTH_HZ), _FULL_BANDWIDTH_HZ)
        self.setting(
            "CH#:TERmination",
            Number(50, 1e6),
            lambda n: 50 if channel(n).terminated else 1e6,
            lambda n, ohms: setattr(channel(n), "terminated", ohms == 50),
        )
        self._only("CH#:POSition", Number(0, 0), 0.0)
        self.query("CH#:PRObe:GAIN", lambda n: channel(n) and Number().show(1))  # none is sensed
        self.setting(
            "CH#:PROBEFunc:EXTAtten",
            Number(1e-10, 1e10),
            lambda n: channel(n).probe,
            lambda n, ratio: channel(n).set_probe(ratio),
        )
        self.setting(
            "CH#:SCAle",
            Number(),
            lambda n: channel(n).span / _DIVISIONS,
            lambda n, scale: channel(n).set_span(scale * _DIVISIONS),
        )

    def _add_timebase(self) -> None:
        def set_rate(rate: float) -> None:
            self._panel.rate = min(_RATES, key=lambda legal: abs(legal - rate))

        self.stored("ACQuire:MODe", Choice("SAMple", "PEAKdetect", "HIRes"), "SAM")
        self.stored("ACQuire:FASTAcq:STATE", Switch(), False)
        self.stored("HORizontal:FASTframe:STATE", Switch(), False)
        self.setting(
            "HORizontal[:MODE]:SCAle",
            Number(2e-8, 1000),
            lambda: self._panel.points / self._panel.rate / _DIVISIONS,
            lambda scale: self._set_sweep(scale * _DIVISIONS),
        )
        rates = Number(1, _RATES[-1])
        self.setting("HORizontal[:MODE]:SAMPLERate", rates, lambda: self._panel.rate, set_rate)
        for header, kind, name in (
            ("HORizontal:MODE", Choice("AUTO", "MANual"), "timebase"),
            ("HORizontal[:MODE]:RECOrdlength", Whole(_SHORTEST, _DEEPEST), "points"),
            ("HORizontal:POSition", Number(0, 100), "position_percent"),
            ("ACQuire:STOPAfter", Choice("RUNSTop", "SEQuence"), "stop_after"),
        ):
            self.field(header, kind, lambda: self._panel, name)
        self.setting(
            "ACQuire:STATE",
            Choice("0", "1", "OFF", "ON", "STOP", "RUN"),
            lambda: "0" if self._scope.state() == "stopped" else "1",
            lambda state: self._start() if state in ("1", "ON", "RUN") else self._scope.stop(),
        )

    def _add_trigger(self) -> None:
        scope = self._scope
        self._only("TRIGger:A:TYPe", Choice("EDGE"), "EDGE")
        self.setting(
            "TRIGger:A:MODe",
            Choice("AUTO", "NORMal"),
            lambda: "AUTO" if scope.auto else "NORM",
            lambda mode: setattr(scope, "auto", mode == "AUTO"),
        )
        self.stored("TRIGger:A:EDGE:COUPling", Choice("DC", "HFRej", "LFRej", "NOISErej"), "DC")
        slopes = Choice("RISe", "FALL", "EITher")
        self.field("TRIGger:A:EDGE:SLOpe", slopes, lambda: self._panel, "slope")
        self.setting(
            "TRIGger:A:EDGE:SOUrce",
            Choice("AUXiliary", *_CHANNELS),
            lambda: f"CH{scope.trigger_input}" if scope.trigger_input else "AUX",
            lambda name: setattr(
                scope, "trigger_input", EXTERNAL if name == "AUX" else int(name[-1])
            ),
        )
        self.field("TRIGger:A:LEVel:CH#", Number(), self._level, "volts")
        self.field("TRIGger:AUXLevel", Number(), lambda: self._level(EXTERNAL), "volts")
        self.command("TRIGger", Choice("FORCe"), lambda _: scope.force())
        self.query("TRIGger:STATE", lambda: _TRIGGER_STATES[scope.state()])

    def _add_waveform(self) -> None:
        for header, kind, name in (
            ("SOUrce", Choice(*_CHANNELS), "source"),
            ("ENCdg", Choice("RIBinary", "RPBinary", "SRIbinary", "SRPbinary"), "encoding"),
            ("WIDth", Whole(1, 2), "width"),
            ("STARt", Whole(1, _DEEPEST), "first"),
            ("STOP", Whole(1, _DEEPEST), "last"),
        ):
            self.field(f"DATa:{header}", kind, lambda: self._panel, name)
        for name in self._preamble():
            self.query(f"WFMOutpre:{name}", lambda name=name: self._preamble()[name])
        self.query("WFMOutpre", lambda: ";".join(self._preamble().values()))
        self.field("WFMOutpre:BYT_Nr", Whole(1, 2), lambda: self._panel, "width")
        self.query("CURVe", self._curve)

    def _level(self, source: int) -> _Level:
        """Each trigger source keeps its own."""
        return self._panel.levels.setdefault(source, _Level())

    def _set_sweep(self, sweep_s: float) -> None:
        """The record length follows. So does the rate, unless it is manual and can stay."""
        panel = self._panel
        if panel.timebase == "AUTO" or not _SHORTEST <= round(sweep_s * panel.rate) <= _DEEPEST:
            panel.rate = next(rate for rate in _RATES if round(sweep_s * rate) >= _AUTOMATIC_POINTS)
        panel.points = round(sweep_s * panel.rate)

    def _place_record(self) -> None:
        scope, panel = self._scope, self._panel
        scope.sweep_s = panel.points / panel.rate
        scope.centre_s = scope.sweep_s * (0.5 - panel.position_percent / 100)

    def _start(self) -> None:
        self._place_record()
        self._scope.trigger_level = self._level(self._scope.trigger_input).volts
        self._scope.rising = _RISING[self._panel.slope]
        (self._scope.arm if self._panel.stop_after == "SEQ" else self._scope.run)()

    def _chosen(self) -> range:
        """The samples to send. `DATa:STOP` does not follow the record length."""
        first, last = sorted((self._panel.first, self._panel.last))
        return range(self._panel.points)[first - 1 : last]

    def _preamble(self) -> dict[str, str]:
        """In the order in which `WFMOutpre?` gives the fields."""
        panel, chosen, show = self._panel, self._chosen(), Number().show
        channel, unsigned = self._scope.input(int(panel.source[-1])), "P" in panel.encoding
        before = panel.points * (panel.position_percent / 100 + self._scope.early)
        return {
            "BYT_Nr": str(panel.width),
            "BIT_Nr": str(8 * panel.width),
            "ENCdg": "BIN",
            "BN_Fmt": "RP" if unsigned else "RI",
            "ASC_Fmt": "INT",
            "BYT_Or": "LSB" if panel.encoding.startswith("S") else "MSB",
            "WFId": f'"{panel.source.title()}, {channel.coupling} coupling, {panel.points} points"',
            "NR_Pt": str(len(chosen)),
            "PT_Fmt": "Y",
            "PT_ORder": "LINEAR",
            "XUNit": '"s"',
            "XINcr": show(1 / panel.rate),
            "XZEro": show((round(before) - before) / panel.rate),
            "PT_Off": str(round(before) - chosen.start),
            "YUNit": '"V"',
            "YMUlt": show(channel.span / 256**panel.width),
            "YOFf": show(0),
            "YZEro": show(channel.centre - unsigned * channel.span / 2),
            "DOMain": "TIME",
            "WFMTYPe": "ANALOG",
            "CENTERFREQuency": show(0),
            "SPAN": show(0),
        }

    def _curve(self) -> bytes:
        self._place_record()
        panel, chosen = self._panel, self._chosen()
        codes = self._scope.codes(int(panel.source[-1]), panel.points)[chosen.start : chosen.stop]
        words = codes << (16 - self._scope.bits)
        if "P" not in panel.encoding:
            words ^= 0x8000
        if panel.width == 1:
            return block((words >> 8).astype("u1").tobytes())
        return block(words.astype("<u2" if panel.encoding.startswith("S") else ">u2").tobytes())
