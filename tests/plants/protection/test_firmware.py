"""The emulated unit against EPRI's OpenDER 2.2.0, with default settings and at full power."""

import numpy as np
import pytest

from faultlab.plants.protection.firmware import Firmware, History
from faultlab.plants.protection.output import Conduct
from faultlab.plants.protection.settings import COUNTRIES

START = 1000.0
RUNS = (None, None)
# Each event's (level, seconds), and for categories I to III when output stops and when it trips.
OPENDER = [
    ([(1.22, 0.1)], RUNS, RUNS, (0, None)),
    ([(1.22, 1)], (0.16, 0.16), (0.16, 0.16), (0, 0.16)),
    ([(1.18, 0.2)], RUNS, RUNS, (0, None)),
    ([(1.12, 1)], RUNS, RUNS, (0, None)),
    ([(1.12, 12)], (2, 2), (2, 2), (0, None)),
    ([(1.12, 15)], (2, 2), (2, 2), (0, 13)),
    ([(1.08, 25)], RUNS, RUNS, RUNS),
    ([(0.90, 25)], RUNS, RUNS, RUNS),
    ([(0.86, 20)], RUNS, RUNS, RUNS),
    ([(0.86, 25)], RUNS, RUNS, (21, 21)),
    ([(0.68, 3)], (2, 2), RUNS, RUNS),
    ([(0.68, 25)], (2, 2), (10, 10), (21, 21)),
    ([(0.52, 0.15)], RUNS, RUNS, RUNS),
    ([(0.48, 1)], (0.16, None), RUNS, (0, None)),
    ([(0.48, 3)], (0.16, 2), RUNS, (0, 2)),
    ([(0.43, 1)], (0.16, 0.16), (0.16, 0.16), (0, None)),
    ([(0.05, 0.1)], RUNS, RUNS, (0, None)),
    ([(0.05, 3)], (0.16, 0.16), (0.16, 0.16), (0, 2)),
    ([(0.6, 1), (0.3, 3)], (1.16, 1.16), (1.16, 1.16), (1, 3)),
    ([(1.12, 1.5), (1.0, 1), (1.12, 1.5)], RUNS, RUNS, (0, None)),
    ([(62.1, 1)], *[(0.16, 0.16)] * 3),
    ([(61.8, 299)], *[RUNS] * 3),
    ([(61.3, 305)], *[(300, 300)] * 3),
    ([(61.1, 305)], *[RUNS] * 3),
    ([(58.4, 305)], *[(300, 300)] * 3),
    ([(57.0, 299)], *[RUNS] * 3),
    ([(56.4, 1)], *[(0.16, 0.16)] * 3),
]


def play(category, event, time):
    """The unit's conduct, and its current at each `time` after the event's start."""
    levels = np.array([1.0, *(level for level, _ in event), 1.0])
    starts = np.array([0.0, *(START + np.cumsum([0, *(length for _, length in event)]))])
    volts, hertz = np.where(levels < 2, levels, 1.0), np.where(levels < 2, 60.0, levels)
    history = History(starts, volts, hertz, 0 * starts, 0 * starts, starts >= 0)
    conduct = Conduct.over(Firmware(COUNTRIES[f"ieee-1547-cat-{category}"]), history)
    row = np.searchsorted(starts, START + time, "right") - 1
    return conduct, conduct.current(START + time, volts[row], hertz[row], np.ones(len(time)))


def agrees(found, expected):
    """OpenDER acts exactly at the limit, and this unit aims 30 ms and 0.1 % earlier."""
    if expected is None or found is None:
        return found == expected
    return -0.035 - 0.001 * expected <= found - expected <= 0.021


@pytest.mark.parametrize("row", OPENDER, ids=lambda row: str(row[0]))
def test_it_stops_trips_and_restores_as_opender_does(row):
    event, *answers = row
    length = sum(length for _, length in event)
    time = np.arange(0, length + 0.5, 0.001 if length < 30 else 0.01)
    for category, (stops, trips) in zip(("i", "ii", "iii"), answers, strict=True):
        conduct, current = play(category, event, time)
        first = conduct.services[0]
        assert agrees(first.until - START if first.cause else None, trips), category
        assert agrees(time[current == 0][0] if (current == 0).any() else None, stops), category
        assert (current[time > length + 0.021] > 0.99).all() == (trips is None), category


def test_after_a_trip_power_starts_at_300_s_and_is_full_at_600_s():
    _, current = play("ii", [(1.22, 1)], 1 + np.array([299.0, 450.0, 600.0]))
    assert current == pytest.approx([0, 0.5, 1])


def test_current_is_limited_and_droop_leaves_41_percent_at_61_8_hz():
    assert play("iii", [(0.52, 1)], np.array([0.5]))[1] == pytest.approx(1.2)
    assert play("iii", [(61.8, 9)], np.array([8.0]))[1] == pytest.approx(0.41, abs=0.005)
