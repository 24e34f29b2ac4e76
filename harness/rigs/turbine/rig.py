"""A wind turbine's drive train and pitch actuator, whose own controller plays each case."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from ....detectors.detector import TRUTH
from ....drivers import InstrumentError, Need, TurbineRig
from ....drivers.turbines.turbine import Programme, TurbineNeed
from ....plants.turbine.model import FAULTS, INPUTS, OUTPUTS, STATES
from ....plants.turbine.scenario import Operation
from ....signals import Capture, Channel, Injection
from ....signals.settings import Hertz, Seconds
from ...benches.station import Station
from ..base import CaptureSettings, Rig
from . import faults

if TYPE_CHECKING:
    from ....emulators import Lab

_MOST_SAMPLES, _MOST_FAULTS = 2_000_000, 64
_RUN_UP_S, _OVERRUN_S, _CHECK_EVERY_S = 120.0, 5.0, 10.0
_UNITS = {
    **dict.fromkeys(("rotor_torque", "torque_demand", "torque_fault"), "Nm"),
    **dict.fromkeys(("rotor_speed", "generator_speed", "speed_fault"), "rad/s"),
    **dict.fromkeys(("pitch", "pitch_demand", "pitch_fault"), "deg"),
    **{"wind_speed": "m/s", "twist": "rad", "pitch_rate": "deg/s"},
}


class Setup(Operation):
    rotor_torque: Literal["measured", "anemometer"] = "measured"
    """With `anemometer`, the channel `wind_speed` is captured in place of `rotor_torque`."""


class TurbineCapture(CaptureSettings):
    duration: Seconds = Field(default=60.0, gt=0)
    rate: Hertz = Field(default=100.0, ge=50, le=2000)


class Turbine(Rig):
    """Generator, sensor and pitch faults in a wind turbine, over MQTT."""

    setup_type, capture_type = Setup, TurbineCapture
    fault_types = (
        faults.TorqueOffset,
        faults.RotorSpeedOffset,
        faults.RotorSpeedStuck,
        faults.RotorSpeedScaled,
        faults.PitchOffset,
        faults.PitchStuck,
        faults.PitchScaled,
        faults.PitchDegraded,
    )
    units = {
        **{name: _UNITS[name] for name in (*INPUTS, "wind_speed", *OUTPUTS)},
        **{TRUTH + name: _UNITS[name] for name in (*STATES, *FAULTS)},
    }
    setup: Setup

    @staticmethod
    def lab() -> "type[Lab]":
        from ....emulators.labs.turbine import TurbineLab

        return TurbineLab

    def channels(self) -> tuple[str, ...]:
        unused = "wind_speed" if self.setup.rotor_torque == "measured" else "rotor_torque"
        return tuple(name for name in self.units if name != unused)

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        yield from super().problems()
        if self._samples > _MOST_SAMPLES:
            yield ("capture", "duration"), f"this rig records at most {_MOST_SAMPLES} samples"
        if len(self.faults) > _MOST_FAULTS:
            yield ("inject",), f"this rig takes at most {_MOST_FAULTS} faults in a case"
        if self.setup.mode == "fixed" and self.setup.rotor_torque == "anemometer":
            yield ("setup", "rotor_torque"), "there is wind only with `mode: closed_loop`"

    def powered_s(self) -> float:
        return _RUN_UP_S + self.capture.duration + _OVERRUN_S

    def needs(self) -> dict[str, Need]:
        added = sum(each.peak for each in self.faults if isinstance(each, faults.TorqueOffset))
        need = TurbineNeed(
            TurbineRig,
            generator_speed=self.setup.generator_speed,
            generator_torque=self.setup.generator_torque + added,
            disturbance=sum(each.peak for each in self.setup.disturbances),
        )
        return {"turbine": need}

    async def set_up(self, station: Station) -> None:
        operation = self.setup.model_dump(include=set(Operation.model_fields))
        listed = [fault.model_dump() for fault in self.faults]
        programme = Programme(operation, listed, self.capture.rate, self._samples, self.channels())
        await _turbine(station).load(programme)

    async def arm(self, station: Station) -> None:
        if not await station.clock.wait_for(_turbine(station).settled, _RUN_UP_S):
            raise InstrumentError(f"the turbine did not settle within {_RUN_UP_S:g} s")

    async def inject(self, station: Station) -> Sequence[Injection]:
        await _turbine(station).start_capture()
        self._end = station.clock.now() + self._samples / self.capture.rate
        return [fault.injected(fault.at, 1 / self.capture.rate) for fault in self.faults]

    async def observe(self, station: Station) -> None:
        turbine, clock = _turbine(station), station.clock
        pause_s = min(max(self.capture.duration / 10, 1.0), _CHECK_EVERY_S)
        while self._end - clock.now() > pause_s:
            await clock.sleep(pause_s)
            await turbine.check()
        await clock.sleep_until(self._end)
        if not await clock.wait_for(turbine.finished, _OVERRUN_S):
            raise InstrumentError("the turbine did not finish its capture in time")
        await turbine.confirm_inserted()

    async def read(self, station: Station) -> Capture:
        found = await _turbine(station).read()
        channels = {name: Channel(values, self.units[name]) for name, values in found.items()}
        return Capture(channels, 1 / self.capture.rate)

    @property
    def _samples(self) -> int:
        return round(self.capture.duration * self.capture.rate)


def _turbine(station: Station) -> TurbineRig:
    return station.get("turbine", TurbineRig)
