"""The dialect of AMETEK's California Instruments MX and RS grid simulators."""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

from ..links.scpi_values import Choice, Number, Numbers, ScpiError, Switch, Whole, conflict
from ..scpi_instrument import UsedInstrument
from .grid_source import Grid, Ramp, staircase

_LONGEST_LIST = 32
_MOST_STEPS = 4000
_LOWER_RANGES = (150.0, 300.0)
_HERTZ = Number(16, 819)
_FASTEST_SLEW = 1e9
_SLEW = Number(0.01, _FASTEST_SLEW)
_INSTANT = Number(_FASTEST_SLEW, _FASTEST_SLEW)  # only a list's slews are emulated


class _Flag(Whole):
    def parse(self, text: str) -> int:
        return int(Switch().parse(text.strip()))


@dataclass
class _Panel:
    range: float
    voltage_mode: str = "FIX"
    frequency_mode: str = "FIX"
    voltage_slew_mode: str = "FIX"
    frequency_slew_mode: str = "FIX"
    phase_mode: str = "FIX"
    angles: tuple[float, ...] = (0,)
    mode: str = "AC"
    offset: float = 0.0
    voltages: tuple[float, ...] = ()
    frequencies: tuple[float, ...] = ()
    voltage_slews: tuple[float, ...] = (_FASTEST_SLEW,)
    frequency_slews: tuple[float, ...] = (_FASTEST_SLEW,)
    dwells: tuple[float, ...] = ()
    repeats: tuple[float, ...] = (0,)
    markers: tuple[float, ...] = (0,)
    count: int = 1
    step: str = "AUTO"
    trigger: str = "IMM"
    waiting: bool = False
    to_come: list[Ramp] = field(default_factory=list)
    """The rest of a list that moves on by one point for each trigger."""
    trigger_out: bool = False
    trigger_out_source: str = "BOT"
    coupling: str = "ALL"
    phase: int = 1
    angle: float = 0.0
    trips: bool = True
    trip_delay_s: float = 0.1
    regenerates: bool = False


