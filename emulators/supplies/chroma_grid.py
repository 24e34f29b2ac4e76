"""The dialect of the Chroma 61500 AC source."""

import math
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from ..links.scpi_values import Choice, Number, Numbers, ScpiError, Switch, Whole, conflict
from ..scpi_instrument import UsedInstrument
from .grid_source import Grid, Point, Ramp, Sine, staircase

_RANGES = {"LOW": 150.0, "HIGH": 300.0}
_LONGEST_LIST = 100
_MOST_STEPS = 4000
_HERTZ = Number(15, 1000)
_DIRECT = Number(-424.2, 424.2)
_OVER_CURRENT_BIT = 64
_ON_OFF = Switch("OFF", "ON")


class _Shapes(Numbers):
    def __init__(self) -> None:
        super().__init__(Number(), _LONGEST_LIST)

    def parse(self, text: str) -> Any:
        return tuple(Choice("A", "B").parse(shape.strip()) for shape in text.split(","))

    def show(self, value: Any) -> str:
        return ",".join(value)


class _HalfSeconds(Number):
    def parse(self, text: str) -> float:
        return round(2 * super().parse(text)) / 2


@dataclass
class _Panel:
    range: str = "HIGH"
    ceiling: float = _RANGES["HIGH"]
    on: bool = False
    relay: bool = True
    trip_delay_s: float = 0.0
    mode: str = "FIXED"
    phases: str = "SINGLE"
    edit: str = "ALL"
    second_phase: float = 120.0
    third_phase: float = 240.0
    coupling: str = "ACDC"
    direct: float = 0.0
    lists: dict[str, Any] = field(default_factory=dict)


