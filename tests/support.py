"""What tests share: the program as a user runs it, and emulators to talk to."""

import asyncio
import contextlib
import io
import json
import os
import re
import shutil
import subprocess
import sysconfig
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

from faultlab.harness import run
from faultlab.harness.benches.bench import Bench, parse_entries
from faultlab.harness.benches.clock import VirtualClock
from faultlab.harness.benches.emulation import lab_of
from faultlab.harness.benches.station import Station
from faultlab.harness.cli.main import main
from faultlab.harness.documents.problems import Problems

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
PROGRAM = str(Path(sysconfig.get_path("scripts"), "faultlab"))


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def faultlab(*arguments):
    """Run the command line in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    assert "Traceback" not in err.getvalue(), err.getvalue()
    return Finished(status, out.getvalue(), err.getvalue())


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return str(name)


def examples(page):
    """The language, `file=` name and text of each fenced block in a page of the docs."""
    fenced = r"^```(\w+)(?: file=(\S+))?\n(.*?)^```"
    return re.findall(fenced, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def run_plan(text, **options):
    """Run a plan's text, and return its outcome and its results with their captures."""
    cases = []
    return run(write("plan.yaml", text), on_case=cases.append, **options), cases


@contextlib.contextmanager
def emulating(rig, *flags, bench="bench.yaml"):
    """`faultlab emulate` in another process. Gives each role's address."""
    command = [PROGRAM, "emulate", rig, "--json", "--write-bench", bench, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield json.loads(process.stdout.readline())["instruments"]
        finally:
            process.terminate()


@contextlib.contextmanager
def serving(db):
    """`faultlab serve` in another process. Gives its address."""
    command = [PROGRAM, "serve", "--db", db, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield json.loads(process.stdout.readline())["url"]
        finally:
            process.terminate()


@contextlib.asynccontextmanager
async def connected(rig, drivers=None, misbehaviour=None, **options):
    """A rig's lab on a virtual clock, and a station connected to it."""
    clock = VirtualClock()
    lab = lab_of(rig)(clock.now)
    clock.on_advance = lab.advance
    async with contextlib.AsyncExitStack() as exits:
        exits.push_async_callback(lab.stop)
        served = await lab.start(drivers, misbehaviour)
        lab.get_ready()
        problems = Problems(served, "test bench")
        entries = parse_entries({role: e | options for role, e in served.items()}, problems)
        problems.raise_any()
        station = Station(Bench(entries=entries), clock)
        exits.push_async_callback(station.close)
        await station.open()
        yield lab, station


def on_bench(rig, scenario, **options):
    """Run `async def scenario(lab, station)` on a connected bench."""

    async def connect_and_play():
        async with connected(rig, **options) as (lab, station):
            return await scenario(lab, station)

    return asyncio.run(connect_and_play())


def peer(program, *folders):
    """The path of a program that is not ours. Without it a test is skipped, or in CI fails."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, folders)])
    if found := shutil.which(program, path=path):
        return found
    stop = pytest.fail if os.environ.get("FAULTLAB_TEST_PEERS") else pytest.skip
    return stop(f"{program} is not installed")


def shared(relative):
    """An outside data file, which lies beside the checkout. Without it a test is skipped."""
    if not (SHARED / relative).exists():
        pytest.skip(f"there is no {SHARED / relative}")
    return SHARED / relative
