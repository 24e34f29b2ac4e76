"""Tells an open switch from a short without leg A's switching, where that can be done.

A short shifts the whole sine, and a sagging bus bends it smoothly. An open switch holds the output
at zero for part of the cycle, which leaves corners.
"""

import numpy as np

from ...signals.capture import Array
from .opening import smoothed
from .suspects import SOUND, Suspects, pushing

_LOBE = 0.2
"""Of the peak: how far an inductive load carries the output into the half-wave that is lost."""
_HALF_WAVE, _CORNER = 0.26, 0.015
"""Second and fourth harmonics over the fundamental. A sine cut in half has 0.42 and 0.085."""
_SMOOTH = 0.06
"""The harmonics above the second, over the fundamental."""
_LOST_ONLY = "at light load or under a regulator, v_out alone cannot tell an open from a short"


def by_shape(cycle: Array, sound: Array | None, shoots: bool | None) -> Suspects:
    """From one cycle of the output, and the same phases of a `sound` one if there was any."""
    sign = np.sign(cycle.mean())
    either, output = pushing(sign), sign * smoothed(cycle, len(cycle) / 8)
    spectrum = np.fft.rfft(output)
    harmonics = spectrum * np.exp(-1j * np.angle(spectrum[1]) * np.arange(len(spectrum)))
    harmonics /= abs(spectrum[1]) or 1.0
    flattening, corner = harmonics[2].real, -harmonics[4].real
    phase = np.angle(spectrum[1] if sound is None else sign * np.fft.rfft(sound)[1])
    degrees = np.degrees(2 * np.pi * np.arange(len(cycle)) / len(cycle) + phase) % 360
    # The half-wave that an open switch loses is centred on 180 degrees.
    early, late = (
        output[np.abs(degrees - middle) < 25].mean() / output.max() for middle in (150, 210)
    )
    if early - late < -_LOBE:
        return either.opens()
    if shoots:
        return either.shorts()
    if abs(early - late) < _LOBE / 2:
        at_zero = -0.015 < late < 0.08
        if (
            flattening > _HALF_WAVE
            and abs(late) < 0.2
            and corner > (-1 if at_zero else 2) * _CORNER
        ):
            return either.opens()
        smooth = np.linalg.norm(harmonics[3:8]) < _SMOOTH and corner < _CORNER
        if smooth and (flattening < 0.7 * _HALF_WAVE or not at_zero):
            return either.shorts()
        if late < -0.015 and corner < (0 if sound is not None or late < -0.2 else -_CORNER):
            return either.shorts()
    return either.noted(_LOST_ONLY)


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