class ChromaGrid(UsedInstrument):
    identity = "Chroma ATE 61500,EMULATED,1.00,1.01,1.02"
    no_error = '0,"No error"'
    left_overs = (
        "VOLT:RANG HIGH;LIM:AC 300;:VOLT:AC 277;:FREQ 400;:CURR:LIM MAX;DEL 5",
        "OUTP:COUP ACDC;:VOLT:DC 200",
        "FUNC:SHAP:A SQUA",
        "FUNC:SHAP B",
        "INST:EDIT EACH",
        "LIST:BASE CYCLE;COUN 0;DEGR 90,90;SHAP B,B;VOLT:DC:STAR 100,100;END 100,100",
        "OUTP:MODE LIST",
        "OUTP:REL OFF",
    )

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        grid.rated_voltage = min(grid.rated_voltage, _RANGES["HIGH"])
        self._grid, self._panel = grid, _Panel()
        self._volts = Number(0, lambda: min(self._panel.ceiling, _RANGES[self._panel.range]))
        self._add_output()
        self._add_measurements()
        self._add_lists()

    def reset(self) -> None:
        self._grid.reset()
        self._panel = _Panel()

    def _add_output(self) -> None:
        grid = self._grid
        for header, kind, name in (
            ("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]:AC", self._volts, "voltage"),
            ("[SOURce]:FREQuency[:CW]", _HERTZ, "frequency"),
        ):
            self.setting(
                header,
                kind,
                lambda name=name: getattr(grid.fixed, name),
                lambda value, name=name: grid.change(**{name: value}),
            )
        self.setting("OUTPut[:STATe]", _ON_OFF, self._is_on, lambda on: self._adjust(on=on))
        for header, kind, name in (
            ("OUTPut:RELay", _ON_OFF, "relay"),
            ("OUTPut:COUPling", Choice("AC", "ACDC"), "coupling"),
            ("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]:DC", _DIRECT, "direct"),
            ("OUTPut:MODE", Choice("FIXED", "LIST"), "mode"),
            ("[SOURce]:VOLTage:LIMit:AC", Number(0, _RANGES["HIGH"]), "ceiling"),
        ):
            self.setting(
                header,
                kind,
                lambda name=name: getattr(self._panel, name),
                lambda value, name=name: self._adjust(**{name: value}),
            )
        self.stored("[SOURce]:FUNCtion:SHAPe", Choice("A", "B"), "A")
        for buffer in "AB":
            self.stored(f"[SOURce]:FUNCtion:SHAPe:{buffer}", Choice("SINE", "SQUA", "CSIN"), "SINE")
        self.action("OUTPut:PROTection:CLEar", lambda: setattr(grid, "tripped", False))
        self.query("STATus:QUEStionable:CONDition", lambda: str(_OVER_CURRENT_BIT * grid.tripped))
        ranges = Choice("LOW", "HIGH", "HI")
        self.setting("[SOURce]:VOLTage:RANGe", ranges, lambda: self._panel.range, self._set_range)
        amperes = Number(0, grid.rated_current)
        self.field("[SOURce]:CURRent:LIMit", amperes, lambda: grid, "current_limit")
        for header, kind, name in (
            ("[SOURce]:CURRent:DELay", _HalfSeconds(0, 5), "trip_delay_s"),
            ("INSTrument:PHASe", Choice("SINGLE"), "phases"),
            ("INSTrument:EDIT", Choice("ALL", "EACH"), "edit"),
            ("[SOURce]:PHASe:P12", Number(0, 359.9), "second_phase"),
            ("[SOURce]:PHASe:P13", Number(0, 359.9), "third_phase"),
        ):
            self.field(header, kind, lambda: self._panel, name)

    def _add_measurements(self) -> None:
        grid, show = self._grid, Number().show
        for root in ("MEASure[:SCALar]", "FETCh[:SCALar]"):
            self.query(f"{root}:VOLTage:ACDC", lambda: show(grid.volts()))
            self.query(f"{root}:CURRent:AC", lambda: show(grid.load()[0]))
            self.query(f"{root}:POWer:AC[:REAL]", lambda: show(grid.load()[1]))
            self.query(f"{root}:FREQuency", lambda: show(grid.output.frequency))

    def _add_lists(self) -> None:
        volts, hertz = Numbers(self._volts, _LONGEST_LIST), Numbers(_HERTZ, _LONGEST_LIST)
        for node, kind, default in (
            ("VOLTage:AC:STARt", volts, (0.0,)),
            ("VOLTage:AC:END", volts, (0.0,)),
            ("FREQuency:STARt", hertz, (60.0,)),
            ("FREQuency:END", hertz, (60.0,)),
            ("VOLTage:DC:STARt", Numbers(_DIRECT, _LONGEST_LIST), (0.0,)),
            ("VOLTage:DC:END", Numbers(_DIRECT, _LONGEST_LIST), (0.0,)),
            ("DEGRee", Numbers(Number(0, 359.9), _LONGEST_LIST), (0.0,)),
            ("DWELl", Numbers(Number(0, 1e8), _LONGEST_LIST), (0.0,)),
            ("SHAPe", _Shapes(), ("A",)),
            ("COUNt", Whole(0, 65535), 1),
            ("BASE", Choice("TIME", "CYCLE"), "TIME"),
            ("COUPling", Choice("ALL", "NONE"), "ALL"),
            ("TRIGger", Choice("AUTO"), "AUTO"),
        ):
            self.setting(
                f"[SOURce]:LIST:{node}",
                kind,
                lambda node=node, default=default: self._panel.lists.get(node, default),
                lambda value, node=node: self._edit_list(node, value),
            )
        self.command("TRIGger", _ON_OFF, self._trigger)
        self.query("TRIGger:STATe", lambda: "RUNNING" if self._grid.playing else "OFF")

    def _adjust(self, **changes: Any) -> None:
        panel = self._panel
        vars(panel).update(changes)
        voltage = min(self._grid.fixed.voltage, panel.ceiling, _RANGES[panel.range])
        direct = panel.direct * (panel.coupling == "ACDC")
        self._grid.change(on=panel.on and panel.relay, voltage=voltage, direct=direct)

    def _set_range(self, name: str) -> None:
        name = "LOW" if name == "LOW" else "HIGH"
        if self._panel.on and name != self._panel.range:
            raise conflict()
        self._adjust(range=name)

    def _is_on(self) -> bool:
        """The current is looked at only now, since that takes a run of the plant."""
        self._grid.check_current()
        self._panel.on &= not self._grid.tripped
        return self._grid.output.on or (self._panel.on and not self._panel.relay)

    def _edit_list(self, node: str, value: Any) -> None:
        if self._panel.mode == "LIST":
            raise conflict()
        self._panel.lists[node] = value

    def _trigger(self, on: bool) -> None:
        if not on:
            return self._grid.change()
        if self._panel.mode != "LIST" or self._grid.playing:
            raise ScpiError(-211, "Trigger ignored")
        points = self._points()
        if not self._panel.on:
            self._adjust(on=True)  # unconfirmed on the instrument, so the worse case is emulated
        rounds = max(_MOST_STEPS // len(points), 1)
        return self._grid.play(points * min(self._panel.lists.get("COUNt", 1) or rounds, rounds))

    def _points(self) -> list[Point]:
        lists, points = self._panel.lists, []
        dwells = list(takewhile(bool, lists.get("DWELl", ())))  # a 0 ends the list
        ends = [f"{node}:{end}" for node in ("VOLTage:AC", "FREQuency") for end in ("STARt", "END")]
        columns = [lists.get(node, ()) for node in ends]
        if not dwells or any(len(column) < len(dwells) for column in columns):
            raise conflict()
        if max(*columns[0], *columns[1]) > self._volts.parse("MAX"):
            raise conflict()
        angles, degrees = iter(lists.get("DEGRee", ())), 0.0  # counted from the list's start
        for dwell, from_v, to_v, from_hz, to_hz in zip(dwells, *columns, strict=False):
            dwell_s = dwell / (from_hz if lists.get("BASE") == "CYCLE" else 1000)
            slews = [
                abs(change) / dwell_s or math.inf for change in (to_v - from_v, to_hz - from_hz)
            ]
            jump = next(angles, degrees) - degrees
            ramp = Ramp(to_v, to_hz, dwell_s, slews[0], slews[1], jump)
            points += staircase(Sine(True, from_v, from_hz), [ramp])
            degrees += jump + 180 * (from_hz + to_hz) * dwell_s
        return points
