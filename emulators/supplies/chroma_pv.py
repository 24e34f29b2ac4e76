"""The dialect of the Chroma 62000H-S solar array simulator."""

import math
from dataclasses import dataclass, field

from ..links.scpi_values import Choice, Number, Numbers, Switch, Whole, conflict
from ..scpi_instrument import UsedInstrument
from .datasheet_curve import Datasheet
from .dc_source import Curve, Supply, Table

_LONGEST_TABLE = 128


class _Real(Number):
    def show(self, value: float) -> str:
        return f"{value:.6e}"


@dataclass
class _Panel:
    mode: str = "CVCC"
    datasheet: Datasheet = field(default_factory=lambda: Datasheet(0.0, 0.0, 0.0, 0.0))
    table: Table = field(default_factory=Table)
    selected: Curve | None = None


class ChromaPv(UsedInstrument):
    """New curve values take effect when the output comes on, or on `TRIG`."""

    identity = "CHROMA ATE,62150H-600S,EMULATED,01.00"
    no_error = '0,"No error"'
    left_overs = (
        "SOUR:VOLT MAX;CURR MAX",
        "SOUR:VOLT:PROT:HIGH 1",
        "SOUR:CURR:PROT:HIGH 0.01",
        "SAS:VOC 500;ISC 20;VMP 400;IMP 18;:OUTP:MODE SAS",
    )

    def __init__(self, supply: Supply) -> None:
        super().__init__(supply)
        self._supply = supply
        self._volts, self._amperes = _Real(0, supply.rated_voltage), _Real(0, supply.rated_current)
        self.reset()
        self._add_output()
        self._add_curves()

    def reset(self) -> None:
        self._supply.reset()
        self._supply.trip_current = 1.1 * self._supply.rated_current
        self._panel = _Panel()

    def respond(self, request: bytes) -> bytes:
        self._supply.check_protection()
        return super().respond(request)

    def _add_output(self) -> None:
        supply, show = self._supply, _Real().show
        for node, kind, name in (
            ("VOLTage", self._volts, "voltage"),
            ("CURRent", self._amperes, "current"),
        ):
            self.setting(
                f"SOURce:{node}",
                kind,
                lambda name=name: getattr(supply.setting, name),
                lambda value, name=name: supply.change(**{name: value}),
            )
        for header in ("CONFigure:OUTPut", "OUTPut[:STATus]", "OUTPut:STATe"):
            self.setting(header, Switch("OFF", "ON"), lambda: supply.output.on, self._switch)
        self.setting(
            "SOURce:VOLTage:PROTection:HIGH",
            _Real(0, 1.1 * supply.rated_voltage),
            lambda: supply.trip_voltage,
            supply.set_trip_voltage,
        )
        trip_amperes = _Real(0, 1.1 * supply.rated_current)
        self.field("SOURce:CURRent:PROTection:HIGH", trip_amperes, lambda: supply, "trip_current")
        self.query("FETCh:STATus", self._status)
        for root in ("FETCh", "MEASure"):
            self.query(f"{root}:VOLTage", lambda: show(supply.volts()))
            self.query(f"{root}:CURRent", lambda: show(supply.load()[1]))
            self.query(f"{root}:POWer", lambda: show(math.prod(supply.load())))

    def _add_curves(self) -> None:
        modes = Choice("CVCC", "TABLE", "SAS")
        self.setting("OUTPut:MODE", modes, lambda: self._panel.mode, self._set_mode)
        for name in ("voc", "isc", "vmp", "imp"):
            kind = self._volts if name.startswith("v") else self._amperes
            node = name.upper().replace("MP", "MPp")
            self.field(f"SAS:{node}", kind, lambda: self._panel.datasheet, name)
        for node, each, name in (
            ("VT", self._volts, "voltages"),
            ("IT", self._amperes, "currents"),
        ):
            self.field(
                f"IVC:{node}", Numbers(each, _LONGEST_TABLE), lambda: self._panel.table, name
            )
        self.command(
            "IVC:SELect",
            Whole(1, 1),
            lambda _: setattr(self._panel, "selected", self._panel.table.curve()),
        )
        self.action("TRIGger", self._apply)

    def _status(self) -> str:
        alarm = {"voltage": 1, "current": 2}.get(self._supply.tripped, 0)
        return f"{alarm},{'ON' if self._supply.output.on else 'OFF'},CV"

    def _set_mode(self, mode: str) -> None:
        if mode != self._panel.mode and self._supply.output.on:
            raise conflict()
        self._panel.mode = mode

    def _switch(self, on: bool) -> None:
        if on:
            self._apply()
        self._supply.change(on=on)
        if not on:
            self._supply.clear_trip()

    def _apply(self) -> None:
        panel, sheet, curve = self._panel, self._panel.datasheet, None
        if panel.mode == "SAS":
            curve = sheet.curve()
            if sheet.vmp <= sheet.voc * (1 - sheet.imp / sheet.isc):
                raise conflict()
        elif panel.mode == "TABLE" and not (curve := panel.selected):
            raise conflict()
        self._supply.change(curve=curve)
