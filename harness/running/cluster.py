"""Runs emulated cases on a Dask cluster, and says what it is waiting for or what is missing."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import aclosing
from functools import partial
from importlib.metadata import version
from typing import Any, cast

from ...db.records import CaseResult
from ...signals import FaultlabError, InputError
from ..benches.bench import Bench
from ..plans.cases import Case
from . import worker
from .parallel import AHEAD, in_order, lost

_PATIENCE_S = 20
_LOOK_S = 2.0


async def on_dask(
    cases: Iterable[Case], bench: Bench, address: str, tell: Callable[[str], None]
) -> AsyncGenerator[CaseResult]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask; install faultlab[dask]") from None

    client: Any = None
    lookout = None
    try:
        try:
            options: Any = {"asynchronous": True, "set_as_default": False}
            client = await cast(Any, Client(address, timeout=_PATIENCE_S, **options))
            lookout = asyncio.create_task(_look_for_workers(client, address, tell))
            await client.wait_for_workers(1, timeout=_PATIENCE_S)
        except (OSError, ValueError) as error:
            raise FaultlabError(f"cannot use the Dask scheduler at {address}: {error}") from None
        await _require_this_version(client)

        async def run(case: Case) -> CaseResult:
            try:
                return await client.submit(partial(worker.run_case, bench, case), pure=False)
            except KilledWorker:
                return lost(case, final=True)
            except Exception as error:
                raise FaultlabError(f"Dask could not run '{case.name}': {_why(error)}") from None

        threads = sum((await client.nthreads()).values())
        async with aclosing(in_order(cases, run, AHEAD * max(threads, 1))) as results:
            async for result in results:
                yield result
    finally:
        if lookout:
            lookout.cancel()
            await asyncio.gather(lookout, return_exceptions=True)
        if client:
            await client.close()


async def _look_for_workers(client: Any, address: str, tell: Callable[[str], None]) -> None:
    """Dask itself waits in silence, also when the last worker leaves in the middle of a run."""
    had_some = True
    while True:
        has_some = bool(await client.nthreads())
        if had_some and not has_some:
            tell(f"waiting for workers; start one with `dask worker {address}`")
        had_some = has_some
        await asyncio.sleep(_LOOK_S)


async def _require_this_version(client: Any) -> None:
    found = await client.run(version, "faultlab", on_error="return")
    ours = version("faultlab")
    for name, theirs in found.items():
        if theirs != ours:
            has = f"has faultlab {theirs}" if isinstance(theirs, str) else "lacks faultlab"
            raise FaultlabError(f"the Dask worker at {name} {has}; install faultlab {ours} there")


def _why(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause and not isinstance(cause, ModuleNotFoundError):
        cause = cause.__cause__ or cause.__context__
    if cause:
        return f"the cluster lacks the module '{cause.name}'; install it on every node"
    return f"{error!r}; the scheduler and every worker need faultlab and the plan's plug-ins"
