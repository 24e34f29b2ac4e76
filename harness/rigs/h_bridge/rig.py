"""A stand-alone full bridge on a DC supply."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from ....drivers import Need, PvSource
from ....drivers.framing.profiles.h_bridge import H_BRIDGE
from ....drivers.inverters.inverter import TimedFault
from ....signals import Settings
from ....signals.settings import Amperes, Hertz, Ratio, Seconds, Volts
from ...benches.station import Station
from ..scope_rig import ScopeCapture, ScopeRig
from .faults import Late, LostPulses, Open, Resistive, Short

if TYPE_CHECKING:
    from ....emulators import Lab


class Setup(Settings):
    dc_voltage: Volts = Field(default=12.0, ge=1)
    current_limit: Amperes = Field(default=5.0, ge=0.1)
    modulation_index: Ratio = Field(default=0.9, gt=0, le=1)
    frequency: Hertz = Field(default=50.0, ge=40, le=400)
    carrier: Hertz = Field(default=20e3, ge=1e3, le=20e3)
    dead_time: Seconds = Field(default=100e-9, ge=0, le=5e-6)
    pwm: Literal["bipolar", "unipolar"] = "bipolar"


class BridgeCapture(ScopeCapture):
    duration: Seconds = Field(default=0.2, gt=0)
    rate: Hertz = Field(default=200e3, gt=0)


class HBridge(ScopeRig):
    """Transistor faults in a single-phase SPWM bridge."""

    setup_type, capture_type = Setup, BridgeCapture
    fault_types = (Open, Short, Resistive, Late, LostPulses)
    units = {"v_out": "V", "v_leg_a": "V", "i_dc": "A"}
    profile, settle_s = H_BRIDGE, 0.1
    setup: Setup

    @staticmethod
    def lab() -> "type[Lab]":
        from ....emulators.labs.h_bridge import HBridgeLab

        return HBridgeLab

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        yield from super().problems()
        shorted = {fault.fault[:2] for fault in self.faults if isinstance(fault, Short)}
        if shorted >= {"s1", "s2"} or shorted >= {"s3", "s4"}:
            yield ("inject",), "shorting both switches of a leg shorts the supply for good"

    def needs(self) -> dict[str, Need]:
        supply = Need(PvSource, self.setup.dc_voltage, self.setup.current_limit)
        return {**super().needs(), "pv_source": supply}

    def spans(self) -> dict[str, tuple[float, float]]:
        volts, amperes = self.setup.dc_voltage, self.setup.current_limit
        return {
            "v_out": (-1.5 * volts, 1.5 * volts),
            "v_leg_a": (-0.5 * volts, 1.5 * volts),
            "i_dc": (-0.5 * amperes, 1.5 * amperes),
        }

    def converter_settings(self) -> dict[str, float]:
        return {**self.setup.model_dump(), "unipolar": self.setup.pwm == "unipolar"}

    def converter_faults(self) -> list[TimedFault]:
        return [TimedFault(fault.fault, fault.at, fault.value()) for fault in self.faults]

    async def set_up_supplies(self, station: Station) -> None:
        supply = station.get("pv_source", PvSource)
        await supply.set_fixed(self.setup.dc_voltage, self.setup.current_limit)
