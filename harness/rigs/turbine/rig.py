"""A wind turbine's drive train and pitch actuator, whose own controller plays each case."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from ....detectors.detector import TRUTH
from ....drivers import InstrumentError, Need, TurbineRig
from ....drivers.turbines.turbine import Programme, TurbineNeed
from ....plants.turbine.model import FAULTS, INPUTS, OUTPUTS, STATES
from ....plants.turbine.scenario import Operation
from ....signals import Capture, Channel, Injection
from ....signals.settings import Hertz, Seconds
from ...benches.station import Station
from ..agenda import Agenda, Timing
from ..base import CaptureSettings, Rig
from . import faults
from .evidence import require_applied, require_sensors, require_speed

if TYPE_CHECKING:
    from ....emulators import Lab

_MOST_SAMPLES, _MOST_FAULTS = 2_000_000, 64
_RUN_UP_S, _OVERRUN_S, _CHECK_EVERY_S = 120.0, 5.0, 10.0
_WARNING = "The turbine has been told to stop. Wait until it stands still, lock it, and then"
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
        # The controller's record of the faults does not hold those that are made behind its back.
        untrue = [TRUTH + name for name in FAULTS if self.wiring.ways]
        return tuple(name for name in self.units if name not in (unused, *untrue))

    def maker(self, fault: Any) -> str:
        return "turbine"

    def objections(self) -> Iterator[str]:
        yield from super().objections()
        assert self.bench
        if any(way.sense for way in self.wiring.by_relay.values()):
            yield f"this rig has no scope, so remove `sense`{self.bench.see('faults')}"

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
        await self.wiring.ask_operator(station, _WARNING)
        operation = self.setup.model_dump(include=set(Operation.model_fields))
        listed = [fault.model_dump() for fault in self._in_controller]
        programme = Programme(operation, listed, self.capture.rate, self._samples, self.channels())
        await _turbine(station).load(programme)

    async def arm(self, station: Station) -> None:
        if not await station.clock.wait_for(_turbine(station).settled, _RUN_UP_S):
            raise InstrumentError(f"the turbine did not settle within {_RUN_UP_S:g} s")

    async def inject(self, station: Station) -> Sequence[Injection]:
        sent = station.clock.now()
        await _turbine(station).start_capture()
        self._agenda = Agenda(station.clock, Timing.between(sent, station.clock.now()), 0.0)
        self._timings = {n: Timing(0.0, 1 / self.capture.rate) for n in range(len(self.faults))}
        for index in self.wiring.by_relay:
            self._agenda.add(self.faults[index].at, partial(self._operate, station, index))
            del self._timings[index]
        return self._log()

    async def observe(self, station: Station) -> None:
        turbine, clock, agenda = _turbine(station), station.clock, self._agenda
        end = self._samples / self.capture.rate + agenda.origin.uncertainty
        pause_s = min(max(self.capture.duration / 10, 1.0), _CHECK_EVERY_S)
        while end - agenda.now().delay > pause_s:
            await agenda.run_until(agenda.now().delay + pause_s)
            await turbine.check()
        await agenda.run_until(end)
        if not await clock.wait_for(turbine.finished, _OVERRUN_S):
            raise InstrumentError("the turbine did not finish its capture in time")
        await turbine.confirm_inserted()
        await self.wiring.confirm(station)

    async def read(self, station: Station) -> Capture:
        found = await _turbine(station).read()
        channels = {name: Channel(values, self.units[name]) for name, values in found.items()}
        return Capture(channels, 1 / self.capture.rate)

    def correct_log(self, log: Sequence[Injection], capture: Capture) -> Sequence[Injection]:
        return self._log()

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:
        require_sensors(capture, self.setup, log)
        require_speed(capture, self.setup)
        subsystems = [fault.subsystem for fault in self.faults]
        for index, fault in enumerate(self.faults):
            if subsystems.count(fault.subsystem) == 1:
                since = (
                    0.0 if index in self.wiring.by_hand else fault.at + self._timings[index].latest
                )
                wired = index in self.wiring.ways
                made = fault.model_copy(update={"at": since}) if wired else fault
                require_applied(capture, made, wired)

    def _log(self) -> list[Injection]:
        log = []
        for index, (delay, uncertainty) in sorted(self._timings.items()):
            fault, by_hand = self.faults[index], index in self.wiring.by_hand
            log.append(fault.injected(*(0.0, 0.0) if by_hand else (fault.at + delay, uncertainty)))
        return log

    async def _operate(self, station: Station, index: int) -> None:
        self._timings[index] = await self.wiring.operate_timed(station, index, self._agenda)

    @property
    def _in_controller(self) -> list[Any]:
        return [fault for n, fault in enumerate(self.faults) if n not in self.wiring.ways]

    @property
    def _samples(self) -> int:
        return round(self.capture.duration * self.capture.rate)


def _turbine(station: Station) -> TurbineRig:
    return station.get("turbine", TurbineRig)
