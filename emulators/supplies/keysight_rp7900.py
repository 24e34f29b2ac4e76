"""The dialect of the Keysight RP7900, which regulates either its voltage or its current."""

from ..links.scpi_values import Choice, Number, Switch
from .keysight_pv import KeysightPv

_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_LIMIT = ":LIMit[:POSitive][:IMMediate][:AMPLitude]"


class KeysightRp7900(KeysightPv):
    """In voltage priority `VOLT` and `CURR:LIM` count; in current priority, the other two."""

    identity = "Keysight Technologies,RP7972A,EMULATED,A.03.05"
    left_overs = (
        "FUNC CURR",
        *KeysightPv.left_overs,
        "CURR:LIM MAX;LIM:NEG MIN;:VOLT:LIM MAX",
        "VOLT:SLEW:MAX OFF;:VOLT:RES:STAT ON;:VOLT:MODE LIST",
        "OUTP:DEL:RISE 5;FALL 5",
    )

    def reset(self) -> None:
        super().reset()
        self._reset_levels("VOLT")

    def _add_levels(self) -> None:
        functions = Choice("VOLTage", "CURRent")
        self.setting("[SOURce]:FUNCtion", functions, lambda: self._priority, self._prioritise)
        for header, kind, name in (
            (f"VOLTage{_LEVEL}", self._volts, "voltage"),
            (f"VOLTage{_LIMIT}", self._volts, "voltage_limit"),
            (f"CURRent{_LEVEL}", self._amperes, "current"),
            (f"CURRent{_LIMIT}", self._amperes, "current_limit"),
        ):
            self.setting(
                f"[SOURce]:{header}",
                kind,
                lambda name=name: self._levels[name],
                lambda value, name=name: self._regulate(**{name: value}),
            )
        most = self._amperes.parse("MAX")
        self.stored("[SOURce]:CURRent:LIMit:NEGative", Number(-most, 0), -most / 10)
        self.stored("[SOURce]:VOLTage:MODE", Choice("FIXed", "STEP", "LIST", "ARBitrary"), "FIX")
        self.stored("[SOURce]:VOLTage:SLEW:MAXimum", Switch(), True)
        self.stored("[SOURce]:VOLTage:RESistance:STATe", Switch(), False)
        self.stored("OUTPut[:STATe]:DELay:RISE", Number(0, 1023), 0.0)
        self.stored("OUTPut[:STATe]:DELay:FALL", Number(0, 1023), 0.0)

    def _prioritise(self, priority: str) -> None:
        if priority != self._priority:
            self._supply.change(on=False)
            self._reset_levels(priority)

    def _reset_levels(self, priority: str) -> None:
        self._priority, self._levels = priority, {"voltage": 0.0, "current": 0.0}
        volts, amperes = self._supply.rated_voltage, self._supply.rated_current
        self._regulate(voltage_limit=volts / 100, current_limit=amperes / 100)

    def _regulate(self, **changes: float) -> None:
        self._levels |= changes
        by_voltage = self._priority == "VOLT"
        self._supply.change(
            voltage=self._levels["voltage" if by_voltage else "voltage_limit"],
            current=self._levels["current_limit" if by_voltage else "current"],
        )
