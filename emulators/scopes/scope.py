"""A digitising oscilloscope in no particular dialect: trigger, noise, quantiser and clipping."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...signals.capture import Array
from ..instrument import InstrumentState
from ..links.scpi_values import ScpiError, conflict
from ..timeline import Now
from .converter import digitise

EXTERNAL = 0
"""The trigger input that carries the rig's sync pulse."""
_ARMING_S = 1e-3
_AUTO_TRIGGER_S = 0.05
_EDGE_SEARCH_SAMPLES, _EDGE_SEARCH_RATES = 100_000, (1e4, 1e5)
_LOADED_BY_50_OHMS = 0.5
_MOST_MISSING, _MOST_EARLY = 0.03, 0.001  # of a record

Simulate = Callable[[float, float, int], Mapping[str, Array]]
"""Gives each signal from a start time, at an interval, for a number of samples."""


@dataclass
class Input:
    """`span` and `centre` are as displayed, that is, after the probe ratio."""

    shown: bool = False
    probe: float = 1.0
    span: float = 40.0
    centre: float = 0.0
    coupling: str = "DC"
    inverted: bool = False
    terminated: bool = False
    """With 50 ohms, which no emulated probe is made for."""

    def set_probe(self, ratio: float) -> None:
        self.span *= ratio / self.probe
        self.centre *= ratio / self.probe
        self.probe = ratio

    def set_span(self, span: float) -> None:
        if not 8e-3 <= span / self.probe <= 100:
            raise ScpiError()
        self.span = span


