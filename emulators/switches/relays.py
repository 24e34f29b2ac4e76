"""A box of relays in no particular dialect, whose contacts lag behind their commands."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ..instrument import InstrumentState
from ..timeline import Now, Timeline

_LEAST_RELAYS = 8

Wire = Callable[[bool, float], None]
"""Is told that a contact closes or opens, and when."""


class RelayBox(InstrumentState):
    """`wires` names the relays in use, in order. A dialect may number them from `first`."""

    def __init__(
        self, now: Now, wires: Mapping[str, Wire], contact_delay_s: float, on_rtu: bool = False
    ) -> None:
        super().__init__(now)
        self._wires, self._delay_s = list(wires.values()), contact_delay_s
        self.names, self.first, self.on_rtu = list(wires), 0, on_rtu
        self.commanded = [False] * max(len(wires), _LEAST_RELAYS)
        """What a read-back gives. Like a real box, it cannot see its own contacts."""
        self.contacts = [Timeline(False) for _ in self.commanded]

    def has(self, number: int) -> bool:
        return 0 <= number - self.first < len(self.commanded)

    def is_closed(self, number: int) -> bool:
        return self.commanded[number - self.first]

    def move(self, number: int, closed: bool) -> None:
        index, time = number - self.first, self.now() + self._delay_s
        self.commanded[index] = closed
        self.contacts[index].set(time, closed)
        if index < len(self._wires):
            self._wires[index](closed, time)

    def bench_options(self) -> dict[str, Any]:
        relays = {name: number for number, name in enumerate(self.names, self.first)}
        return {"relays": relays, "operate_time": f"{1250 * self._delay_s:g} ms"}

    def is_live(self) -> bool:
        return any(self.commanded)

    def restart(self) -> None:
        for contact in self.contacts:
            contact.restart(math.inf)
