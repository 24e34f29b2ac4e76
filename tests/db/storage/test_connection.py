import os
import socket
import tempfile
import traceback
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from databases import MARCH, capture, case, contents, elsewhere, files, recording, sql, store
from faultlab.db import DatabaseError, Results, flaky, history, migrations, prune, rates, runs
from faultlab.db.tables import schema
from faultlab.signals import FaultlabError, InputError
from support import faultlab

QUERIES = [["history"], ["history", "--runs"], ["compare", 1, 1], ["prune", "--before", "1d"]]


@pytest.mark.filterwarnings("ignore:.*expression-based index")
def test_the_migrations_give_the_schema(db):
    store(db)
    with Results(db) as results, results.database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "faultlab_version"})
        assert compare_metadata(context, schema.metadata) == []
        assert set(sa.inspect(connection).get_view_names()) > {"history", "rates"}
    head = ScriptDirectory(Path(migrations.__file__).parent).get_current_head()
    assert head == schema.REVISION


def truncated(path):
    store(path, case(capture=capture()))
    os.truncate(path, 6000)


def newer(path):
    store(path)
    sql(path, "UPDATE faultlab_version SET version_num = '9999'")


UNUSABLE = {
    "there is no results database": lambda path: None,
    "holds no results yet": Path.touch,
    "is not a results database": lambda path: path.write_text("run,verdict\n" * 100),
    "is not a faultlab results database": lambda path: sql(path, "CREATE TABLE runs (id int)"),
    "is damaged": truncated,
    "from a newer faultlab": newer,
}


@pytest.mark.parametrize("message", UNUSABLE)
def test_an_unusable_file_is_named_and_left_alone(message):
    UNUSABLE[message](Path("a.sqlite"))
    before = files()
    for command in [*([*query, "--db", "a.sqlite"] for query in QUERIES), ["merge", "a.sqlite"]]:
        finished = faultlab(*command)
        assert (finished.status, finished.out) == (2, "")
        assert message in finished.err and "a.sqlite" in finished.err
    if before.get("a.sqlite"):
        with pytest.raises(InputError, match=message):
            store("a.sqlite")
    assert files() == before


def test_damage_deep_in_a_file_is_reported():
    store("a.sqlite", case())
    [table] = sql("a.sqlite", "SELECT rootpage FROM sqlite_master WHERE name = 'scores'")
    with Path("a.sqlite").open("r+b") as file:
        file.seek((table["rootpage"] - 1) * 4096)
        file.write(b"\xff" * 4096)
    finished = faultlab("history", "--db", "a.sqlite")
    assert finished.status == 3 and "a.sqlite is damaged" in finished.err


@pytest.mark.parametrize(
    "change",
    [
        "cases SET started = 'soon'",
        "cases SET name = CAST(x'ff' AS text)",
        "runs SET request = '{'",
    ],
)
def test_a_garbled_value_is_reported_as_damage(change):
    store("faultlab.sqlite", case())
    sql("faultlab.sqlite", f"UPDATE {change}")
    finished = faultlab("compare", 1, 1)
    assert finished.status == 3 and "is damaged" in finished.err


def test_a_server_that_is_empty_or_newer_is_left_alone(postgres):
    with pytest.raises(InputError, match="holds no results yet"):
        history(postgres)
    assert sql(postgres, "SELECT * FROM pg_tables WHERE schemaname = 'public'") == []
    newer(postgres)
    with pytest.raises(InputError, match="newer faultlab"):
        store(postgres)


def test_a_reader_cannot_write(db):
    store(db, case())
    with (
        Results(db) as results,
        pytest.raises(DatabaseError, match="read-?only"),
        results.database.reading() as connection,
    ):
        connection.execute(schema.cases.delete())


@pytest.mark.parametrize("name", ["a.sqlite", "März 100% #1?.sqlite"])
def test_queries_change_and_leave_no_file(name):
    store(name, case(capture=capture()))
    before, stamp = files(), Path(name).stat().st_mtime_ns
    assert list(before) == [name]
    assert history(name) and rates(name) and runs(name) and contents(name, 1) and not flaky(name)
    assert prune(name, "0s", dry_run=True).captures == 1
    assert (files(), Path(name).stat().st_mtime_ns) == (before, stamp)


def test_a_query_reads_a_killed_runs_log_and_leaves_it_be():
    code = "import os\nwith recording('a.sqlite') as r: r.add(case(started=MARCH)); os._exit(0)"
    elsewhere(code).communicate()
    before = files()
    assert len(history("a.sqlite")) == 1
    assert files() == before | {"a.sqlite-shm": files()["a.sqlite-shm"]}  # only an index of the log


@contextmanager
def unprivileged():
    """Root may write anywhere, so for a while it becomes nobody."""
    usual = os.getresuid()
    if os.getuid() == 0:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        os.setresuid(*usual)


@pytest.mark.skipif(not hasattr(os, "getresuid"), reason="needs POSIX permissions")
@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o777), (0o666, 0o555)])
def test_a_read_only_database_can_be_read_but_not_written(file_mode, folder_mode):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.sqlite")
        store(path, case(capture=capture()))
        rows, before = history(path), files(folder)
        prune(path, "0s", dry_run=True)
        path.chmod(file_mode)
        path.parent.chmod(folder_mode)
        with unprivileged():
            assert history(path) == rows
            for write in (lambda: store(path), lambda: prune(path, "0s")):
                with pytest.raises(FaultlabError, match="read-only"):
                    write()
        assert files(folder) == before


def test_a_reader_without_locks_notices_a_writer(monkeypatch):
    store("a.sqlite", case())
    os.utime("a.sqlite", (0, 0))
    with Results("a.sqlite") as results, monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        with pytest.raises(DatabaseError, match="changed while"), results.database.reading():
            patch.undo()
            store("a.sqlite", case())


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://lab:s3cret@127.0.0.1:PORT/a",
        "postgres://lab:s3cret@127.0.0.1:PORT/a",
        "postgresql://lab@127.0.0.1:PORT/a?password=s3cret",
        "postgresql://lab:x@s3cret@127.0.0.1:PORT/a",
        "postgresql+nothing://lab:s3cret@127.0.0.1:PORT/a",
        "postgresql://lab:s3cret/a",
        "postgresql:/lab:s3cret@127.0.0.1",
        "mysql://lab:s3cret@127.0.0.1:PORT/a",
        "host=127.0.0.1 password=s3cret",
    ],
)
def test_no_message_repeats_a_password(url):
    with socket.socket() as closed:  # bound but not listening, so it refuses
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError) as caught:
            store(url.replace("PORT", str(closed.getsockname()[1])))
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))
    assert files() == {}


def test_a_run_on_a_server_neither_prints_nor_stores_the_password(postgres):
    password = sa.make_url(postgres).password
    ran = faultlab("run", "h-bridge", "--only", "healthy", "--db", postgres)
    missing = faultlab("show", 9, "--db", postgres)
    refused = faultlab("history", "--db", postgres.replace(password, f"{password}x"))
    assert (ran.status, missing.status, refused.status) == (0, 2, 2)
    assert "password authentication failed" in refused.err
    stored = [sql(postgres, f"SELECT * FROM {table}") for table in schema.metadata.tables]
    assert password not in repr([ran, missing, refused, stored])


def test_a_run_outlives_a_dropped_connection(postgres):
    with recording(postgres) as recorder:
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        sql(
            postgres, f"SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE {others}"
        )
        recorder.add(case(started=MARCH))
    assert len(history(postgres)) == 1
