"""The dialect of Keysight's solar array simulators."""

import math
from dataclasses import dataclass, field, replace

from ..links.scpi_values import Choice, Number, Numbers, ScpiError, Switch, Whole, conflict
from ..scpi_instrument import UsedInstrument
from .datasheet_curve import Datasheet
from .dc_source import Curve, Supply, Table

_LONGEST_TABLE = 1024
_HEADROOM = 1.02
_NOTHING: Curve = ((0.0,), (0.0,))
_TRIP_BITS = {"": 0, "voltage": 1, "current": 2, "watchdog": 2048}
_AT_THE_LIMIT = 0.99


@dataclass
class _Array:
    """The curve and the tables, which outlast a change of mode."""

    datasheet: Datasheet
    shape: str = "SPAC"
    uploaded: dict[int, Table] = field(default_factory=lambda: {1: Table(), 2: Table()})
    checked: dict[int, Curve] = field(default_factory=dict)
    slot: int = 1
    playing: Curve = _NOTHING


@dataclass
class _Panel:
    mode: str = "FIX"
    voltage_percent: float = 100.0
    current_percent: float = 100.0
    trips_at_limit: bool = False
    trip_current: float = math.inf
    watchdog: bool = False
    watchdog_s: float = 60.0


class KeysightPv(UsedInstrument):
    identity = "Keysight Technologies,N8937APV,EMULATED,A.01.00"
    left_overs = (
        "SAS:MODE CURV;CURV:IMP 18;ISC 20;VMP 400;VOC 500;SHAP TERR",
        "SAS:SCAL:VOLT 50;CURR 20",
        "VOLT MAX;CURR MAX",
        "VOLT:PROT:LEV 1",
        "CURR:PROT:STAT ON;LEV 0.01",
        "OUTP:PROT:WDOG ON;WDOG:DEL 1",
    )

    def __init__(self, supply: Supply) -> None:
        super().__init__(supply)
        self._supply = supply
        self._volts = Number(0, _HEADROOM * supply.rated_voltage)
        self._amperes = Number(0, _HEADROOM * supply.rated_current)
        self._pending: dict[str, float] = {}
        self.reset()
        self._add_levels()
        self._add_output()
        self._add_protection()
        self._add_curve()
        self._add_tables()

    def reset(self) -> None:
        self._supply.reset()
        volts, amperes = self._supply.rated_voltage / 100, self._supply.rated_current / 100
        self._array = _Array(Datasheet(volts, amperes, 0.8 * volts, 0.8 * amperes))
        self._panel = _Panel()

    def respond(self, request: bytes) -> bytes:
        supply = self._supply
        supply.check_protection()
        reply = super().respond(request)
        trips = self._panel.trips_at_limit and self._panel.mode == "FIX"
        at_limit = _AT_THE_LIMIT * supply.setting.current if trips else math.inf
        supply.trip_current = min(at_limit, self._panel.trip_current)
        supply.feed_watchdog(self._panel.watchdog_s if self._panel.watchdog else math.inf)
        return reply

    def settle(self) -> None:
        """The curve values of one line are checked together, and refused together."""
        pending, self._pending = self._pending, {}
        if pending:
            datasheet = replace(self._array.datasheet, **pending)
            datasheet.curve()
            self._array.datasheet = datasheet
            self._play()

    def _add_levels(self) -> None:
        supply = self._supply
        for header, kind, name in (
            ("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", self._volts, "voltage"),
            ("[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", self._amperes, "current"),
        ):
            self.setting(
                header,
                kind,
                lambda name=name: getattr(supply.setting, name),
                lambda value, name=name: supply.change(**{name: value}),
            )
        most = 1.1 * supply.rated_current
        self.setting(
            "[SOURce]:CURRent:PROTection:LEVel",
            Number(0, most),
            lambda: min(self._panel.trip_current, most),
            lambda amperes: setattr(self._panel, "trip_current", amperes),
        )

    def _add_output(self) -> None:
        supply, show = self._supply, Number().show
        self.setting(
            "OUTPut[:STATe]", Switch(), lambda: supply.output.on, lambda on: supply.change(on=on)
        )
        self.query("MEASure[:SCALar]:VOLTage[:DC]", lambda: show(supply.volts()))
        self.query("MEASure[:SCALar]:CURRent[:DC]", lambda: show(supply.load()[1]))
        self.query("MEASure[:SCALar]:POWer[:DC]", lambda: show(math.prod(supply.load())))

    def _add_protection(self) -> None:
        supply = self._supply
        self.setting(
            "[SOURce]:VOLTage:PROTection[:LEVel]",
            Number(0, 1.1 * supply.rated_voltage),
            lambda: supply.trip_voltage,
            supply.set_trip_voltage,
        )
        self.action("OUTPut:PROTection:CLEar", supply.clear_trip)
        self.query("STATus:QUEStionable:CONDition", lambda: f"+{_TRIP_BITS[supply.tripped]}")
        for header, kind, name in (
            ("[SOURce]:CURRent:PROTection:STATe", Switch(), "trips_at_limit"),
            ("OUTPut:PROTection:WDOG[:STATe]", Switch(), "watchdog"),
            ("OUTPut:PROTection:WDOG:DELay", Number(1, 3600), "watchdog_s"),
        ):
            self.field(header, kind, lambda: self._panel, name)

    def _add_curve(self) -> None:
        modes = Choice("FIXed", "CURVe", "TABLe")
        self.setting("[SOURce]:SAS:MODE", modes, lambda: self._panel.mode, self._set_mode)
        for name in ("voc", "isc", "vmp", "imp"):
            self.setting(
                f"[SOURce]:SAS:CURVe:{name.upper()}",
                self._volts if name.startswith("v") else self._amperes,
                lambda name=name: getattr(self._array.datasheet, name),
                lambda value, name=name: self._pending.update({name: value}),
            )
        for header, kind, owner, name in (
            ("CURVe:SHAPe", Choice("SPACe", "TERRestrial"), lambda: self._array, "shape"),
            ("SCALe:VOLTage", Number(1, 100), lambda: self._panel, "voltage_percent"),
            ("SCALe:CURRent", Number(1, 100), lambda: self._panel, "current_percent"),
        ):
            self.setting(
                f"[SOURce]:SAS:{header}",
                kind,
                lambda owner=owner, name=name: getattr(owner(), name),
                lambda value, owner=owner, name=name: (setattr(owner(), name, value), self._play()),
            )

    def _add_tables(self) -> None:
        slots = Whole(1, 2)
        self.command("[SOURce]:SAS:TABLe:UPDate", slots, self._update)
        self.setting("[SOURce]:SAS:TABLe:SELect", slots, lambda: self._array.slot, self._select)
        self.command(
            "[SOURce]:SAS:TABLe:ACTivate", slots, lambda n: (self._update(n), self._select(n))
        )
        for node, each, name in (
            ("VOLTage", self._volts, "voltages"),
            ("CURRent", self._amperes, "currents"),
        ):
            header = f"[SOURce]:SAS:TABLe#:{node}"
            self.field(f"{header}[:AMPLitude]", Numbers(each, _LONGEST_TABLE), self._table, name)
            self.query(
                f"{header}:POINts", lambda n, name=name: f"+{len(getattr(self._table(n), name))}"
            )

    def _table(self, slot: int) -> Table:
        if slot not in self._array.uploaded:
            raise ScpiError(-114, "Header suffix out of range")
        return self._array.uploaded[slot]

    def _set_mode(self, mode: str) -> None:
        if (mode == "FIX") != (self._panel.mode == "FIX"):
            # As on the instrument: output off, and protection back to its default.
            tripped, self._panel = self._supply.tripped, _Panel()
            self._supply.reset()
            self._supply.tripped = tripped
        self._panel.mode = mode
        self._play()

    def _update(self, slot: int) -> None:
        self._require_table_mode()
        self._array.checked[slot] = self._table(slot).curve()

    def _select(self, slot: int) -> None:
        self._require_table_mode()
        if slot not in self._array.checked:
            raise conflict()
        self._array.slot, self._array.playing = slot, self._array.checked[slot]
        self._play()

    def _require_table_mode(self) -> None:
        if self._panel.mode != "TABL":
            raise ScpiError(-315, "Not allowed in this mode")

    def _play(self) -> None:
        panel, array = self._panel, self._array
        if panel.mode != "FIX":
            curve = array.playing if panel.mode == "TABL" else array.datasheet.curve(array.shape)
            volts = tuple(volt * panel.voltage_percent / 100 for volt in curve[0])
            amperes = tuple(ampere * panel.current_percent / 100 for ampere in curve[1])
            self._supply.change(curve=(volts, amperes))
