"""A DC supply and solar array simulator in no particular dialect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ..instrument import InstrumentState
from ..links.scpi_values import conflict
from ..timeline import Now, Timeline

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


class Supply(InstrumentState):
    """`load` gives the volts and amperes that the plant makes of the output just now."""

    def __init__(
        self,
        now: Now,
        rated_voltage: float,
        rated_current: float,
        load: Callable[[], tuple[float, float]],
    ) -> None:
        super().__init__(now)
        self.rated_voltage, self.rated_current, self.load = rated_voltage, rated_current, load
        self.history = Timeline(Output())
        self.reset()

    def reset(self) -> None:
        self.trip_voltage, self.trip_current = 1.1 * self.rated_voltage, math.inf
        self.tripped = ""
        """What latches the output off: `voltage`, `current`, `watchdog` or nothing."""
        self.watchdog_s = math.inf
        """The output goes off after this long without a command."""
        self._told_on = False
        self.history.set(self.now(), Output())

    @property
    def output(self) -> Output:
        return self.history.at(self.now())

    def change(self, **changes: Any) -> None:
        """Change fields of the output from now on. A trip latches it off."""
        self._told_on = changes.pop("on", self._told_on)
        output = replace(self.output, on=self._told_on, **changes)
        if output.open_circuit_voltage > self.trip_voltage:
            self.tripped = self.tripped or "voltage"
        self.history.set(self.now(), replace(output, on=False) if self.tripped else output)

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
        if self._told_on and not (output.on or self.tripped):
            self.tripped = "watchdog"
        most = output.curve[1][0] if output.curve else output.current
        if output.on and most > self.trip_current and self.load()[1] > self.trip_current:
            self.tripped = "current"
            self.change()

    def feed_watchdog(self) -> None:
        """Call after every command."""
        if self.history.changes(self.now(), math.inf):
            self.change()
        if self.watchdog_s < math.inf and self.output.on:
            self.history.set(self.now() + self.watchdog_s, replace(self.output, on=False))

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
