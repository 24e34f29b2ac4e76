import numpy as np
import pytest
from pydantic import ValidationError

import pv_curves
from faultlab.detectors.pv_array.fuzzy import Fuzzy
from faultlab.detectors.pv_array.fuzzy_rules import RuleBase
from pv_curves import CODES, PUBLISHED

ROWS = np.array(list(PUBLISHED.values()))


def bare(fault, seed=0, irradiance=1000):
    random = np.random.default_rng(seed)
    return pv_curves.sampled(
        pv_curves.faulted(fault, random, irradiance, 25)[0], random, 0.001, 300
    )


def named(capture, **settings):
    return [f.fault for f in Fuzzy(**settings).examine(capture, [bare("F00", 1)]).findings]


def test_every_published_row_fires_its_own_rule():
    base = RuleBase.of()
    assert [base.names[k] for k in base.strengths(1 - ROWS / ROWS[0]).argmax(axis=1)] == CODES


def test_at_least_93_percent_survive_one_percent_noise():
    noisy = ROWS * np.random.default_rng(7).normal(1, 0.01, (500, *ROWS.shape))
    winners = RuleBase.of().strengths(1 - noisy / ROWS[0]).argmax(axis=-1)
    assert np.mean(winners == np.arange(13)) >= 0.93


def test_strength_is_the_product_of_gaussian_memberships():
    ratios = np.array([0.28, 0.09, 0.01, -1.0, 0.0])  # each one width from small, or beyond it
    assert RuleBase.of().strengths(ratios)[0] == pytest.approx(np.exp(-1.5))


def test_it_shows_the_rule_and_the_memberships():
    detection = Fuzzy().examine(bare("F08"), [bare("F00", 1)])
    assert detection.notes[0].startswith("rule F08 (m b s s s) has strength")
    assert detection.notes[2] == "isc ratio 0.500: small 0.00, middle 0.01, big 1.00"
    assert detection.notes[4].startswith("vc ratio not measured")
    assert [len(plot.bars) for plot in detection.plots()] == [15, 13]


def test_it_keeps_its_published_weakness_of_taking_weather_for_shade():
    assert named(bare("F00")) == []
    assert named(bare("F00", irradiance=500)) == ["F01"]


def test_a_stated_reference_replaces_the_baseline():
    detector = Fuzzy(reference={"pmax": "1.6 kW", "isc": 16.4, "voc": 132, "vc": 21.6, "vb": 12.8})
    assert [finding.fault for finding in detector.examine(bare("F08")).findings] == ["F08"]


def test_sets_and_rules_can_be_overridden():
    renamed = {"f08": False, "blown_fuse": "Middle, big, s, s, s"}
    assert named(bare("F08"), rules=renamed) == ["blown_fuse"]
    lenient = {
        "pmax": [[0.5, 0.1], [0.7, 0.1], [0.9, 0.1]],
        "ISC": [[0.5, 0.1], [0.7, 0.1], [1, 1]],
    }
    assert named(bare("F08"), sets=lenient) == []
    assert named(bare("F08"), least_strength=0.99) == ["unknown"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rules": {"F04": "s m"}}, "give s, m or b"),
        ({"rules": {"F04": "s s s s s"}}, "F00 and F04 are the same rule"),
        ({"rules": {"F00": "off"}}, "cannot be off"),
        ({"sets": {"pmx": [[0, 1], [1, 1], [2, 1]]}}, "did you mean 'pmax'"),
        ({"sets": {"voc": [[1, 1], [0, 1], [2, 1]]}}, "must rise"),
    ],
)
def test_bad_overrides_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Fuzzy(**settings)
