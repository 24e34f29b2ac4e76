import shutil
import socket

import pytest

from support import emulating


@pytest.fixture(scope="session")
def _served(tmp_path_factory):
    file = tmp_path_factory.mktemp("served") / "bench.yaml"
    with emulating("h-bridge", bench=str(file)) as addresses:
        yield file, addresses


@pytest.fixture
def addresses(_served):
    """An H-bridge bench in another process, described in bench.yaml. Tests share it in turn."""
    shutil.copy(_served[0], "bench.yaml")
    return _served[1]


@pytest.fixture
def unused_port():
    """It is ours, and refuses connections."""
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        yield ours.getsockname()[1]
