"""The ways of awaiting that a safe shutdown depends on."""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


async def contained(job: Awaitable[T]) -> T:
    """A plug-in's `sys.exit` as an ordinary error. In a task it would end the whole loop."""
    try:
        return await job
    except (SystemExit, KeyboardInterrupt) as stop:
        raise RuntimeError(f"it tried to end the program with {stop!r}") from stop


async def together(*jobs: Awaitable[Any]) -> list[Any]:
    """Like `gather`, but after one fails none of the others goes on sending commands."""
    tasks = [asyncio.ensure_future(contained(job)) for job in jobs]
    try:
        return await asyncio.gather(*tasks)
    except BaseException:
        for task in tasks:
            task.cancel()
        await uninterrupted(asyncio.gather(*tasks, return_exceptions=True))
        raise


async def uninterrupted(job: Awaitable[T]) -> T:
    """Let `job` end however often the caller is cancelled, and only then pass that on.

    An error from the job wins over the cancellation, so that it is never lost.
    """
    task, cancelled = asyncio.ensure_future(job), False
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            cancelled = True
    result = task.result()
    if cancelled:
        raise asyncio.CancelledError
    return result


async def within(seconds: float, job: Awaitable[T]) -> T:
    """Like `wait_for`, but it does not wait for a job that ignores its cancellation."""
    task = asyncio.ensure_future(contained(job))
    try:
        await asyncio.wait([task], timeout=seconds)
    finally:
        late = task.cancel()
    if late:
        raise TimeoutError(f"no answer within {seconds:g} s")
    if task.cancelled():
        raise RuntimeError("it cancelled itself")
    return task.result()


async def in_background(work: Callable[[], T]) -> T:
    """Like `to_thread`, but work that never ends does not keep the program from ending."""
    done: Future[T] = Future()

    def serve() -> None:
        if done.set_running_or_notify_cancel():
            with contextlib.suppress(RuntimeError):  # the loop may have closed meanwhile
                try:
                    done.set_result(work())
                except BaseException as error:
                    done.set_exception(error)

    threading.Thread(target=serve, daemon=True).start()
    return await asyncio.wrap_future(done)
