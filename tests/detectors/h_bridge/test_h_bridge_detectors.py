import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from faultlab.detectors.h_bridge.caf import Caf
from faultlab.detectors.h_bridge.cyclic import (
    band_pass,
    cyclic_autocorrelation,
    synchronous_residual,
)
from faultlab.detectors.h_bridge.rms import Rms
from faultlab.detectors.h_bridge.switch_locator import SwitchLocator
from faultlab.signals import Capture, CaptureError
from support import run_plan

TIME = 5e-6 * np.arange(40_000)
NOISE = np.random.default_rng(2).standard_normal(40_000)
SINE = np.sin(2 * np.pi * 50 * TIME)


def test_the_caf_of_an_amplitude_modulated_tone_has_its_closed_form():
    depth, lags = 0.6, np.arange(-60, 61, 5)
    tone = (1 + depth * np.cos(2 * np.pi * 50 * TIME)) * np.cos(2 * np.pi * 11e3 * TIME)
    tau = lags * 5e-6
    carrier = np.cos(2 * np.pi * 11e3 * tau) / 2
    expected = [
        carrier * (1 + depth**2 / 2 * np.cos(2 * np.pi * 50 * tau)),
        carrier * depth * np.cos(np.pi * 50 * tau),
        carrier * depth**2 / 4,
        0 * carrier,
    ]
    found = cyclic_autocorrelation(tone, 5e-6, np.array([0, 50, 100, 75]), lags)
    assert found == pytest.approx(np.array(expected), abs=2e-3)


@given(st.integers(50, 5000), st.integers(0, 40), st.floats(0, 400))
def test_the_caf_equals_the_direct_sum(count, lag, alpha):
    r = np.random.default_rng(count).standard_normal(count)
    midpoints = 1e-3 * (np.arange(count - lag) + lag / 2)
    direct = np.mean(r[lag:] * r[: count - lag] * np.exp(-2j * np.pi * alpha * midpoints))
    assert cyclic_autocorrelation(r, 1e-3, [alpha], np.array([lag]))[0, 0] == pytest.approx(direct)


@pytest.mark.parametrize("highest_hz", [0, 400, 3e3, 9e3, 50e3])
def test_a_whole_caf_surface_equals_the_direct_sum(highest_hz):
    r, alphas = np.random.default_rng(0).standard_normal(3000), np.linspace(-highest_hz, 50, 150)
    turns = np.exp(-2j * np.pi * np.outer(alphas, 5e-6 * (np.arange(2993) + 3.5)))
    direct = turns @ (r[7:] * r[:-7]) / 2993
    found = cyclic_autocorrelation(r, 5e-6, alphas, np.array([0, 7]))
    assert found[:, 1] == pytest.approx(direct, abs=1e-12)


def test_the_band_pass_is_scipys_butterworth_run_both_ways():
    noisy = SINE + np.random.default_rng(0).standard_normal(len(SINE))
    theirs = signal.sosfiltfilt(
        signal.butter(4, (10e3, 12.5e3), "band", fs=2e5, output="sos"), noisy
    )
    assert band_pass(noisy, 5e-6, 10e3, 12.5e3)[2000:-2000] == pytest.approx(
        theirs[2000:-2000], abs=1e-6
    )


def test_the_tsa_residual_keeps_only_what_does_not_repeat():
    glitched = SINE.copy()
    glitched[5000] += 1
    residual = synchronous_residual(glitched, 4000)
    assert residual[5000] == pytest.approx(0.9) and np.sum(np.abs(residual) > 1e-9) == 10


@pytest.mark.parametrize(
    ("detector", "values", "cause"),
    [
        (SwitchLocator(), 0 * SINE, "no tone"),
        (SwitchLocator(), np.random.default_rng(1).standard_normal(40_000), "no tone"),
        (SwitchLocator(), SINE[:5000], "2 are needed"),
        (SwitchLocator(), np.where(TIME > 0.1, np.nan, SINE), "not numbers"),
        (Rms(), SINE, "healthy reference"),
    ],
)
def test_an_unusable_capture_is_an_error_and_never_healthy(detector, values, cause):
    with pytest.raises(CaptureError, match=cause):
        detector.examine(Capture.of(5e-6, v_out=values))


def test_caf_finds_lost_pulses_which_the_published_band_cannot_see_as_well():
    _, cases = run_plan("""
        rig: h-bridge
        cases: [{name: healthy, repeat: 8}, {name: lost, repeat: 8, inject: s2_lost_pulses}]
        detectors: [caf]
    """)
    assert [bool(case.scores[0].findings) for case in cases] == [False] * 8 + [True] * 8
    healthy, lost = cases[0].capture, cases[-1].capture
    published = Caf(band="published").examine(lost, [healthy])
    assert published.metrics["d_caf_1"] < cases[-1].scores[0].metrics["d_caf_1"] / 10
    assert Caf(residual="tsa").examine(lost, [healthy]).findings


@pytest.mark.parametrize("frequency", [None, 50])
@pytest.mark.parametrize("kind", [Caf, Rms, SwitchLocator])
@pytest.mark.parametrize(
    "dead", [0 * SINE, 0 * SINE + 5, 0.09 * NOISE, 0.06 * SINE, 2 * SINE + 3 * NOISE, 8 * NOISE]
)
def test_a_dead_or_humming_channel_is_refused_by_name(kind, frequency, dead):
    dead, live = (Capture.of(5e-6, v_out=values) for values in (dead, 11 * SINE))
    for capture, healthy in [(dead, live), (dead, dead), (live, dead)][
        : 1 + 2 * (kind is not SwitchLocator)
    ]:
        with pytest.raises(CaptureError, match="'v_out'"):
            kind(frequency=frequency).examine(capture, [healthy])


@pytest.mark.parametrize("detector", [Caf(), Rms()])
def test_the_capture_cut_where_a_published_detector_decided_gives_the_same_finding(detector):
    healthy = Capture.of(5e-6, v_out=11 * SINE + 0.1 * NOISE[::-1])
    faulty = Capture.of(
        5e-6, v_out=11 * SINE + NOISE * np.where((TIME > 0.07) & (SINE > 0), 9, 0.1)
    )
    [found] = detector.examine(faulty, [healthy]).findings
    [again] = detector.examine(faulty.window(None, found.decided), [healthy]).findings
    assert again.decided == pytest.approx(found.decided) and again.size == pytest.approx(found.size)


@pytest.mark.parametrize(("count", "longest"), [(3000, 199), (250, 199), (9000, 60)])
@pytest.mark.parametrize("highest_hz", [0, 400, 1500, 9e3])
def test_a_surface_of_many_lags_equals_the_direct_sum(count, longest, highest_hz):
    r, alphas = (SINE + NOISE)[:count], np.linspace(-highest_hz, 50, 20)
    found = cyclic_autocorrelation(r, 5e-6, alphas, np.arange(longest + 1))
    for lag in (0, 7, longest):
        turns = np.exp(-2j * np.pi * np.outer(alphas, 5e-6 * (np.arange(count - lag) + lag / 2)))
        direct = turns @ (r[lag:] * r[: count - lag]) / (count - lag)
        assert found[:, lag] == pytest.approx(direct, abs=2e-7)
