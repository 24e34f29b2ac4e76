"""Detectors and a rig that tests register through entry points, as another package would."""

import os
from pathlib import Path

import numpy as np

from faultlab.detectors import Detection, Detector, Inputs
from faultlab.harness import CaptureSettings, Fault, Rig
from faultlab.signals import Capture, Finding, Settings

ENTRY_POINTS = """
[faultlab.detectors]
deaf = plugins:Deaf
trigger-happy = plugins:TriggerHappy
broken = plugins:Broken
nosy = plugins:Nosy
fatal = plugins:Fatal
edge = plugins:Edge
[faultlab.rigs]
trivial = plugins:Trivial
"""


def install(folder):
    """Make `folder` hold a distribution with our entry points."""
    info = Path(folder, "plugins-1.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugins\nVersion: 1\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)


class Deaf(Detector):
    def inputs(self):
        return Inputs(("v_out",))

    def detect(self, capture, baseline):
        return Detection()


class TriggerHappy(Deaf):
    def detect(self, capture, baseline):
        return Detection([Finding("anomaly", time) for time in capture.time[:: len(capture) // 20]])


class Broken(Deaf):
    def detect(self, capture, baseline):
        return 1 / 0


class Nosy(Deaf):
    def detect(self, capture, baseline):
        return Detection(notes=list(capture.channels))


class Fatal(Deaf):
    def detect(self, capture, baseline):
        os._exit(9)


class Edge(Deaf):
    def detect(self, capture, baseline):
        high = np.flatnonzero(capture["v_out"] > 0.5)
        return Detection([Finding("step", capture.time[k]) for k in high[:1]])


class Step(Fault):
    names, size_field = ("step",), "height"
    height: float = 1.0


class Death(Fault):
    """Kills its process, unless `spared` names a file that exists; it then makes that file."""

    names = ("fatal",)
    spared: str = ""
    height: float = 1.0


class Brief(CaptureSettings):
    duration: float = 1.0
    rate: float = 16.0


class Trivial(Rig):
    """No instruments at all, which leaves only the harness's own work."""

    setup_type, capture_type, units = Settings, Brief, {"v_out": "V"}
    fault_types = (Step, Death)

    @staticmethod
    def lab():
        from faultlab.emulators import Lab

        return Lab

    def needs(self):
        return {}

    async def set_up(self, station):
        for fault in self.faults:
            if isinstance(fault, Death) and not (fault.spared and Path(fault.spared).exists()):
                Path(fault.spared or "killed").touch()
                os._exit(9)

    async def inject(self, station):
        return [fault.injected(fault.at, 0.0) for fault in self.faults]

    async def observe(self, station):
        pass

    async def read(self, station):
        time = np.arange(self.capture.duration * self.capture.rate) / self.capture.rate
        steps = sum(((time >= fault.at) * fault.height for fault in self.faults), 0 * time)
        return Capture.of(1 / self.capture.rate, v_out=steps)
