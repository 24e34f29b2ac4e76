"""`eso-adaptive` with no settings, on switched converters that share no code with our plant."""

import sys
from functools import cache
from pathlib import Path

import pytest

from cuts import decided_truly
from faultlab.detectors.grid_tied.eso_adaptive import EsoAdaptive
from faultlab.signals import Capture, CaptureError

sys.path.append(str(Path(__file__).parents[3]))
from benchmarks.independent.converter_cases import DESIGNS, FAULTS
from benchmarks.independent.switched_converter import Scene, simulate

SUPPLY, TRACKED, SLOW = list(DESIGNS.values())[1:4]
EACH = pytest.mark.parametrize("design", [SUPPLY, TRACKED, SLOW], ids=["supply", "LCL", "slow"])


@cache
def record(design, seed=1, **scene):
    return Capture.of(1 / 40e3, **simulate(design, Scene(**scene), 0.6, 40e3, seed))


def names(capture, reference):
    return [finding.fault for finding in decided_truly(EsoAdaptive(), capture, reference)]


@EACH
@pytest.mark.parametrize("seconds", [0.001, 0.2])
def test_the_tracker_and_the_sun_are_no_faults(design, seconds):
    cloud = record(design, 2, sun_after=0.2, sun_at=0.2, sun_s=seconds)
    assert not names(cloud, record(design)) and not names(record(design), cloud)
    assert not names(record(design, 2, sun=0.3, sun_at=0.2, sun_s=seconds), record(design))


@EACH
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_in_time_in_less_sun_than_the_reference_had(design, fault):
    factor, name = FAULTS[fault]
    run = record(design, 2, sun=0.7, sun_after=0.7, at=0.25, **{fault: factor})
    [finding] = decided_truly(EsoAdaptive(), run, record(design))
    assert finding.fault == name and finding.time >= 0.25
    # Behind a slow voltage loop, a fault of the array first looks like a cloud.
    quick = fault == "grid" or (fault == "pv_source" and design is not SLOW)
    assert finding.decided < (0.26 if quick else 0.45)


def test_it_says_what_a_tracker_hides():
    [note] = EsoAdaptive().examine(record(TRACKED, 2), [record(TRACKED)]).notes
    assert "tracked array" in note
    assert not EsoAdaptive().examine(record(SUPPLY, 2), [record(SUPPLY)]).notes


def test_a_tracker_too_slow_to_show_in_the_reference_is_no_fault():
    assert not names(record(TRACKED, 2), record(TRACKED._replace(tracker_s=5)))


def test_a_tracked_reference_that_holds_a_fault_is_refused():
    with pytest.raises(CaptureError, match="not healthy: its pv_source"):
        names(record(TRACKED), record(TRACKED, at=0.4, pv_source=0.7))
