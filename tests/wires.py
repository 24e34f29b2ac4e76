"""The far end of a wire: scripted instruments, and single emulators with no plant behind them."""

import asyncio
import contextlib
import socket
import threading
import types

import numpy as np

from faultlab.drivers import PvSource, Scope
from faultlab.drivers.clock import Clock
from faultlab.drivers.framing.profiles.h_bridge import H_BRIDGE
from faultlab.drivers.links.transcript import Transcript
from faultlab.emulators.inverters.converter import Converter, Setting, Status
from faultlab.emulators.labs.dialects import _DIALECTS, speaking
from faultlab.emulators.links.misbehaviour import LinkFaults, Misbehaviour
from faultlab.emulators.links.server import Server
from faultlab.emulators.scopes.scope import Oscilloscope
from faultlab.emulators.supplies.dc_source import Supply
from faultlab.emulators.supplies.grid_source import Grid
from faultlab.harness.benches.descriptions import find_driver
from faultlab.harness.documents.sources import Sources

ROLES = {"scope": Scope, "pv_source": PvSource}
LIMITS = {"voltage": 100, "current": 10}


def drive(driver, address, scenario, clock=None, **options):
    """Run `async def scenario(instrument)` on a driver that has not connected yet."""
    _, kind, described = find_driver(driver, Sources(), "")
    role = (
        next((r for r, it in ROLES.items() if issubclass(kind, it)), None) or _DIALECTS[driver][0]
    )
    options |= described
    if role.endswith("source"):
        options.setdefault("limits", LIMITS)
    settings = kind.options_type.model_validate({"address": address, "timeout": 20, **options})

    async def play():
        instrument = kind(role, settings, Transcript())
        instrument.clock = clock or instrument.clock
        try:
            return await scenario(instrument)
        finally:
            await instrument.close()

    return asyncio.run(play())


