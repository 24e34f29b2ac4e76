from pathlib import Path

import pytest
from matplotlib.figure import Figure

from faultlab.harness.reports import drawing
from faultlab.signals import InputError
from faultlab.signals.output import replacing

OTHERS = [
    b"rig: h-bridge\n",
    b"SQLite format 3\0",
    b"<!DOCTYPE html><title>Mine",
    b"%PDF-1.4 a paper",
]


@pytest.mark.parametrize("kind", ["report", "junit", "plot"])
@pytest.mark.parametrize("content", OTHERS)
def test_a_file_of_another_kind_is_left_alone(kind, content):
    Path("out").write_bytes(content)
    with pytest.raises(InputError, match="it exists and is not a"), replacing("out", kind):
        pass
    assert Path("out").read_bytes() == content


@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.PDF"])
def test_a_plot_replaces_a_plot(name):
    drawing.save(Figure(figsize=(1, 1)), name)
    before = Path(name).read_bytes()
    drawing.save(Figure(figsize=(2, 1)), name)
    assert Path(name).read_bytes() != before


def test_a_write_that_fails_leaves_the_old_file_and_no_other():
    Path("a.xml").write_text("<testsuites/>")
    with pytest.raises(InputError, match="full"), replacing("a.xml", "junit") as draft:
        draft.write_text("<test")
        raise OSError(28, "full")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a.xml": "<testsuites/>"}
