"""Tries each instrument of a bench against what its capability promises."""

from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Literal

from ...drivers import Instrument, OutputOffError
from ...signals import FaultlabError
from ...signals.errors import choose
from .. import registry
from ..benches.bench import Bench
from ..benches.custody import taken
from ..benches.station import BenchError, Station
from . import inverters, scopes, supplies, switches
from .checks import Check, SkippedError, Trial

CHECKS = (*scopes.CHECKS, *supplies.CHECKS, *inverters.CHECKS, *switches.CHECKS)
_LONGEST_CHECK_S = 120.0


@dataclass(frozen=True)
class Result:
    role: str
    check: str
    verdict: Literal["pass", "fail", "skipped"]
    detail: str = ""


@dataclass(frozen=True)
class Request:
    """`roles` are all of the bench's if empty. `rig` tells which faults the converter knows."""

    roles: Collection[str] = ()
    energise: bool = False
    rig: str | None = None


async def conform_bench(
    bench: Bench,
    request: Request,
    wait_s: float,
    tell: Callable[[str], None],
    on_result: Callable[[Result], None],
) -> None:
    """Lock the bench, connect, and run the checks."""
    roles = [choose("role", role, bench.entries) for role in request.roles]
    rig = request.rig and registry.spelling("rig", request.rig)
    async with taken(bench, wait_s, tell) as station:
        await conform(station, Request(roles, request.energise, rig), on_result)


async def conform(station: Station, request: Request, on_result: Callable[[Result], None]) -> None:
    """At most one output is on at a time, and the whole bench is made safe after each check."""
    for role in station.bench.entries:
        if request.roles and role not in request.roles:
            continue
        for check in CHECKS:
            if isinstance(station.get(role, Instrument), check.capability):
                on_result(await _try(check, Trial(station, role, request.rig), request.energise))


async def _try(check: Check, trial: Trial, energise: bool) -> Result:
    try:
        if check.energises and not energise:
            raise SkippedError("needs --energise")
        async with (
            trial.station.powered([], _LONGEST_CHECK_S) if check.energises else nullcontext()
        ):
            remark = await check.run(trial, trial.station.get(trial.role, check.capability))
    except (BenchError, OutputOffError):
        raise  # somebody may want the bench off, so no later check may switch it on
    except SkippedError as reason:
        return Result(trial.role, check.name, "skipped", str(reason))
    except FaultlabError as error:
        return Result(trial.role, check.name, "fail", str(error))
    finally:
        await trial.station.make_safe()
    return Result(trial.role, check.name, "pass", remark or "")
