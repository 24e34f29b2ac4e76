import io

import pytest

from databases import capture, case, store
from faultlab.db import Results
from support import faultlab


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("typed", "flags", "kept"),
    [("no\n", [], True), ("", [], True), ("yes\n", [], False), ("", ["-y"], False)],
)
def test_at_a_terminal_prune_asks_first(typed, flags, kept, monkeypatch):
    store("faultlab.sqlite", case(capture=capture()))
    monkeypatch.setattr("sys.stdin", Terminal(typed))
    done = faultlab("prune", "--before", "2100", *flags)
    assert ("This deletes 1 capture" in done.err) == (not flags)
    with Results() as results:
        assert (results.capture(1, "c") is not None) == kept == (done.status != 0)