class AmetekGrid(UsedInstrument):
    identity = "CALIFORNIA INSTRUMENTS,MX45-1Pi,EMULATED,Rev 4.60"
    no_error = '0,"No error"'
    left_overs = (
        "VOLT:RANG 300;AC 277;:FREQ 400;:CURR MAX",
        "CURR:PROT:STAT OFF;DEL 5",
        "MODE ACDC;:VOLT:OFFS 100",
        "FUNC SQU",
        "LIST:VOLT 10,20;FREQ 45,46;DWEL 9;REP 3;COUN 5;STEP ONCE;:VOLT:MODE LIST",
        "LIST:VOLT:SLEW 1;:LIST:FREQ:SLEW 1;:VOLT:SLEW:MODE LIST;:FREQ:SLEW:MODE LIST",
        "LIST:PHAS 90;:PHAS:MODE LIST",
        "TRIG:SOUR BUS;:INIT",
        "INST:COUP NONE;NSEL 3",
    )

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._grid, self._panel = grid, _Panel(grid.rated_voltage)
        self._volts = Number(0, lambda: self._panel.range)
        self._add_output()
        self._add_measurements()
        self._add_lists()
        self._add_triggers()

    def reset(self) -> None:
        self._grid.reset()
        self._panel = _Panel(self._grid.rated_voltage)

    def settle(self) -> None:
        if (direct := self._panel.offset * (self._panel.mode == "ACDC")) != self._grid.fixed.direct:
            self._change(direct=direct)

    def _add_output(self) -> None:
        grid = self._grid
        for header, kind, name in (
            ("VOLTage[:LEVel][:IMMediate][:AMPLitude][:AC]", self._volts, "voltage"),
            ("CURRent[:LEVel][:IMMediate]", Number(0, grid.rated_current), "current"),
        ):
            get, put = partial(self._of_phase, name), partial(self._set_phases, name)
            self.setting(f"[SOURce]:{header}", kind, get, put)
        self.setting(
            "[SOURce]:FREQuency[:IMMediate]",
            _HERTZ,
            lambda: grid.fixed.frequency,
            lambda hertz: self._change(frequency=hertz),
        )
        self.setting("OUTPut[:STATe]", Switch(), self._is_on, lambda on: self._change(on=on))
        self.stored("[SOURce]:FUNCtion[:SHAPe]", Choice("SINusoid", "SQUare", "CSINusoid"), "SIN")
        self.action("OUTPut:PROTection:CLEar", lambda: setattr(grid, "tripped", False))
        self.query("STATus:QUEStionable:CONDition", lambda: str(2 * grid.tripped))
        # A unit that others use is taken to be the lab's three-phase one.
        phases = Whole(1, lambda: 3 if "left_over" in grid.link_faults.plan.habits else 1)
        self.field("INSTrument:NSELect", phases, lambda: self._panel, "phase")
        ranges = Number(_LOWER_RANGES[0], grid.rated_voltage)
        self.setting("[SOURce]:VOLTage:RANGe", ranges, lambda: self._panel.range, self._set_range)
        for header, kind, name in (
            ("[SOURce]:CURRent:PROTection:STATe", Switch(), "trips"),
            ("[SOURce]:CURRent:PROTection:DELay", Number(0.1, 5), "trip_delay_s"),
            ("REGenerate:STATe", Switch(), "regenerates"),
            ("INSTrument:COUPle", Choice("ALL", "NONE"), "coupling"),
            ("[SOURce]:MODE", Choice("AC", "ACDC"), "mode"),
            ("[SOURce]:VOLTage:OFFSet", Number(-250, 250), "offset"),
            ("[SOURce]:PHASe[:IMMediate]", Number(-360, 360), "angle"),
        ):
            self.field(header, kind, lambda: self._panel, name)

    def _add_measurements(self) -> None:
        grid = self._grid
        for node, read in (
            ("VOLTage[:AC]", grid.volts),
            ("CURRent[:AC]", lambda: grid.load()[0]),
            ("POWer[:AC]", lambda: grid.load()[1]),
            ("POWer[:AC]:PFACtor", self._power_factor),
            ("FREQuency", lambda: grid.output.frequency),
        ):
            self.query(f"MEASure[:SCALar]:{node}", lambda read=read: Number().show(read()))

    def _add_lists(self) -> None:
        modes = Choice("FIXed", "LIST")
        for node, kind, name in (
            ("VOLTage:MODE", modes, "voltage_mode"),
            ("FREQuency:MODE", modes, "frequency_mode"),
            ("VOLTage:SLEW:MODE", modes, "voltage_slew_mode"),
            ("FREQuency:SLEW:MODE", modes, "frequency_slew_mode"),
            ("PHASe:MODE", modes, "phase_mode"),
            ("LIST:COUNt", Whole(1, 100), "count"),
            ("LIST:STEP", Choice("AUTO", "ONCE"), "step"),
        ):
            self.field(f"[SOURce]:{node}", kind, lambda: self._panel, name)
        for node, each, name in (
            ("VOLTage", self._volts, "voltages"),
            ("FREQuency", _HERTZ, "frequencies"),
            ("VOLTage:SLEW", _SLEW, "voltage_slews"),
            ("FREQuency:SLEW", _SLEW, "frequency_slews"),
            ("PHASe", Number(-360, 360), "angles"),
            ("DWELl", Number(0.001, 90_000), "dwells"),
            ("REPeat", Whole(0, 99), "repeats"),
            ("TTLTrg", _Flag(), "markers"),
        ):
            header = f"[SOURce]:LIST:{node}"
            self.field(header, Numbers(each, _LONGEST_LIST), lambda: self._panel, name)
            self.query(f"{header}:POINts", lambda name=name: str(len(getattr(self._panel, name))))
        for node in ("VOLTage", "FREQuency"):
            self.setting(f"[SOURce]:{node}:SLEW", _INSTANT, lambda: _FASTEST_SLEW, lambda _: None)

    def _add_triggers(self) -> None:
        for header, kind, name in (
            ("TRIGger[:TRANsient]:SOURce", Choice("IMMediate", "BUS"), "trigger"),
            ("OUTPut:TTLTrg[:STATe]", Switch(), "trigger_out"),
            ("OUTPut:TTLTrg:SOURce", Choice("BOT", "EOT", "LIST"), "trigger_out_source"),
        ):
            self.field(header, kind, lambda: self._panel, name)
        self.setting(
            "TRIGger:SYNChronize:SOURce", Choice("IMMediate"), lambda: "IMM", lambda _: None
        )
        self.action("INITiate[:IMMediate][:TRANsient]", self._initiate)
        self.action("*TRG", self._trigger)
        self.action("ABORt", self._abort)
        self.query("TRIGger:STATe", self._state)

    def _change(self, **changes: Any) -> None:
        """This ends a list that has begun."""
        self._panel.to_come = []
        self._grid.change(**changes)

    def _of_phase(self, name: str) -> float:
        first = {"voltage": self._grid.fixed.voltage, "current": self._grid.current_limit}
        return self._grid.other_phases.get(self._panel.phase, first)[name]

    def _set_phases(self, name: str, value: float) -> None:
        for phase in (1, 2, 3) if self._panel.coupling == "ALL" else (self._panel.phase,):
            if phase > 1:
                self._grid.other_phases[phase][name] = value
            elif name == "voltage":
                self._change(voltage=value)
            else:
                self._grid.current_limit = value

    def _is_on(self) -> bool:
        if self._panel.trips:
            self._grid.check_current()
        return self._grid.output.on

    def _power_factor(self) -> float:
        output, (amperes, watts) = self._grid.output, self._grid.load()
        apparent = output.voltage * output.on * amperes
        return min(abs(watts) / apparent, 1.0) if apparent else 0.0

    def _set_range(self, volts: float) -> None:
        if volts not in (*_LOWER_RANGES, self._grid.rated_voltage):
            raise ScpiError(-224, "Illegal parameter value")
        if self._grid.fixed.on and volts != self._panel.range:
            raise conflict()
        self._panel.range = volts
        self._change(voltage=min(self._grid.fixed.voltage, volts))

    def _state(self) -> str:
        if self._grid.playing:
            return "BUSY"
        return "WTRIG" if self._panel.waiting or self._panel.to_come else "IDLE"

    def _initiate(self) -> None:
        if self._state() != "IDLE":
            raise ScpiError(-213, "Init ignored")
        self._panel.waiting = True
        if self._panel.trigger == "IMM":
            self._trigger()

    def _trigger(self) -> None:
        panel = self._panel
        if self._state() != "WTRIG":
            raise ScpiError(-211, "Trigger ignored")
        panel.waiting = False
        ramps = panel.to_come or self._ramps()
        taken = 1 if (panel.step, panel.trigger) == ("ONCE", "BUS") else len(ramps)
        points = list(islice(staircase(self._grid.output, ramps[:taken]), _MOST_STEPS + 1))
        if len(points) > _MOST_STEPS:
            raise ScpiError(-223, "Too much data")
        if panel.trigger_out and panel.trigger_out_source == "BOT" and not panel.to_come:
            self._grid.sync.append(self._grid.now())
        panel.to_come = ramps[taken:]
        if not panel.to_come and (turned := sum(ramp.jump for ramp in self._ramps())):
            points.append(points[-1]._replace(dwell_s=0.0, jump=-turned))  # back to its fixed angle
        self._grid.play(points, hold=bool(panel.to_come))

    def _ramps(self) -> list[Ramp]:
        """Only the lists in use must agree in length, and a single value serves every point."""
        panel, fixed = self._panel, self._grid.fixed
        lists = (
            panel.voltages if panel.voltage_mode == "LIST" else (fixed.voltage,),
            panel.frequencies if panel.frequency_mode == "LIST" else (fixed.frequency,),
            panel.dwells,
            panel.repeats,
            panel.voltage_slews if panel.voltage_slew_mode == "LIST" else (_FASTEST_SLEW,),
            panel.frequency_slews if panel.frequency_slew_mode == "LIST" else (_FASTEST_SLEW,),
            panel.angles if panel.phase_mode == "LIST" else (panel.angle,),
            panel.markers if panel.trigger_out and panel.trigger_out_source == "LIST" else (0,),
        )
        length = max(map(len, lists))
        if any(len(values) not in (1, length) for values in lists):
            raise ScpiError(-226, "Lists not same length")
        if max(lists[0]) > panel.range:
            raise conflict()
        rows = zip(*(values * (length // len(values)) for values in lists), strict=True)
        ramps, angle = [], panel.angle
        for volts, hertz, dwell, again, *slews, degrees, _ in panel.count * list(rows):
            volts_per_s, hertz_per_s = map(_slew, slews)
            dwell_s, jump, angle = dwell * (1 + again), degrees - angle, degrees
            ramps.append(Ramp(volts, hertz, dwell_s, volts_per_s, hertz_per_s, jump))
        return ramps

    def _abort(self) -> None:
        self._panel.waiting = False
        self._change()


def _slew(rate: float) -> float:
    return rate if rate < _FASTEST_SLEW else math.inf
