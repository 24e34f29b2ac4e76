"""A 10 MB waveform block over a VISA socket, from a server in another process."""

import asyncio
import multiprocessing
import socket

import numpy as np
import pyvisa

from faultlab.drivers.links.transcript import Transcript
from faultlab.drivers.scopes.keysight import KeysightScope

from ..race import race

SIZE = 10_000_000
QUERY = ":WAV:DATA?"


def serve(listener):
    reply = b"#8%08d%s\n" % (SIZE, np.random.default_rng(0).bytes(SIZE))
    replies = {b"*IDN?\n": b"KEYSIGHT,DSOX3024T,0,0\n", QUERY.encode() + b"\n": reply}
    connection, _ = listener.accept()
    for line in connection.makefile("rb"):
        connection.sendall(replies.get(line, b""))


def address_of_a_server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        multiprocessing.Process(target=serve, args=[listener], daemon=True).start()
        return f"TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET"


def rows():
    our_address, their_address = address_of_a_server(), address_of_a_server()
    options = KeysightScope.options_type(address=our_address, timeout=60)
    scope = KeysightScope("scope", options, Transcript())
    plain = pyvisa.ResourceManager("@py").open_resource(
        their_address, write_termination="\n", timeout=60_000, chunk_size=2**20
    )
    with asyncio.Runner() as runner, plain:
        for work, twice, target in (
            ("10 MB waveform block over VISA", False, 3),
            ("The same, read twice and compared (the default)", True, 1),
        ):
            yield race(
                work,
                "pyvisa to numpy, terminator off, 1 MB chunks",
                lambda twice=twice: runner.run(codes(scope, twice)),
                lambda: peer_codes(plain),
                np.array_equal,
                target,
            )
        runner.run(scope.close())


async def codes(scope, twice):
    return np.frombuffer(await scope.ask_block(QUERY, twice=twice), "u1")


def peer_codes(resource):
    """By the header's length. With a terminator set, a read would end at every 0x0A."""
    resource.write(QUERY)
    size = int(resource.read_bytes(int(resource.read_bytes(2)[1:])))
    return np.frombuffer(resource.read_bytes(size + 1), "u1", size)
