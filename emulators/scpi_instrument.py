"""The base of the scope and supply dialects, which another user may have had first."""

import random
from typing import ClassVar

from .instrument import InstrumentState
from .links.scpi import ScpiDevice


class UsedInstrument(ScpiDevice):
    left_overs: ClassVar[tuple[str, ...]] = ()
    """Lines that the last user may have sent. With the habit `left_over`, some of them were."""

    def __init__(self, core: InstrumentState) -> None:
        super().__init__()
        self._core = core

    def power_up(self) -> None:
        self._core.between_cases = self._be_used
        self._be_used()

    def _be_used(self) -> None:
        self._core.draw_habits()
        if degree := self._core.link_faults.degree("left_over"):
            chance = random.Random(degree)
            for line in self.left_overs:
                if chance.random() < degree:
                    self.respond(f"{line}\n".encode())
            self.respond(b"*CLS\n")
