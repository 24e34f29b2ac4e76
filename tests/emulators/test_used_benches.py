"""A short form of the comparison that the instruments page reports."""

import pytest

import used_benches
from faultlab.drivers.supplies.keysight_pv import KeysightPv


@pytest.mark.parametrize(
    ("rig", "drivers"),
    [
        ("h-bridge", {"pv_source": "scpi-supply", "scope": "siglent-scope"}),
        ("pv-array", {"pv_source": "keysight-rp7900"}),
        ("grid-tied", {"grid_source": "ametek-grid"}),
    ],
)
def test_verdicts_are_those_from_reset(rig, drivers):
    counts = used_benches.compare(rig, [drivers], 3, seed=1)
    assert counts["still pass"] + counts["still fail"] == counts.total() == 3


def test_the_comparison_sees_a_current_limit_that_was_left(monkeypatch):
    monkeypatch.setattr(KeysightPv, "_is_rp7900", lambda _: False)
    counts = used_benches.compare("h-bridge", [{"pv_source": "keysight-rp7900"}], 4, seed=1)
    assert counts["beyond"]