class Oscilloscope(InstrumentState):
    """`probes` gives the signal on each input in turn, with its probe's true ratio.

    `sync` is a list to which the rig adds the time of each sync pulse, if it gives any.
    """

    def __init__(
        self,
        now: Now,
        probes: Mapping[str, float],
        simulate: Simulate,
        sync: Sequence[float] | None = None,
    ) -> None:
        super().__init__(now)
        self._probes, self._simulate, self._sync = probes, simulate, sync
        self.has_external_input = True
        self.missing = self.early = 0.0
        """The shares of a record by which it has fewer points than asked for, and begins early."""
        self.set_quality(bits=8, noise=0.0, seed=0)
        self.reset(inputs=4)

    def warm_up(self) -> None:
        digitise(np.zeros(1), 1.0, 0.0, 2, 0.0, [0])

    def set_quality(self, bits: int, noise: float, seed: int) -> None:
        """`noise` is the RMS noise as a fraction of each input's span."""
        self.bits, self._noise, self._seed, self._shots = bits, noise, seed, 0

    def reset(self, inputs: int) -> None:
        self._inputs = [Input(shown=number == 0) for number in range(inputs)]
        self.sweep_s = 1e-3
        self.centre_s = 0.0
        """The middle of the record, counted from the trigger."""
        self.trigger_input, self.trigger_level = 1, 0.0
        self.rising: bool | None = True
        """None for either slope."""
        self.auto = True
        """Whether it triggers by itself when no edge comes."""
        self.run()

    def bench_options(self) -> dict[str, Any]:
        wiring = enumerate(self._probes.items(), start=1)
        channels = {name: {"input": n, "probe": ratio} for n, (name, ratio) in wiring}
        spare = len(self._probes) + 1
        if self._sync in (None, ()) or not (self.has_external_input or spare <= len(self._inputs)):
            return {"channels": channels, "trigger": {"source": "force"}}
        on_an_input = {} if self.has_external_input else {"trigger": {"input": spare}}
        return {"channels": channels, **on_an_input}

    def attach(self, name: str, ratio: float, signal: Callable[[float, float, int], Array]) -> None:
        """Put one more probe on the next free input."""
        others = self._simulate
        self._probes = {**self._probes, name: ratio}
        self._simulate = lambda *axis: {**others(*axis), name: signal(*axis)}

    def draw_habits(self) -> None:
        degree = self.link_faults.degree("odd_record", lasting=True)
        self.missing, self.early = degree * _MOST_MISSING, degree * _MOST_EARLY

    def restart(self) -> None:
        super().restart()
        self.run()

    def input(self, number: int) -> Input:
        if not 1 <= number <= len(self._inputs):
            raise ScpiError(-114, "Header suffix out of range")
        return self._inputs[number - 1]

    @property
    def start_s(self) -> float:
        """The first sample's time, counted from the trigger."""
        return self.centre_s - self.sweep_s * (0.5 + self.early)

    def run(self) -> None:
        """Sweep without end."""
        self._mode, self._ready_at, self._triggered_at, self._deaf = "free", 0.0, None, False
        self._axis: tuple[float, float, int] | None = None
        self._signals: Mapping[str, Array] = {}
        self._codes: dict[int, tuple[object, Array]] = {}

    def arm(self) -> None:
        """Take one sweep. A trigger is lost until the part before it has been filled."""
        self.run()
        self._mode, self._shots = "single", self._shots + 1
        self._ready_at = self.now() + _ARMING_S + max(0.0, -self.start_s)
        self._searched_to = self._ready_at
        self._deaf = bool(self.link_faults.draw("", ("no_trigger",)))

    def force(self) -> None:
        if self.state() in ("filling", "waiting"):
            self._triggered_at = max(self.now(), self._ready_at)

    def stop(self) -> None:
        if self._mode == "free":
            self._triggered_at = self.now() - self.start_s - self.sweep_s
        elif self.state() != "stopped":
            self._triggered_at = None
        self._mode = "stopped"

    def state(self) -> str:
        """One of free, filling, waiting, triggered and stopped."""
        if self._mode != "single":
            return self._mode
        if self.now() < self._ready_at:
            return "filling"
        if self._triggered_at is None and not self._deaf:
            self._triggered_at = self._find_trigger()
        if self._triggered_at is None:
            return "waiting"
        ends_at = self._triggered_at + self.start_s + self.sweep_s
        return "triggered" if self.now() < ends_at else "stopped"

    def codes(self, number: int, points: int) -> Array:
        """One input's record as codes from 0 to 2^bits - 1, with its centre at 2^(bits-1)."""
        if self.state() == "free":
            self.run()
            self._triggered_at = self.now() - self.start_s - self.sweep_s
        elif self.state() != "stopped":
            raise conflict()
        if self._triggered_at is None or not self.input(number).shown:
            raise conflict()
        axis = self._triggered_at + self.start_s, self.sweep_s / points, points
        if axis != self._axis:
            self._signals, self._axis = self._simulate(*axis), axis
        view = axis, *vars(self.input(number)).values()
        if number not in self._codes or self._codes[number][0] != view:
            self._codes[number] = view, self._digitise(number, points)
        return self._codes[number][1].copy()

    def _displayed(self, number: int, signals: Mapping[str, Array], points: int) -> Array:
        if number > len(self._probes):
            return np.zeros(points)
        name, true_ratio = list(self._probes.items())[number - 1]
        channel = self.input(number)
        gain = (-1 if channel.inverted else 1) * (_LOADED_BY_50_OHMS if channel.terminated else 1)
        gain *= channel.probe / true_ratio
        values = signals[name] if gain == 1 else signals[name] * gain
        return values - values.mean() if channel.coupling == "AC" else values

    def _digitise(self, number: int, points: int) -> Array:
        channel, levels = self.input(number), 2**self.bits
        gain = levels / channel.span
        return digitise(
            self._displayed(number, self._signals, points),
            gain,
            levels / 2 - channel.centre * gain,
            levels,
            self._noise * levels,
            [self._seed, self._shots, number],
        )

    def _find_trigger(self) -> float | None:
        now = self.now()
        if self.trigger_input == EXTERNAL or self.trigger_input > len(self._probes):
            found = next((time for time in self._sync or () if self._ready_at <= time <= now), None)
        else:
            found = self._find_edge(now)
        gives_up_at = self._ready_at + _AUTO_TRIGGER_S
        return gives_up_at if found is None and self.auto and now > gives_up_at else found

    def _find_edge(self, until: float) -> float | None:
        """Looks through what has happened since the last look. Off the screen there is no edge."""
        channel, (slowest, fastest) = self.input(self.trigger_input), _EDGE_SEARCH_RATES
        dt = 1 / min(max(10 * _EDGE_SEARCH_SAMPLES / self.sweep_s, slowest), fastest)
        if abs(self.trigger_level - channel.centre) > channel.span / 2:
            return None
        while (count := min(int((until - self._searched_to) / dt) + 1, _EDGE_SEARCH_SAMPLES)) > 1:
            since = self._searched_to
            self._searched_to += (count - 1) * dt
            values = self._displayed(self.trigger_input, self._simulate(since, dt, count), count)
            above = values > self.trigger_level
            wanted = self.rising is None or above[1:] == self.rising
            if len(edges := np.flatnonzero((above[1:] != above[:-1]) & wanted)):
                return since + dt * float(edges[0] + 1)
        return None
