"""Tells an open switch from a short without leg A's switching, where that can be done.

A short shifts the whole sine, and a sagging bus bends it smoothly. An open switch holds the output
at zero for part of the cycle, which leaves corners.
"""

import numpy as np

from ...signals.capture import Array
from .opening import smoothed
from .suspects import SOUND, Suspects, pushing

_AT_ZERO = -0.025, 0.03
"""Of the peak: where an open switch leaves the trough, unless the load is inductive."""
_LIFTED = 0.18
"""A trough that even a rectifier behind an open switch does not hold up."""
_LOBE, _SKEWED = -0.2, -0.14
"""An inductive load carries the output this far into the lost half-wave, and only at its start."""
_CUT, _SINE = 0.26, 0.04
"""The second harmonic over the fundamental. A sine cut in half has 0.42."""
_FLAT, _SMOOTH = 0.018, 0.04
"""The lost half-wave's scatter over the peak, and the higher harmonics over the fundamental."""
_LOST_ONLY = "at light load or under a regulator, v_out alone cannot tell an open from a short"


def by_shape(cycle: Array, sound: Array | None, shoots: bool | None) -> Suspects:
    """From one cycle of the output, and the same phases of a `sound` one if it has just failed."""
    sign = np.sign(cycle.mean())
    either, output = pushing(sign), sign * smoothed(cycle, len(cycle) / 8)
    spectrum, peak = np.fft.rfft(output), output.max()
    phase = np.angle(spectrum[1])
    harmonics = spectrum * np.exp(-1j * phase * np.arange(len(spectrum))) / (abs(spectrum[1]) or 1)
    flattening, skew, trough = harmonics[2].real, harmonics[2].imag, output.min() / peak
    # An open switch leaves the other half-wave as it was.
    kept = np.nan if sound is None else peak / np.abs(smoothed(sound, len(cycle) / 8)).max()
    if trough < _LOBE and skew < min(_SKEWED, 0.35 * trough) and not abs(kept - 1) > 0.1:
        return either.opens()
    if shoots:
        return either.shorts()
    lost = output[np.cos(2 * np.pi * np.arange(len(cycle)) / len(cycle) + phase) < -0.65] / peak
    if flattening > _CUT:
        # A bus that collapses also flattens the half-wave, and an offset probe moves it.
        at_zero = _AT_ZERO[0] / 2 < lost.mean() < _AT_ZERO[1] and lost.std() < _FLAT
        cut = at_zero and flattening > 1.2 * _CUT and not kept < 0.85
        return either.opens() if cut else either.noted(_LOST_ONLY)
    rough = np.linalg.norm(harmonics[3:8])
    if trough > _AT_ZERO[0]:
        shifted_sine = rough < _SMOOTH and abs(harmonics[2]) < _SINE
        short = shifted_sine or trough > _LIFTED or kept > 1.12 and trough > _AT_ZERO[1]
    else:  # in the first cycle, a filter that has yet to discharge also crosses zero
        settled = sound is None and trough > 1.5 * _LOBE
        short = skew > 0.7 * _SKEWED and rough < (3 if settled else 1) * _SMOOTH
    return either.shorts() if short else either.noted(_LOST_ONLY)


def early_open(stretch: Array, sound: Array) -> Suspects:
    """The open twins, if less than a cycle shows a half-wave lost and the next one back whole."""
    sign, peak = np.sign((stretch - sound).mean()), np.abs(sound).max()
    output, wanted = (sign * smoothed(values, 4) / peak for values in (stretch, sound))
    lost, back = wanted < -0.5, wanted > 0.2
    if lost.sum() < 8 or back.sum() < 3 or not back[-1]:
        return SOUND
    held = (
        -0.02 < np.median(output[lost]) < 0.07 and np.median(np.abs(np.diff(output[lost]))) < 0.012
    )
    whole = np.abs(output - wanted)[back].max() < 0.12
    return pushing(sign).opens() if held and whole else SOUND


def shoots_through(current: Array, output: Array) -> bool | None:
    """Shoot-through draws most where the output is least, and a load does the opposite.

    None if the current is too noisy, clipped or delayed to say. Both cover one cycle.
    """
    spectrum = np.fft.rfft(current * np.sign(current.mean()))
    if abs(spectrum[1]) <= 10 * np.median(np.abs(spectrum[6:])) + 0.02 * abs(spectrum[0]):
        return None
    together = np.cos(np.angle(spectrum[1] * np.conj(np.fft.rfft(output * output.mean())[1])))
    if together > 0.2:
        return False
    return True if together < -0.5 and abs(current.mean()) > 0.35 * np.ptp(current) else None


def by_swing(leg_a: Array, output: Array, suspects: Suspects) -> Suspects:
    """Narrows twins down from leg A's mean alone: the leg that has failed moves the less."""
    if not suspects.names or suspects.opens().names and suspects.shorts().names:
        return suspects
    swings = {"12": leg_a.std(), "34": (leg_a - output).std()}
    stiller = min(swings, key=lambda leg: swings[leg])
    if swings[stiller] > (0.65 if suspects.opens().names else 0.15) * max(swings.values()):
        return suspects.noted("v_leg_a does not show the switching that would tell these apart")
    return Suspects.of(*(name for name in suspects.names if name[1] in stiller))
