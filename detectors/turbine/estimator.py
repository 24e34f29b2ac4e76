"""What the published observers share: how their estimates become findings."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pydantic import Field

from ...plants.turbine.model import (
    FAULTS,
    Degrees,
    NewtonMetres,
    Parameters,
    RadiansPerSecond,
)
from ...signals import Capture, CaptureError, Finding
from ...signals.capture import Array
from ...signals.settings import Seconds
from ...signals.units import format_quantity
from ..detector import Detection, Detector, Inputs
from ..evidence import Line, Plot
from .channels import (
    DRIVES,
    FEWEST_SAMPLES,
    READINGS,
    TRACE_UNITS,
    UNITS,
    observed,
    require_alive,
    require_rate,
)
from .pitch import diagnosed

_LEAST_RATE = 50.0
_QUIET_S = 10.0
"""An alarm is raised afresh only after its estimate has been within bounds for this long."""
_UNSURE = {"torque_fault": "torque_imbalance"}
"""What a trace is called when it cannot be told from an anemometer's error."""
_SUBSYSTEMS = {
    "torque_fault": "generator",
    "torque_imbalance": "torque_imbalance",
    "speed_fault": "rotor_speed_sensor",
    "pitch_fault": "pitch_sensor",
}


class TurbineDetector(Detector):
    """A subclass estimates the states and faults. A fault that stays large is a finding."""

    torque_threshold: NewtonMetres = Field(default=200.0, gt=0)
    speed_threshold: RadiansPerSecond = Field(default=0.02, gt=0)
    pitch_threshold: Degrees = Field(default=0.02, gt=0)
    imbalance_threshold: NewtonMetres = Field(default=20e3, gt=0)
    """Stands in for `torque_threshold` when the rotor's torque comes from an anemometer."""
    hold: Seconds = Field(default=0.5, gt=0, le=60)
    """How long an estimate must stay beyond its threshold, on one side."""

    @abstractmethod
    def model(self) -> Parameters:
        """The turbine as the detector believes it to be."""

    @abstractmethod
    def estimate(self, known: Array, first: Array, dt: float) -> dict[str, Array]:
        """Traces by name, from rows of `INPUTS` and `OUTPUTS` and a guess at the first state.

        They must not show a fault before it begins, for findings are timed by them.
        """

    def caveats(self, traces: dict[str, Array]) -> list[str]:
        """What the reader of these estimates should be told."""
        return []

    def inputs(self) -> Inputs:
        return Inputs(READINGS, optional=DRIVES, units=UNITS)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        require_alive(capture)
        require_rate(capture, _LEAST_RATE)
        traces = self.estimate(*observed(capture, self.model()), capture.dt)
        if not all(np.isfinite(trace).all() for trace in traces.values()):
            raise CaptureError("the estimates overflowed; check the channels' units")
        caveats = self.caveats(traces)
        if "rotor_torque" not in capture:
            traces = _as_imbalance(traces)
        limits = {name: limit for name, limit in self._thresholds().items() if name in traces}
        findings = [
            finding
            for name, limit in limits.items()
            for finding in self._findings(capture, name, traces[name], limit)
        ]
        if not findings and capture.duration < 2 * self.hold:
            raise CaptureError("the capture must last twice `hold`")
        return Detection(
            sorted(findings, key=lambda finding: finding.time),
            {f"peak.{name}": float(np.abs(traces[name]).max()) for name in limits},
            traces,
            notes=[*self._notes(capture, limits), *caveats],
            plots=lambda: [_plot(capture, name, traces[name], limits[name]) for name in limits],
            units={name: TRACE_UNITS[name] for name in traces}
            | {f"peak.{name}": TRACE_UNITS[name] for name in limits},
        )

    def _thresholds(self) -> dict[str, float]:
        torques = self.torque_threshold, self.imbalance_threshold
        sensors = self.speed_threshold, self.pitch_threshold
        return dict(zip(_SUBSYSTEMS, (*torques, *sensors), strict=True))

    def _findings(
        self, capture: Capture, name: str, trace: Array, limit: float
    ) -> Iterator[Finding]:
        held = max(round(self.hold / capture.dt), 1)
        alarms = (
            Finding(
                _SUBSYSTEMS[name],
                capture.start + k * capture.dt,
                trace[k + held - 1].item(),
                decided=capture.start + max(k + held, FEWEST_SAMPLES) * capture.dt,
            )
            for k in onsets(trace, limit, held, round(_QUIET_S / capture.dt))
        )
        return diagnosed(self.model(), capture, alarms, limit) if name == "pitch_fault" else alarms

    def _notes(self, capture: Capture, limits: Mapping[str, float]) -> Iterator[str]:
        if "torque_imbalance" in limits:
            yield (
                "small torque faults cannot be judged: the rotor's torque comes from an "
                "anemometer, whose error looks like one, so only a net imbalance beyond "
                f"{format_quantity(self.imbalance_threshold, 'Nm')} is reported"
            )
        if np.ptp(capture["pitch_demand"]) < 10 * self.pitch_threshold:
            yield "the pitch actuator's response cannot be judged: its demand hardly moved"
        for name in FAULTS:
            if name not in limits and _UNSURE.get(name) not in limits:
                yield f"the {_SUBSYSTEMS[name]} cannot be judged: {name} is not estimated"


def onsets(trace: Array, limit: float, held: int, quiet: int) -> list[int]:
    """Where `trace` goes beyond `limit` for `held` samples, unless it did within `quiet`."""
    side = np.sign(trace) * (np.abs(trace) > limit)
    edges = np.flatnonzero(np.diff(side, prepend=0, append=0))
    starts, ends = edges[:-1], edges[1:]
    lasting = (side[starts] != 0) & (ends - starts >= held)
    starts, ends = starts[lasting], ends[lasting]
    return starts[starts - np.append(-np.inf, ends)[:-1] > quiet].tolist()


def _as_imbalance(traces: Mapping[str, Array]) -> dict[str, Array]:
    return {_UNSURE.get(name, name): trace for name, trace in traces.items()}


def _plot(capture: Capture, name: str, trace: Array, limit: float) -> Plot:
    ends = np.array([capture.start, capture.end])
    lines = [
        Line("estimate", capture.time, trace),
        Line("threshold", ends, np.full(2, limit), "limit"),
        Line("", ends, np.full(2, -limit), "limit"),
    ]
    return Plot("", y_label=f"{name} ({TRACE_UNITS[name]})", lines=lines)
