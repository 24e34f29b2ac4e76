"""Switching off in order, without waiting for an instrument that is slow, dead or hung."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from ...drivers import Instrument
from ...signals import FaultlabError
from .bench import Bench
from .errors import BenchError, UnsafeError
from .tasks import within

PATIENCE_S = 5.0
"""How long an instrument that fails is tried again."""
_HEAD_START_S = 0.4
_ALL_HEAD_STARTS_S = 1.2
_PAUSE_S = 0.2


@dataclass(frozen=True)
class Turn:
    """One instrument's place in the order, and one try at switching it off."""

    instrument: Instrument
    attempt: Callable[[], Awaitable[object]]
    worth_repeating: Callable[[], bool] = lambda: True


def has_output(instrument: Instrument) -> bool:
    """A scope has none, so nobody waits for it or is warned of it."""
    return type(instrument).make_safe is not Instrument.make_safe


def in_power_order(bench: Bench, built: Mapping[str, Instrument]) -> dict[str, Instrument]:
    order = bench.power_order or sorted(built, key=lambda role: built[role].power_rank)
    return {role: built[role] for role in order}


def longest_try_s(instrument: Instrument) -> float:
    """After this long, a driver is taken to hang."""
    return 10.0 + 4 * instrument.options.timeout + instrument.run_down_s


async def in_turn(turns: Sequence[Turn], patience_s: float | None = None) -> dict[str, Exception]:
    """Give each a head start on the next, and see all to their end. Returns who failed, and how."""
    outputs = sum(has_output(turn.instrument) for turn in turns)
    head_start_s = min(_HEAD_START_S, _ALL_HEAD_STARTS_S / max(outputs - 1, 1))
    tasks: dict[str, asyncio.Task[Exception | None]] = {}
    for turn in turns:
        task = tasks[turn.instrument.role] = asyncio.create_task(
            _persist(turn, patience_s or PATIENCE_S)
        )
        if has_output(turn.instrument):
            await asyncio.wait([task], timeout=head_start_s)
    return {role: error for role, task in tasks.items() if (error := await task)}


def raise_for(troubles: Mapping[str, Exception], maybe_live: Collection[str]) -> None:
    """Warn of the roles that may be live. Of the others, nothing is known either way."""
    live = [describe(role, error) for role, error in troubles.items() if role in maybe_live]
    rest = [describe(role, error) for role, error in troubles.items() if role not in maybe_live]
    parts = (
        ("THE BENCH MAY STILL BE LIVE. Switch these off by hand:", live),
        ("cannot reach these instruments, so their outputs are unknown:", rest),
    )
    if troubles:
        message = "\n".join("\n  ".join([heading, *lines]) for heading, lines in parts if lines)
        raise (UnsafeError if live else BenchError)(message)


def describe(role: str, error: BaseException) -> str:
    if isinstance(error, FaultlabError):
        return str(error)
    return f"{role}: {error}" if isinstance(error, TimeoutError) else f"{role}: {error!r}"


async def _persist(turn: Turn, patience_s: float) -> Exception | None:
    deadline = time.monotonic() + patience_s
    while True:
        try:
            await within(longest_try_s(turn.instrument), turn.attempt())
        except Exception as error:
            if time.monotonic() >= deadline or not turn.worth_repeating():
                return error
            await asyncio.sleep(_PAUSE_S)
        else:
            return None
