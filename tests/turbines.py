"""Recordings of the turbine's plant, with no instruments."""

from cuts import decided_truly
from faultlab.plants.turbine.model import Parameters
from faultlab.plants.turbine.scenario import Event, Hardware, Operation
from faultlab.plants.turbine.simulation import Simulation
from faultlab.signals import Capture

WINDY = {"mode": "closed_loop"}


def record(operation, *faults, seconds=60, rate=100, seed=7, turbine=None, **hardware):
    events, hardware = [Event(**fault) for fault in faults], Hardware(**hardware)
    case = Operation(**operation), events, rate, seconds, seed
    plant = Simulation(Parameters(**turbine or {}), hardware, *case)
    return Capture.of(1 / rate, **plant.advance(round(seconds * rate)))


def named(detector, capture, *baseline):
    return [finding.fault for finding in decided_truly(detector, capture, *baseline)]
