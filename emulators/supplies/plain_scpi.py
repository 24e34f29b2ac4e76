"""A DC supply that knows no more than the SCPI standard asks for."""

from ..links.scpi_values import Number, Switch
from ..scpi_instrument import UsedInstrument
from .dc_source import Supply


class _Millis(Number):
    """It keeps three decimals."""

    def parse(self, text: str) -> float:
        return round(super().parse(text), 3)

    def show(self, value: float) -> str:
        return f"{value:.3f}"


class PlainSupply(UsedInstrument):
    identity = "faultlab,Plain SCPI supply,EMULATED,1.0"
    left_overs = ("VOLT MAX;CURR MAX", "VOLT:PROT 1", "VOLT:PROT:STAT OFF")

    def __init__(self, supply: Supply) -> None:
        super().__init__(supply)
        self._supply, show = supply, _Millis().show
        for node, top, name in (
            ("VOLTage", supply.rated_voltage, "voltage"),
            ("CURRent", supply.rated_current, "current"),
        ):
            self.setting(
                f"[SOURce]:{node}[:LEVel][:IMMediate][:AMPLitude]",
                _Millis(0, top),
                lambda name=name: getattr(supply.setting, name),
                lambda value, name=name: supply.change(**{name: value}),
            )
        self.setting(
            "OUTPut[:STATe]", Switch(), lambda: supply.output.on, lambda on: supply.change(on=on)
        )
        protection, volts = "[SOURce]:VOLTage:PROTection", _Millis(0, 1.1 * supply.rated_voltage)
        self.setting(
            f"{protection}[:LEVel]", volts, lambda: supply.trip_voltage, supply.set_trip_voltage
        )
        self.stored(f"{protection}:STATe", Switch(), True)
        self.query(f"{protection}:TRIPped", lambda: f"{bool(supply.tripped):d}")
        self.action(f"{protection}:CLEar", supply.clear_trip)
        self.query("MEASure[:SCALar]:VOLTage[:DC]", lambda: show(supply.volts()))
        self.query("MEASure[:SCALar]:CURRent[:DC]", lambda: show(supply.load()[1]))

    def reset(self) -> None:
        self._supply.reset()
