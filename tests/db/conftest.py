"""`db` is a database that does not exist yet, once on SQLite and once on PostgreSQL."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pytest

from support import peer

PASSWORD = "s3cret-word"
_NUMBERS = itertools.count()


@pytest.fixture(scope="session")
def server():
    """The URL of a throw-away PostgreSQL cluster, up to the database's name."""
    programs = Path(peer("initdb", *Path("/usr/lib/postgresql").glob("*/bin"))).resolve().parent
    user = "postgres" if os.name == "posix" and os.getuid() == 0 else None  # it refuses root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:

        def call(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        for path in (folder, Path(folder, "password")) if user else ():
            shutil.chown(path, user)
        call("initdb", "-NUlab", "-Apassword", "--pwfile=password", "-EUTF8", "--no-locale")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        options = f"-h 127.0.0.1 -p {port} -k '' -F -c timezone=Asia/Tokyo"
        call("pg_ctl", "start", "-l", "log", "-o", options)
        try:
            yield f"postgresql://lab:{PASSWORD}@127.0.0.1:{port}/"
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def postgres(server):
    name = f"results{next(_NUMBERS)}"
    with psycopg.connect(server + "postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return server + name


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return str(tmp_path / "results.sqlite")


@pytest.fixture
def in_sydney():
    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change its time zone")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "AEST-10AEDT,M10.1.0,M4.1.0/3")
        time.tzset()
        yield
    time.tzset()
