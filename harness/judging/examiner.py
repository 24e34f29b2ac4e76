"""The process in which other people's detectors run. `isolation` starts it and talks to it."""

import faulthandler
import os
import pickle
import queue
import sys
import threading
from collections.abc import Sequence
from typing import IO, Any

from ...detectors import Detector
from ...detectors.own.code import CodeDetector
from ...signals import Capture, CaptureError, Finding, InputError
from .answers import DetectorError, describe
from .examination import Examination

_GRACE_S = 5.0


class _Examiner:
    """Its methods are the requests."""

    def ready(self) -> None: ...

    def load(self, pickled: bytes) -> None:
        found = pickle.loads(pickled)
        self._detector = found if isinstance(found, Detector) else found[0](**found[1])
        if isinstance(self._detector, CodeDetector):
            self._detector.load()

    def whole(self, capture: Capture, baseline: Sequence[Capture], plots: bool) -> Any:
        self._examination = Examination(self._detector, capture, baseline)
        return self._examination.whole(plots)

    def cut(self, samples: int) -> Sequence[Finding]:
        return self._examination.cut(samples)

    def foresees(self, capture: Capture, baseline: Sequence[Capture], time: float) -> bool:
        return Examination(self._detector, capture, baseline).foresees(time)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "big"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """The next message, or nothing once the other end has gone."""
    length = int.from_bytes(pipe.read(8), "big")
    message = pipe.read(length)
    return message if len(message) == length else b""


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a detector reads or prints must not touch the requests, the replies or `--json`.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while message := receive(requests):
            waiting.put(message)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    examiner = _Examiner()
    while True:
        try:
            name, timeout_s, arguments = pickle.loads(waiting.get())
            # Ends this process if the harness is killed while a detector holds the interpreter.
            faulthandler.dump_traceback_later(timeout_s + _GRACE_S, exit=True, file=nowhere)
            reply = pickle.dumps(getattr(examiner, name)(*arguments))
        except BaseException as error:
            ours = (kind for kind in (CaptureError, InputError) if isinstance(error, kind))
            reply = pickle.dumps(next(ours, DetectorError)(describe(error)))
        faulthandler.cancel_dump_traceback_later()
        send(replies, reply)
