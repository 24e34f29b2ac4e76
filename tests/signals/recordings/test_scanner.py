import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings import delimited
from faultlab.signals.recordings.rows import Rows
from faultlab.signals.recordings.scanner import scan
from support import write

BOTH = np.array([True, True])
numbers = st.floats(1e-30, 1e15) | st.floats(-1e15, -1e-30)


@given(
    st.lists(st.tuples(numbers, numbers), min_size=1, max_size=20),
    st.sampled_from(["{!r}", "{:.18e}", "{:+.5E}", "{:12.4f}"]),
    st.sampled_from([",.", ";,", "\t,", " ."]),
)
def test_numbers_come_out_as_float_reads_them(pairs, form, marks):
    cells = [[form.format(value) for value in pair] for pair in pairs]
    text = "\n".join(marks[0].join(c.replace(".", marks[1]) for c in row) for row in cells)
    np.testing.assert_allclose(scan(text, *marks, BOTH), np.array(cells, float), rtol=3e-16)


@given(st.text("0123456789.,e-+ \n", max_size=12))
def test_nothing_is_accepted_that_float_refuses(text):
    if (table := scan(f"1,{text}", ",", ".", BOTH)) is not None:
        rows = [line.split(",") for line in f"1,{text}".removesuffix("\n").split("\n")]
        assert table.tolist() == [[float(cell) for cell in row] for row in rows]


def test_a_long_file_falls_back_where_it_is_not_plain(monkeypatch):
    monkeypatch.setattr(delimited, "LONG_BYTES", 0)
    lines = [f"{n}e-6,on,{n % 7}.25," for n in range(40_000)]
    lines[20_000] += "\n"
    capture = read_recording(write("a.csv", "\n".join(["time,state,a,", *lines])))
    assert (capture["a"] == np.arange(40_000) % 7 + 0.25).all()
    lines[39_000] = "39000e-6,on,1.2.5,"
    with pytest.raises(InputError, match="line 39003, column 3"):
        read_recording(write("a.csv", "\n".join(["time,state,a,", *lines])))


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_long_file_with_dates_reads_as_a_short_one_does(marks, monkeypatch):
    rows = [f"{n % 7}.5,3/{5 + n // 24}/2024,on,{n % 24}:00" for n in range(99)]
    path = write(
        "a.csv", "\n".join(["a,Date,state,Time", *rows]).translate(str.maketrans(",.", marks))
    )
    monkeypatch.setattr(delimited, "LONG_BYTES", 0)
    monkeypatch.delattr(Rows, "_quickly")
    capture = read_recording(path)
    assert (capture.dt, capture["a"].tolist()) == (3600, [n % 7 + 0.5 for n in range(99)])
