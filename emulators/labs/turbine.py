"""The turbine rig's controller, on a broker of its own."""

import random
from typing import Any

from pydantic import Field

from ...drivers.framing.turbine_messages import Address
from ...plants.turbine.model import Parameters
from ...plants.turbine.scenario import Hardware, Operation
from ...plants.turbine.simulation import Simulation
from ...signals.errors import choose
from ...signals.settings import Ratio
from ..links.broker import EmbeddedBroker
from ..timeline import Now
from ..turbines.controller import Controller
from ..turbines.mqtt_client import Client
from .lab import Emulation, Lab

_PREFIX = "faultlab/turbine"
_TOLERANCED = (
    *("rotor_inertia", "generator_inertia", "shaft_stiffness", "shaft_damping"),
    *("rotor_friction", "generator_friction", "pitch_frequency", "pitch_damping"),
)
_LIMITS = {"generator_speed": 240.0, "generator_torque": 60e3, "disturbance": 1e6}


class TurbineEmulation(Hardware, Emulation):
    turbine: Parameters = Parameters()
    tolerance: Ratio = Field(default=0.0, ge=0, le=0.3)
    """How far a specimen's inertias, shaft, frictions and actuator may lie from `turbine`."""


class TurbineLab(Lab):
    emulation_type = TurbineEmulation
    drivers = {"turbine": "mqtt-turbine"}

    def __init__(self, now: Now) -> None:
        super().__init__(now)
        self.controller, self.broker = Controller(now), EmbeddedBroker()
        self.client: Client | None = None

    def prepare(self, emulation: TurbineEmulation, seed: int, specimen_seed: int) -> None:
        unit, stated = random.Random(specimen_seed), emulation.turbine
        own = {
            name: getattr(stated, name) * (1 + emulation.tolerance * unit.uniform(-1, 1))
            for name in _TOLERANCED
        }
        self.controller.turbine = stated.model_copy(update=own)
        self.controller.hardware, self.controller.seed = emulation, seed

    def warm_up(self) -> None:
        Simulation(Parameters(), Hardware(), Operation(), (), 100.0, 1.0, 0).advance(1)

    async def serve(self, role: str, driver: str, pty: bool) -> dict[str, Any]:
        choose("driver for the turbine", driver, self.drivers.values())
        address = Address(False, "127.0.0.1", await self.broker.start(), _PREFIX)
        self.client = Client(self.controller, address, self.link_faults[role])
        await self.client.start()
        return {"address": str(address), "limits": dict(_LIMITS)}

    async def advance(self) -> None:
        if self.client:
            await self.client.advance()

    async def stop(self) -> None:
        if self.client:
            await self.client.stop()
        await self.broker.stop()

    def restart(self) -> None:
        self.controller.stop("its clock was set back")

    def live_roles(self) -> list[str]:
        self.controller.catch_up()
        return ["turbine"] if self.controller.running else []
