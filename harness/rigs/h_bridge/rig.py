"""A stand-alone full bridge on a DC supply."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from ....drivers import Need, PvSource
from ....drivers.framing.profiles.h_bridge import H_BRIDGE
from ....signals import Capture, Injection, Settings
from ....signals.settings import Amperes, Hertz, Ratio, Seconds, Volts
from ...benches.station import Station
from ..liveness import Healthy, require_alive
from ..scope_capture import ScopeCapture
from ..scope_rig import ScopeRig
from .effects import require_current, require_effect, require_pulses
from .faults import Late, LostPulses, Open, Resistive, Short

if TYPE_CHECKING:
    from ....emulators import Lab

_NO_DEAD_TIME_S = 1e-9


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
    fixed_settings = ("modulation_index", "frequency", "carrier", "dead_time", "pwm")
    setup: Setup
    _drawn_amperes = 0.0

    @staticmethod
    def lab() -> "type[Lab]":
        from ....emulators.labs.h_bridge import HBridgeLab

        return HBridgeLab

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        yield from super().problems()
        shorted = {fault.fault[:2] for fault in self.faults if isinstance(fault, Short)}
        if shorted >= {"s1", "s2"} or shorted >= {"s3", "s4"}:
            yield ("inject",), "shorting both switches of a leg shorts the supply for good"

    def hazards(self) -> dict[str, str]:
        overlap = self.setup.dead_time < _NO_DEAD_TIME_S
        return {**super().hazards(), **({"a dead_time of 0": "shoot_through"} if overlap else {})}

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

    def converter_value(self, fault: Any) -> float:
        shorted = isinstance(fault, Short)
        return float(fault.shoot_through) if shorted else super().converter_value(fault)

    def source_levels(self) -> dict[str, float]:
        return {"pv_source": self.setup.dc_voltage}

    async def set_up_supplies(self, station: Station) -> None:
        supply = station.get("pv_source", PvSource)
        await supply.set_fixed(self.setup.dc_voltage, self.setup.current_limit)

    async def check_settled(self, station: Station) -> None:
        if "i_dc" in self.channels():
            _, self._drawn_amperes = await station.get("pv_source", PvSource).measure()

    def healthy_levels(self) -> dict[str, Healthy]:
        setup = self.setup
        volts = setup.modulation_index * setup.dc_voltage / math.sqrt(2)
        levels = {"v_out": Healthy(volts, setup.frequency, least_faulted=self._left(0.2))}
        if self._resolves_pulses:
            levels["v_leg_a"] = Healthy(
                volts / 2, setup.frequency, least_faulted=self._left(0.2, "s1", "s2")
            )
        return levels

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:
        super().check_capture(log, capture)
        first = min((each.time - each.uncertainty for each in log), default=capture.end)
        if self._resolves_pulses:
            # A leg spends half of each cycle on the supply, whatever the modulation and the load.
            left = self._left(0.25, "s2_short", "s1_open", "s1_lost")
            rail = Healthy(
                self.setup.dc_voltage / 2,
                least=0.8,
                block_s=1 / self.setup.frequency,
                least_faulted=left,
            )
            require_alive(capture, "v_leg_a", rail, first)
            # With S1 open, a diode still takes the leg to the supply now and then.
            switching = capture if self._left(1.0, "s2_short") else capture.window(None, first)
            require_pulses(switching, self.setup.dc_voltage, self.setup.frequency)
        require_current(
            capture, first, self._drawn_amperes, self.span("i_dc"), self.setup.frequency
        )
        hard = [each for each in log if each.fault.endswith(("_open", "_short"))]
        if hard and len(log) == 1:
            require_effect(capture.only(self.units), hard[0], self.setup.frequency)

    def _left(self, share: float, *pinning: str) -> float:
        """What the faults leave of a channel. The `pinning` ones make it look like a dead probe,
        and so may a shoot-through, or any two together.
        """
        pinned = any(f.hazard() or f.fault.startswith(pinning) for f in self.faults)
        return 0.0 if pinned or len(self.faults) > 1 else share

    @property
    def _resolves_pulses(self) -> bool:
        return self.capture.rate >= 4 * self.setup.carrier
