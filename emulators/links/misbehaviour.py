"""Telling an emulated link to misbehave."""

import random
from collections import Counter
from typing import Any, Literal, get_args

from pydantic import Field, model_validator

from ...signals.settings import Ratio, Seconds, Settings

LinkFault = Literal["late", "lost", "truncated", "corrupt", "echo", "drop", "refuse", "no_trigger"]
Habit = Literal["left_over", "ramp", "lag", "odd_record"]


class Misbehaviour(Settings):
    """How the links of an emulated bench go wrong, and the habits of its instruments."""

    rate: Ratio = Field(default=0.01, ge=0, le=1)
    """The chance that any one exchange goes wrong."""
    kinds: tuple[LinkFault, ...] = Field(default=get_args(LinkFault), min_length=1)
    late_by: Seconds = Field(default=4.0, gt=0, le=600)
    roles: tuple[str, ...] = ()
    """The instruments that misbehave; all of them if left out."""
    matching: str = ""
    """Only requests that contain this text (hex bytes for Modbus) go wrong."""
    times: int | None = Field(default=None, ge=1)
    """Each instrument behaves again after this many faults."""
    seed: int = 0
    habits: tuple[Habit, ...] = ()
    """What scopes and supplies do as real ones may, to a degree drawn for each case; or `all`."""

    @model_validator(mode="before")
    @classmethod
    def _habits_alone_spare_the_links(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not (habits := data.get("habits")):
            return data
        names = [
            str(name).lower() for name in (habits if isinstance(habits, list | tuple) else [habits])
        ]
        sound_links = {} if "kinds" in data else {"rate": 0}
        return {**sound_links, **data, "habits": get_args(Habit) if "all" in names else names}


class LinkFaults:
    """One instrument's seeded draws from a `Misbehaviour`."""

    def __init__(self, role: str, plan: Misbehaviour | None = None) -> None:
        self.plan = (
            plan if plan and (not plan.roles or role in plan.roles) else Misbehaviour(rate=0)
        )
        self.done: Counter[str] = Counter()
        self._random = random.Random(f"{self.plan.seed}/{role}")

    def draw(self, request: str, possible: tuple[LinkFault, ...]) -> LinkFault | None:
        """What goes wrong with this request, if anything."""
        plan = self.plan
        if not plan.rate or plan.matching.lower() not in request.lower():
            return None
        kinds: list[LinkFault] = [kind for kind in possible if kind in plan.kinds]
        if not kinds or self.done.total() == plan.times or self._random.random() >= plan.rate:
            return None
        index = self._random.randrange(len(kinds))
        self.done[kinds[index]] += 1
        return kinds[index]

    def degree(self, habit: Habit, lasting: bool = False) -> float:
        """From 0 to 1, how strongly it has a habit. A `lasting` one is the same each time."""
        chance = random.Random(f"{self.plan.seed}/{habit}") if lasting else self._random
        return chance.random() if habit in self.plan.habits else 0.0

    def corrupt(self, reply: bytes) -> bytes:
        """`reply` with one bit flipped."""
        damaged = bytearray(reply)
        damaged[self._random.randrange(len(reply))] ^= 1 << self._random.randrange(8)
        return bytes(damaged)

    def truncate(self, reply: bytes) -> bytes:
        return reply[: self._random.randrange(len(reply))]
