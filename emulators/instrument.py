"""What an emulated instrument is, apart from the dialect that it speaks."""

from collections.abc import Callable
from typing import Any

from .links.misbehaviour import LinkFaults
from .timeline import Now, Timeline


class InstrumentState:
    """An instrument's state. A lab reads it to drive its plant, and a dialect changes it."""

    def __init__(self, now: Now) -> None:
        self.now = now
        self.link_faults = LinkFaults("")
        self.between_cases: Callable[[], None] = lambda: None
        """Its dialect sets this, to act as another user of the instrument."""

    def timelines(self) -> list[Timeline[Any]]:
        """Everything about this instrument that a plant can feel."""
        return []

    def bench_options(self) -> dict[str, Any]:
        """What a bench file says about it, besides driver and address."""
        return {}

    def is_live(self) -> bool:
        """Whether its output is on."""
        return False

    def draw_habits(self) -> None:
        """Take on the habits that `link_faults` allows, such as a slow ramp."""

    def warm_up(self) -> None:
        """Compile what would otherwise make its first reply late."""

    def restart(self) -> None:
        """Forget the past, because the clock is about to be set back to zero."""
        self.between_cases()
        for timeline in self.timelines():
            timeline.restart(self.now())
