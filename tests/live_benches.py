"""Watching and disturbing an emulated bench from outside, with clients that are not ours."""

import contextlib
import os
import re
import socket
import subprocess
import threading
import time
from pathlib import Path

import psutil
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from support import PROGRAM, write

LONG = """
    rig: h-bridge
    capture: {duration: 20 s, rate: 1 kHz}
    cases: [{name: long, repeat: 2, checks: [{channel: v_out, measure: rms, min: 1 V}]}]
"""
TWO = """
    rig: h-bridge
    capture: {duration: 80 ms, rate: 100 kHz}
    cases: [{name: a}, {name: b}]
    checks: {channel: v_out, measure: rms, min: 7 V}
"""


def port_of(address):
    return int(re.findall(r":(\d+)", address)[-1])


class Outputs:
    """Reads an H-bridge bench's outputs over connections that stay open."""

    def __init__(self, addresses):
        self._supply = socket.create_connection(("127.0.0.1", port_of(addresses["pv_source"])))
        self._replies = self._supply.makefile()
        self._inverter, self._controls = None, 40002
        if "inverter" in addresses:
            self._inverter = ModbusTcpClient(
                "127.0.0.1", port=port_of(addresses["inverter"]), framer=FramerType.RTU, timeout=60
            )
            while (header := self._read(self._controls, 2))[0] != 123:
                self._controls += 2 + header[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for link in filter(None, (self._replies, self._supply, self._inverter)):
            link.close()

    def on(self):
        inverter = self._read(self._controls + 4, 1)[0] if self._inverter else 0
        return ["pv_source"] * int(self.ask("OUTP?")) + ["inverter"] * inverter

    def ask(self, query):
        self._supply.sendall(query.encode() + b"\n")
        return self._replies.readline().strip()

    def _read(self, address, count):
        return self._inverter.read_holding_registers(address, count=count).registers


def outputs_on(addresses):
    with Outputs(addresses) as outputs:
        return outputs.on()


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came"
        time.sleep(0.03)


def edit_bench(old, new, name="edited.yaml"):
    text = Path("bench.yaml").read_text()
    assert re.search(old, text, re.DOTALL)
    return write(name, re.sub(old, new, text, flags=re.DOTALL))


@contextlib.contextmanager
def long_run(addresses, *command, **options):
    """A process that has switched the bench on, and would keep it on for 20 s."""
    command = command or (PROGRAM, "run", "long.yaml", "--bench", "bench.yaml")
    write("long.yaml", LONG)
    options = {"stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL, **options}
    with subprocess.Popen(command, text=True, start_new_session=True, **options) as process:
        try:
            with Outputs(addresses) as outputs:
                until(lambda: process.poll() is not None or len(outputs.on()) == 2)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            if process.poll() is None:
                kill_tree(process)


def kill_tree(process):
    """As an IDE's stop button does. On Windows `faultlab` is a launcher, with the run below it."""
    with contextlib.suppress(psutil.NoSuchProcess):
        for each in [*psutil.Process(process.pid).children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


def guardians():
    """Those that use this test's own folder of locks."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if process.cmdline()[-1:] == ["faultlab.harness.benches.guardian.process"]:
                ours = process.environ().get("FAULTLAB_LOCK_DIR") == os.environ["FAULTLAB_LOCK_DIR"]
                found += [process] * ours
    return found


@contextlib.contextmanager
def one_at_a_time(port):
    """A port in front of `port` that serves one connection, and leaves others waiting."""

    def pump(source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)

    def serve():
        with contextlib.suppress(OSError):
            while True:
                client = listener.accept()[0]
                with client, socket.create_connection(("127.0.0.1", port)) as device:
                    threading.Thread(target=pump, args=(device, client), daemon=True).start()
                    pump(client, device)
                    device.shutdown(socket.SHUT_RDWR)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]
