"""The run's side: it starts the guardian, and keeps telling it whether outputs may be on."""

import asyncio
import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

from ....db.records import Identity
from ..bench import Bench
from ..errors import BenchError, HaltedError
from ..locks import addresses_of, this_user
from ..notes import Note
from ..tasks import in_background
from ..watch import Guard
from .protocol import BEAT_S, DONE, LIVE, OFF, READY, STUCK, Briefing

_STARTING_S = 120.0
_ENDING_S = 20.0
_STALL_S = 3.0
"""An event loop that should be switching off is stuck once it has not turned for this long."""

# It goes through a process that ends at once, so that killing the run's family tree misses it.
_LAUNCHER = """
import subprocess as s, sys
start = lambda **how: s.Popen(sys.argv[1:], stdin=0, stdout=1, stderr=2, **how)
if sys.platform != "win32":
    start(start_new_session=True)
else:
    apart = s.CREATE_NO_WINDOW | s.CREATE_NEW_PROCESS_GROUP
    try:
        start(creationflags=apart | s.CREATE_BREAKAWAY_FROM_JOB)
    except OSError:
        start(creationflags=apart)
"""


class Lifeline(Guard):
    """Make it on the loop that runs the bench. `stop` is the note that asks it to stay off."""

    held: ClassVar[set["Lifeline"]] = set()
    """Those of this process."""

    def __init__(self, bench: Bench, stop: Note) -> None:
        self._bench, self._stop = bench, stop
        self._record = Note("guardian", addresses_of(bench))
        self._loop = asyncio.get_running_loop()
        self._unturned = 0
        """Beats since the loop last turned."""
        self._due: float | None = None
        """When the outputs should be off again. None while they are."""
        self._trouble, self._sending = "", threading.Lock()
        self._ready, self._answered, self._ended, self._closing = (
            threading.Event() for _ in "1234"
        )
        self._launcher = _launch()
        threading.Thread(target=self._listen, name="guardian-ear", daemon=True).start()
        self.held.add(self)

    async def brief(self, identities: Iterable[Identity]) -> None:
        """Return once the guardian stands guard."""
        bench = self._bench
        bare = Bench(bench.name, bench.kind, bench.entries, power_order=bench.power_order)
        briefing = Briefing(
            bare, {i.role: i.identity for i in identities}, os.getpid(), this_user()
        )

        def hand_over() -> None:
            self._write(pickle.dumps(briefing))
            self._answered.wait(_STARTING_S)

        await in_background(hand_over)
        if not self._ready.is_set():
            why = self._trouble or f"The guardian did not start within {_STARTING_S:g} s."
            raise BenchError(f"nothing is switched on without a guardian. {why}")
        self._beat()
        threading.Thread(target=self._keep_beating, name="guardian-beat", daemon=True).start()

    async def close(self) -> None:
        def part() -> None:
            with self._sending, contextlib.suppress(OSError):
                if self._ready.is_set():
                    self._write(f"{DONE}\n".encode())
                assert self._launcher.stdin
                self._launcher.stdin.close()
            self._ended.wait()

        self._closing.set()
        self.held.discard(self)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(in_background(part), _ENDING_S)

    def check(self) -> None:
        if self._trouble:
            raise HaltedError(self._trouble)
        for note in (self._stop, self._record):
            if note.is_new():
                raise HaltedError("\n".join(note.read()) or "the bench was told to stay off")

    async def going_live(self, hold_s: float) -> None:
        self.check()
        self._due = time.monotonic() + hold_s
        self._beat()

    def going_off(self) -> None:
        """It does no I/O, so a signal handler may call it too."""
        if self._due is not None:
            self._due = time.monotonic()

    def gone_off(self) -> None:
        self._due = None

    def _keep_beating(self) -> None:
        while not self._closing.wait(BEAT_S):
            with contextlib.suppress(RuntimeError):  # a closed loop does not turn
                self._loop.call_soon_threadsafe(self._note_turn)
            self._unturned += 1
            self._beat()

    def _note_turn(self) -> None:
        self._unturned = 0

    def _beat(self) -> None:
        with self._sending:  # or an older word could overtake a newer one
            if (due := self._due) is None:
                word = OFF
            elif (left_s := due - time.monotonic()) < 0 and self._unturned * BEAT_S > _STALL_S:
                word = STUCK
            else:
                word = f"{LIVE} {left_s:.0f}"
            self._write(f"{word}\n".encode())

    def _write(self, data: bytes) -> None:
        assert self._launcher.stdin
        with contextlib.suppress(OSError, ValueError):  # `_listen` notices that it has gone
            self._launcher.stdin.write(data)
            self._launcher.stdin.flush()

    def _listen(self) -> None:
        assert self._launcher.stdout
        self._launcher.wait()
        with self._launcher.stdout as answers:
            for line in (raw.decode(errors="replace").strip() for raw in answers):
                if line == READY:
                    self._ready.set()
                else:
                    self._trouble = self._trouble or line
                self._answered.set()
        self._trouble = self._trouble or "The guardian's process has ended, so the bench stays off."
        self._answered.set()
        self._ended.set()


def _interpreter() -> str:
    """Where another program embeds Python, `sys.executable` is that program."""
    home = Path(sys.exec_prefix)
    for path in (Path(sys.executable or ""), home / "python.exe", home / "bin" / "python3"):
        if path.name.lower().startswith(("python", "pypy")) and path.is_file():
            return str(path)
    raise BenchError(f"nothing is switched on without a guardian, and {home} has no Python for it")


def _launch() -> "subprocess.Popen[bytes]":
    python = _interpreter()
    guardian = [python, "-P", "-m", f"{__package__}.process"]
    # It must find the same drivers as the run, wherever they came from.
    path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)  # noqa: PTH100
    try:
        return subprocess.Popen(
            [python, "-I", "-S", "-c", _LAUNCHER, *guardian],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise BenchError(f"nothing is switched on without a guardian: {error}") from None
