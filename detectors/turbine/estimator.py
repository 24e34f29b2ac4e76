"""What the turbine's detectors share: their channels, and how estimates become findings."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pydantic import Field

from ...plants.turbine.model import (
    FAULTS,
    OUTPUTS,
    Degrees,
    NewtonMetres,
    Parameters,
    RadiansPerSecond,
    aerodynamic_torque,
    steady_twist,
)
from ...signals import Capture, CaptureError, Finding
from ...signals.capture import Array
from ...signals.settings import Seconds
from ...signals.units import format_quantity
from ..detector import Detection, Detector, Inputs
from ..evidence import Line, Plot
from .channels import DRIVES, FEWEST_SAMPLES, UNITS, require_alive
from .pitch import diagnosed, follow

_DEMANDS = ("torque_demand", "pitch_demand")
_LEAST_RATE = 50.0
_QUIET_S = 10.0
"""An alarm is raised afresh only after its estimate has been within bounds for this long."""
_UNSURE = {"torque_fault": "torque_imbalance"}
"""What a trace is called when it cannot be told from an anemometer's error."""
_SUBSYSTEMS = {
    "torque_fault": ("generator", "Nm"),
    "torque_imbalance": ("torque_imbalance", "Nm"),
    "speed_fault": ("rotor_speed_sensor", "rad/s"),
    "pitch_fault": ("pitch_sensor", "deg"),
}
_TRACE_UNITS = {
    **{name: UNITS[name] for name in OUTPUTS},
    **{"twist": "rad", "pitch_rate": "deg/s"},
    **{name: unit for name, (_, unit) in _SUBSYSTEMS.items()},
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

    def refine(
        self, known: Array, first: Array, traces: dict[str, Array], dt: float
    ) -> dict[str, Array]:
        """The traces to report, which may use the whole capture."""
        return traces

    def caveats(self, traces: dict[str, Array]) -> list[str]:
        """What the reader of these estimates should be told."""
        return []

    def inputs(self) -> Inputs:
        return Inputs((*_DEMANDS, *OUTPUTS), optional=DRIVES, units=UNITS)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        self._require_usable(capture)
        known = np.column_stack(
            [self._rotor_torque(capture), *(capture[name] for name in (*_DEMANDS, *OUTPUTS))]
        )
        first = self._first_state(known, capture.dt)
        causal = self.estimate(known, first, capture.dt)
        traces = self.refine(known, first, causal, capture.dt)
        if not all(np.isfinite(trace).all() for trace in traces.values()):
            raise CaptureError("the estimates overflowed; check the channels' units")
        caveats = self.caveats(traces)
        if "rotor_torque" not in capture:
            causal, traces = _as_imbalance(causal), _as_imbalance(traces)
        limits = {name: limit for name, limit in self._thresholds().items() if name in traces}
        findings = [
            finding
            for name, limit in limits.items()
            for finding in self._findings(capture, name, causal[name], limit)
        ]
        if not findings and capture.duration < 2 * self.hold:
            raise CaptureError("the capture must last twice `hold`")
        return Detection(
            sorted(findings, key=lambda finding: finding.time),
            {f"peak.{name}": float(np.abs(traces[name]).max()) for name in limits},
            traces,
            notes=[*self._notes(capture, limits), *caveats],
            plots=lambda: [_plot(capture, name, traces[name], limits[name]) for name in limits],
            units={name: _TRACE_UNITS[name] for name in traces}
            | {f"peak.{name}": _TRACE_UNITS[name] for name in limits},
        )

    def _thresholds(self) -> dict[str, float]:
        torques = self.torque_threshold, self.imbalance_threshold
        sensors = self.speed_threshold, self.pitch_threshold
        return dict(zip(_SUBSYSTEMS, (*torques, *sensors), strict=True))

    def _require_usable(self, capture: Capture) -> None:
        require_alive(capture)
        if capture.rate < 0.999 * _LEAST_RATE:
            raise CaptureError(f"it needs {_LEAST_RATE:g} Hz or more, not {capture.rate:g} Hz")

    def _rotor_torque(self, capture: Capture) -> Array:
        if "rotor_torque" in capture:
            return capture["rotor_torque"]
        # From the two signals that the sensor faults leave alone.
        p = self.model()
        speed, pitch = capture["generator_speed"], follow(p, capture["pitch_demand"], capture.dt)
        wind = capture["wind_speed"].clip(min=0.1)
        return aerodynamic_torque(wind, speed / p.gear_ratio, pitch, p.radius, p.air_density)

    def _first_state(self, known: Array, dt: float) -> Array:
        """Goes by the generator's speed, since the rotor's reading may be faulty already."""
        p, (rotor_torque, torque, demand, _, speed, pitch) = self.model(), known[0]
        twist, rate = steady_twist(p, speed, rotor_torque, torque), (known[5, 2] - demand) / 5 / dt
        return np.array([speed / p.gear_ratio, speed, twist, pitch, rate])

    def _findings(
        self, capture: Capture, name: str, trace: Array, limit: float
    ) -> Iterator[Finding]:
        held = max(round(self.hold / capture.dt), 1)
        alarms = (
            Finding(
                _SUBSYSTEMS[name][0],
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
                yield f"the {_SUBSYSTEMS[name][0]} cannot be judged: {name} is not estimated"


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
    return Plot("", y_label=f"{name} ({_SUBSYSTEMS[name][1]})", lines=lines)
