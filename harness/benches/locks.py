"""One user to a bench. Each address has a lock for its user, and one for that user's guardian.

Both die with their process. So a bench is free only once a dead run's guardian has finished.
"""

import asyncio
import contextlib
import getpass
import os
import sys
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from filelock import FileLock, Timeout

from .bench import Bench
from .errors import BenchError
from .notes import canonical, file_name, lock_folder

_RETRY_S = 0.1
_GUARDIAN_S = 45.0
"""A guardian is waited for this long without being asked to."""


def user_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        return "unknown"


def this_user() -> str:
    return f"{user_name()} (pid {os.getpid()}, {Path(sys.argv[0]).name})"


def addresses_of(bench: Bench) -> list[str]:
    """In one order for everybody, so that waiters cannot deadlock."""
    return sorted({canonical(entry.options.address) for entry in bench.entries.values()})


@contextlib.asynccontextmanager
async def locked(bench: Bench, wait_s: float, tell: Callable[[str], None]) -> AsyncIterator[None]:
    """Hold every instrument of `bench`, waiting up to `wait_s` for whoever has one."""
    deadline = time.monotonic() + wait_s
    with contextlib.ExitStack() as held:
        for address in addresses_of(bench):
            path, told = lock_folder() / file_name(address), False
            lock = _lock(address, ".lock")
            while not _acquired(lock):
                busy = f"bench '{bench.name}' is in use: {address} is held by {_holder(path)}"
                if time.monotonic() >= deadline:
                    raise BenchError(f"{busy}; use --wait to queue for it")
                if not told:
                    tell(f"{busy}; waiting")
                told = True
                await asyncio.sleep(_RETRY_S)
            held.callback(lock.release)
            _sign(path)
        async with locked_as_guardian(bench, max(deadline - time.monotonic(), _GUARDIAN_S)):
            pass
        yield


@contextlib.asynccontextmanager
async def locked_as_guardian(bench: Bench, wait_s: float) -> AsyncIterator[None]:
    deadline = time.monotonic() + wait_s
    with contextlib.ExitStack() as held:
        for lock in (_lock(address, ".guard") for address in addresses_of(bench)):
            while not _acquired(lock):
                if time.monotonic() >= deadline:
                    raise BenchError(
                        f"bench '{bench.name}' is in use: the guardian of an earlier run has not "
                        "finished with it; `faultlab bench safe --force` does not wait"
                    )
                await asyncio.sleep(_RETRY_S)
            held.callback(lock.release)
        yield


def _lock(address: str, suffix: str) -> FileLock:
    return FileLock(lock_folder() / f"{file_name(address)}{suffix}", mode=0o666, thread_local=False)


def _acquired(lock: FileLock) -> bool:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return False
    except OSError as error:
        raise BenchError(f"cannot lock the bench ({error}); set FAULTLAB_LOCK_DIR") from None
    return True


def _sign(path: Path) -> None:
    with contextlib.suppress(OSError):  # a full disk must not keep `bench safe` from its work
        path.unlink(missing_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(f"{this_user()} since {time.strftime('%Y-%m-%d %H:%M:%S')}")


def _holder(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8") or "another process"
    except OSError:
        return "another process"