@contextlib.contextmanager
def serving(converse):
    """Calls `converse(stream)` for each client. Gives the port."""

    def serve(connection):
        with connection, contextlib.suppress(OSError), connection.makefile("rwb", 0) as stream:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            stream.write = connection.sendall
            converse(stream)

    def accept():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=serve, args=[server.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield server.getsockname()[1]
        finally:
            with contextlib.suppress(OSError):  # Linux needs it to end `accept`; others refuse
                server.shutdown(socket.SHUT_RDWR)


def visa(port):
    return f"TCPIP0::127.0.0.1::{port}::SOCKET"


def replay(driver, script, scenario, **options):
    """Like `drive`, on an instrument that expects exactly the (line, reply or None) of `script`."""
    heard = []

    def converse(stream):
        for line in stream:
            heard.append(line.decode().rstrip("\n"))
            if len(heard) > len(script) or heard[-1] != script[len(heard) - 1][0]:
                return
            if (reply := script[len(heard) - 1][1]) is not None:
                stream.write((reply if isinstance(reply, bytes) else reply.encode()) + b"\n")

    with serving(converse) as port:
        try:
            return drive(driver, visa(port), scenario, **options)
        finally:
            assert heard[: len(script) + 1] == [line for line, _ in script]


class Panel:
    """An instrument that keeps whatever it is told and reads it back. It shares no emulator code.

    `stuck` gives the reply to a query whatever was set: text, bytes, or a list to take in turn.
    A header in `refused` gets that entry in the error queue.
    """

    def __init__(self, identity, stuck=(), refused=(), no_error='0,"No error"', held=()):
        self.stuck, self.refused = {"*IDN": identity, **dict(stuck)}, dict(refused)
        self.held, self.told, self.no_error, self._error = dict(held), [], no_error, None

    def run(self, driver, scenario, **options):
        with serving(self._converse) as port:
            return drive(driver, visa(port), scenario, Hurried(), **options)

    def _converse(self, stream):
        for line in stream:
            replies, parent, turn = [], "", {}
            for unit in line.decode().strip().split(";"):
                header, _, value = unit.partition(" ")
                if header[0] != "*":
                    header = header[1:] if header[0] == ":" else parent + header
                    parent = header[: header.rfind(":") + 1]
                if header.endswith("?"):
                    if (header, value) not in turn:
                        turn[header, value] = self._answer(f"{header[:-1]} {value}".strip())
                    replies.append(turn[header, value])
                elif header in self.refused:
                    self._error = self.refused[header]
                else:
                    self.held[header] = value
                    self.told.append(f"{header} {value}".strip())
            if replies:
                parts = (part if isinstance(part, bytes) else part.encode() for part in replies)
                stream.write(b";".join(parts) + b"\n")

    def _answer(self, header):
        if header in ("SYST:ERR", "ALLEV"):
            error, self._error = self._error, None
            return error or self.no_error
        if header == "*ESR":
            return "32" if self._error else "0"
        reply = self.stuck.get(header, self.held.get(header, "0"))
        if isinstance(reply, list):
            return reply.pop(0) if len(reply) > 1 else reply[0]
        return reply


class Hurried(Clock):
    """Moves only when slept on. Given an `Emulated`, it moves that one's time."""

    def __init__(self, far=None):
        self._far = far or types.SimpleNamespace(time=0.0)

    def now(self):
        return self._far.time

    async def sleep(self, seconds):
        self._far.time += seconds


class Emulated:
    """One emulator on a clock that moves only with `time`.

    A supply has 10 ohms across it. The scope's inputs carry 2 V at 1 kHz, and 1.5 V DC.
    """

    def __init__(self, driver, pty=False, now=None):
        self.time, self.sync = 0.0, []
        self.status = Status(230.0, 4.5, 1035.0, 50.0, 400.0, 2.75)
        now, role = now or (lambda: self.time), _DIALECTS[driver][0]
        legal = dict.fromkeys(H_BRIDGE.settings, Setting(1.0, 0.0, 1e5))
        self.core = {
            "scope": lambda: Oscilloscope(now, {"a": 1.0, "b": 1.0}, _signals, self.sync),
            "pv_source": lambda: Supply(now, 600.0, 20.0, self._resistor),
            "grid_source": lambda: Grid(now, 300.0, 30.0, lambda: (4.5, 1035.0)),
            "inverter": lambda: Converter(now, H_BRIDGE, legal, lambda: self.status),
        }[role]()
        self.core.warm_up()
        self.link_faults = self.core.link_faults = LinkFaults(role)
        self.device = speaking(driver, role, self.core)
        self._server = Server(self.device, threading.RLock(), self.link_faults)
        self.address = self._server.open_pty() if pty else self._server.listen()
        if pty and not self.device.is_serial:
            self.address = f"ASRL{self.address}::INSTR"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.stop()

    def misbehave(self, *kinds, **plan):
        """From now on; with no kinds, behave."""
        self.link_faults.done.clear()
        self.link_faults.plan = (
            Misbehaviour(kinds=kinds, **{"rate": 1, **plan}) if kinds else Misbehaviour(rate=0)
        )

    def be_used(self, seed, habits="all"):
        """Become an instrument that somebody else had first."""
        self.core.link_faults = LinkFaults("", Misbehaviour(habits=habits, seed=seed))
        self.core.between_cases()

    def _resistor(self):
        output = self.core.output
        volts = min(output.voltage, 10 * output.current)
        if output.curve:
            along, amperes = map(np.array, output.curve)
            volts = np.interp(0, along / 10 - amperes, along)
        return volts * output.on, volts / 10 * output.on


def _signals(start, dt, count):
    times = start + dt * np.arange(count)
    return {"a": 2 * np.sin(2e3 * np.pi * times), "b": np.full(count, 1.5)}


def hello(identity, *greeting):
    return [*((line, None) for line in greeting or ["*CLS"]), *2 * [("*IDN?", identity)]]


def told(*commands, check=(":SYST:ERR?", '0,"No error"')):
    """Each command, and the look at the error queue that follows it."""
    return [line for command in commands for line in ((command, None), check)]


def doubled(query, reply):
    """A query twice on one line."""
    return [(f"{query};{query}", f"{reply};{reply}")]


def repeated(query, reply):
    """A query on two lines."""
    return 2 * [(query, reply)]


def checked(header, value, reply=None):
    """A setting that is read back on lines of its own."""
    return told(f"{header} {value}") + repeated(f"{header}?", reply or str(value))


@contextlib.contextmanager
def client(address):
    """Plain pyvisa, as a stranger would use it."""
    import pyvisa

    options = {"read_termination": "\n", "write_termination": "\n", "timeout": 20_000}
    with pyvisa.ResourceManager("@py").open_resource(address, **options) as resource:
        yield resource


def errors_after(resource, line):
    """The codes that `line` leaves in the error queue."""
    codes = [int(resource.query(f"{line};:SYST:ERR?").split(",")[0])]
    while codes[-1]:
        codes.append(int(resource.query(":SYST:ERR?").split(",")[0]))
    return codes[:-1]
