"""A turbine rig's controller: what it does on each command, and when it stops by itself."""

import math

import numpy as np
from pydantic import Field, ValidationError

from ...drivers.framing.turbine_messages import PROTOCOL, Batch, Body
from ...plants.turbine.model import Parameters
from ...plants.turbine.scenario import Event, Hardware, Operation
from ...plants.turbine.simulation import Simulation
from ...signals import InputError, Settings
from ..timeline import Now

_SHORTEST_BATCH_S, _LARGEST_BATCH = 0.1, 1000
_SESSIONS_KEPT = 64

_TOLD_TO_STOP = "it was told to stop"


class _Limits(Settings):
    generator_speed: float = Field(gt=0)
    generator_torque: float = Field(gt=0)
    disturbance: float = Field(ge=0)


class _Load(Settings):
    capture: str
    limits: _Limits
    operation: Operation
    faults: tuple[Event, ...] = Field(max_length=64)
    rate: float = Field(ge=10, le=2000)
    samples: int = Field(ge=1, le=2_000_000)
    channels: tuple[str, ...] = Field(min_length=1)


class _Start(Settings):
    hold: float = Field(gt=0)
    watchdog: float = Field(gt=0, le=60)


class _Resend(Settings):
    batches: tuple[int, ...] = Field(max_length=64)


class Controller:
    """Its batches wait in `outbox`. `now` is the bench's clock, which need not be the wall's."""

    def __init__(self, now: Now) -> None:
        self._now = now
        self.turbine, self.hardware, self.seed = Parameters(), Hardware(), 0
        self.outbox: list[Batch] = []
        self.running, self._reason = False, "it was switched on or restarted"
        self._latest: dict[str, tuple[int, str]] = {}
        self._owner: str | None = None
        self._load: _Load | None = None
        self._simulation: Simulation | None = None
        self._batches: list[Batch] = []
        self._began: float | None = None
        self._deadline = self._watchdog_s = self._silence_s = 0.0

    def status(self) -> Body:
        load, samples = self._load, self._simulation.count if self._simulation else 0
        return {
            "protocol": PROTOCOL,
            "identity": "faultlab,emulated turbine rig",
            "state": "running" if self.running else "stopped",
            "reason": self._reason,
            "on_request": self._reason == _TOLD_TO_STOP,
            "capture": load.capture if load else "",
            "samples": samples,
            "batches": len(self._batches),
            "inserted": sum(each.at < samples / load.rate for each in load.faults) if load else 0,
        }

    def obey(self, command: Body, refuse: bool = False) -> Body | None:
        """The acknowledgement. A repeat is answered again, and one overtaken is not obeyed."""
        match command:
            case {"session": str(session), "id": int(number), "command": str(name), **arguments}:
                latest, error = self._latest.get(session, (-math.inf, ""))
            case _:
                return None
        self.catch_up()
        if number < latest:
            error = "a later command has overtaken it"
        elif number > latest:
            error = "the controller is busy" if refuse else self._attempt(session, name, arguments)
            self._latest.pop(session, None)
            self._latest[session] = number, error
            if len(self._latest) > _SESSIONS_KEPT:
                del self._latest[next(iter(self._latest))]
        head = {"session": session, "id": number, "ok": not error}
        return head | ({"error": error} if error else {}) | {"status": self.status()}

    def hear(self, heartbeat: Body) -> None:
        if heartbeat.get("session") == self._owner:
            self._silence_s = 0.0

    def wait(self, seconds: float) -> None:
        """Wall-clock time has passed, in which a heartbeat could have been heard."""
        self._silence_s += seconds
        if self.running and self._silence_s > self._watchdog_s:
            self.stop(f"the harness was silent for {self._watchdog_s:g} s")

    def stop(self, reason: str) -> None:
        if self.running:
            self.running, self._reason = False, reason
        self._owner = self._began = None

    def catch_up(self) -> None:
        while self.running and (count := self._samples_due()):
            self._record(count)
        if self.running and self._now() >= self._deadline:
            self.stop("its `hold` ran out")

    def _attempt(self, session: str, name: str, arguments: Body) -> str:
        """Why the command was refused, if it was."""
        try:
            self._perform(session, name, arguments)
        except ValidationError as error:
            first = error.errors()[0]
            return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        except InputError as error:
            return str(error)
        return ""

    def _perform(self, session: str, name: str, arguments: Body) -> None:
        ours = session == self._owner
        match name:
            case "status":
                pass
            case "stop":
                self.stop(_TOLD_TO_STOP)
            case "load" if not self.running:
                self._prepare(_Load.model_validate(arguments))
                self._owner = session
            case "start" if ours and not self.running:
                start = _Start.model_validate(arguments)
                self._deadline, self._watchdog_s = self._now() + start.hold, start.watchdog
                self.running, self._reason, self._silence_s = True, "", 0.0
            case "capture" if ours and self.running and self._began is None:
                self._began = self._now()
            case "resend":
                wanted = _Resend.model_validate(arguments).batches
                self.outbox += (self._batches[n] for n in wanted if 0 <= n < len(self._batches))
            case "load" | "start" | "capture":
                state = "running" if self.running else f"stopped, as {self._reason}"
                raise InputError(f"`{name}` is out of turn: the rig is {state}")
            case _:
                raise InputError("there is no such command")

    def _prepare(self, load: _Load) -> None:
        if excess := _excess(load, load.operation.generator_speed, load.operation.generator_torque):
            raise InputError(excess)
        case = load.operation, load.faults, load.rate, load.samples / load.rate
        self._simulation = Simulation(self.turbine, self.hardware, *case, self.seed)
        self._load, self._batches, self.seed = load, [], self.seed + 1

    def _samples_due(self) -> int:
        if self._began is None or self._load is None or self._simulation is None:
            return 0
        load, elapsed = self._load, min(self._now(), self._deadline) - self._began
        taken = min(int(elapsed * load.rate + 1e-6), load.samples)
        due = taken - self._simulation.count
        worth_sending = taken == load.samples or due >= _SHORTEST_BATCH_S * load.rate
        return min(due, _LARGEST_BATCH) if worth_sending else 0

    def _record(self, count: int) -> None:
        load, simulation = self._load, self._simulation
        assert load and simulation
        time, signals = simulation.count / load.rate, simulation.advance(count)
        torque = signals["torque_demand"] + signals["true_torque_fault"]
        peaks = np.abs([signals["true_generator_speed"], torque]).max(axis=1)
        if excess := _excess(load, *peaks):
            self.stop(f"it tripped: {excess}")
            return
        names = tuple(name for name in load.channels if name in signals)
        samples = np.array([signals[name] for name in names]).T
        self._batches.append(Batch(load.capture, len(self._batches), time, names, samples))
        self.outbox.append(self._batches[-1])


def _excess(load: _Load, speed: float, torque: float) -> str:
    if not speed <= load.limits.generator_speed:
        return f"the generator's speed is beyond {load.limits.generator_speed:g} rad/s"
    if not torque <= load.limits.generator_torque:
        return f"the generator's torque is beyond {load.limits.generator_torque:g} Nm"
    return ""
