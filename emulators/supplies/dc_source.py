"""A DC supply and solar array simulator in no particular dialect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ..instrument import InstrumentState
from ..links.scpi_values import conflict
from ..timeline import Now, Timeline

_STEPS_IN_A_RAMP = 20
_LONGEST_RAMP_S, _LONGEST_LAG_S = 1.5, 0.4

Curve = tuple[tuple[float, ...], tuple[float, ...]]
"""Rising voltages and their currents."""


@dataclass
class Table:
    """A curve as it was uploaded, not yet checked."""

    voltages: tuple[float, ...] = ()
    currents: tuple[float, ...] = ()

    def curve(self) -> Curve:
        volts, amperes = self.voltages, self.currents
        if len(volts) != len(amperes) or len(volts) < 3 or volts[0] != 0 or amperes[-1] != 0:
            raise conflict()
        if any(b <= a for a, b in pairwise(volts)) or any(b >= a for a, b in pairwise(amperes)):
            raise conflict()
        return volts, amperes


@dataclass(frozen=True)
class Output:
    """What the terminals give: a fixed voltage with a current limit or, if set, `curve`."""

    on: bool = False
    voltage: float = 0.0
    current: float = 0.0
    curve: Curve | None = None

    @property
    def open_circuit_voltage(self) -> float:
        return (self.curve[0][-1] if self.curve else self.voltage) * self.on

    def scaled(self, share: float) -> "Output":
        """At that share of its voltage."""
        curve = self.curve and (tuple(share * volts for volts in self.curve[0]), self.curve[1])
        return replace(self, voltage=share * self.voltage, curve=curve)


class Supply(InstrumentState):
    """`load` gives the volts and amperes that the plant makes of the output just now.

    A `stiff` plant never pulls the voltage down, so it need not be run to measure that.
    """

    def __init__(
        self,
        now: Now,
        rated_voltage: float,
        rated_current: float,
        load: Callable[[], tuple[float, float]],
        stiff: bool = False,
    ) -> None:
        super().__init__(now)
        self.rated_voltage, self.rated_current, self.load = rated_voltage, rated_current, load
        self.history, self._stiff = Timeline(Output()), stiff
        self.lag_s = self.ramp_s = 0.0
        """How long its relay takes to close or open, and its voltage then takes to rise."""
        self.reset()

    def reset(self) -> None:
        self.trip_voltage, self.trip_current = 1.1 * self.rated_voltage, math.inf
        self.tripped = ""
        """What latches the output off: `voltage`, `current`, `watchdog` or nothing."""
        self.setting = Output()
        """What it was told to give."""
        self._relay_moves_at, self._starves_at = -math.inf, math.inf
        self.history.set(self.now(), Output())

    @property
    def output(self) -> Output:
        return self.history.at(self.now())

    def volts(self) -> float:
        return self.output.open_circuit_voltage if self._stiff else self.load()[0]

    def change(self, **changes: Any) -> None:
        """Change fields of the setting from now on. A trip latches the output off."""
        was_on, self.setting = self.setting.on, replace(self.setting, **changes)
        if self.setting.on != was_on:
            self._relay_moves_at = self.now() + self.lag_s
        if self.setting.open_circuit_voltage > self.trip_voltage:
            self.tripped = self.tripped or "voltage"
        self._plan()

    def set_trip_voltage(self, voltage: float) -> None:
        self.trip_voltage = voltage
        self.change()

    def clear_trip(self) -> None:
        """The output goes back to what it was last told, which may be on."""
        self.tripped = ""
        self.change()

    def check_protection(self) -> None:
        """Call before every command. Between commands, too much current goes unnoticed."""
        output = self.output
        if self.now() >= self._starves_at:
            self.tripped, self._starves_at = self.tripped or "watchdog", math.inf
        most = output.curve[1][0] if output.curve else output.current
        if output.on and most > self.trip_current and self.load()[1] > self.trip_current:
            self.tripped = "current"
            self.change()

    def feed_watchdog(self, patience_s: float) -> None:
        """Call after every command. The output goes off after so long without another."""
        starves_at = self.now() + patience_s if self.setting.on else math.inf
        if starves_at != self._starves_at:
            self._starves_at = starves_at
            self._plan()

    def draw_habits(self) -> None:
        self.lag_s = _LONGEST_LAG_S * self.link_faults.degree("lag")
        self.ramp_s = _LONGEST_RAMP_S * self.link_faults.degree("ramp")

    def restart(self) -> None:
        super().restart()
        self._relay_moves_at, self._starves_at = -math.inf, math.inf

    def _plan(self) -> None:
        """Write what the terminals will give, unless another command comes."""
        now, setting, off = self.now(), self.setting, replace(self.setting, on=False)
        stages = [(now, self.output), (self._relay_moves_at, setting)]
        if self.tripped:
            stages = [(now, off)]
        elif setting.on and self.ramp_s:
            shares = [n / _STEPS_IN_A_RAMP for n in range(_STEPS_IN_A_RAMP + 1)]
            stages[1:] = [
                (self._relay_moves_at + s * self.ramp_s, setting.scaled(s)) for s in shares
            ]
        self.history.set(now, [output for time, output in stages if time <= now][-1])
        for time, output in (*stages, (self._starves_at, off)):
            if now < time < math.inf:
                self.history.set(time, output)

    def timelines(self) -> list[Timeline[Any]]:
        return [self.history]

    def bench_options(self) -> dict[str, Any]:
        return {
            "limits": {
                "voltage": f"{self.rated_voltage:g} V",
                "current": f"{self.rated_current:g} A",
            }
        }

    def is_live(self) -> bool:
        return self.output.on
