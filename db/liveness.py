"""Whether the process behind a run is still alive."""

import os
import socket
from typing import Any

import psutil

_CLOCK_DRIFT_S = 2.0


def this_process() -> dict[str, Any]:
    started = psutil.Process().create_time()
    return {"host": socket.gethostname(), "pid": os.getpid(), "process_started": started}


def status_of(run: Any) -> str:
    """A row's status, or `interrupted` if it claims to be running here and is not."""
    if run.status != "running" or run.host != socket.gethostname():
        return run.status
    try:
        process = psutil.Process(run.pid)
        same = abs(process.create_time() - run.process_started) < _CLOCK_DRIFT_S
        return "running" if same and process.status() != psutil.STATUS_ZOMBIE else "interrupted"
    except psutil.NoSuchProcess:
        return "interrupted"
    except psutil.AccessDenied:
        return "running"
