"""Finds in the capture when a source really stepped, since its acknowledgement only bounds that."""

from collections.abc import Sequence

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ...signals.measure import block_means, frequency, harmonics
from .agenda import RESPONSE_S, Timing

_MARGIN_S, _STEADY_S = 0.03, 0.2
_RESOLUTION_S = 1e-4
_LEAST_UNCERTAINTY_S = 1e-3
_CLEAR_SIGMAS = 10.0
_MAINS_HZ = (40.0, 70.0)


def locate(
    capture: Capture,
    channel: str,
    times: Sequence[float],
    levels: Sequence[float],
    by_host: Timing,
    alternating: bool = False,
) -> Timing:
    """The delay of a channel that was to go from `levels[k]` to `levels[k + 1]` at `times[k]`.

    The host's own timing stands if it agrees and is tighter, or if the steps are lost in noise.
    """
    if channel not in capture or capture.channels[channel].clipped:
        return by_host
    jumps = np.diff(levels)
    largest = int(np.argmax(np.abs(jumps)))
    soonest = by_host.delay - by_host.uncertainty - _LEAST_UNCERTAINTY_S
    latest = by_host.delay + by_host.uncertainty + RESPONSE_S
    part = capture.window(times[largest] + soonest - _MARGIN_S, times[largest] + latest + _MARGIN_S)
    missing = CaptureError(
        f"the step to {levels[largest + 1]:g} V at {times[largest]:g} s does not show on "
        f"{channel}; check the source and the probe"
    )
    if times[largest] + by_host.latest >= capture.end:
        missing = CaptureError(
            f"the step planned for {times[largest]:g} s was sent up to {by_host.latest:.3g} s "
            "late, and does not show; the host or an instrument's link is slow, so allow more time "
            "after it"
        )
    if times[largest] + soonest >= part.end:
        raise missing
    block = max(round(_RESOLUTION_S / part.dt), 1)
    values, dt = block_means(part[channel], block), block * part.dt
    if len(values) < 16:
        return by_host
    shape = np.ones(len(values))
    if alternating:
        steady = capture.window(None, min(times[0] + soonest, _STEADY_S))[channel]
        shape = _waveform(values, dt, frequency(steady, capture.dt, _MAINS_HZ))
    delays = np.arange(soonest, latest, dt)
    time = part.start + dt * np.arange(len(values))

    # Regress what a steady level leaves unexplained on the planned levels, at each delay.
    rest = values - shape * (values @ shape) / (shape @ shape)
    edges = np.searchsorted(time, np.add.outer(delays, [-np.inf, *times, np.inf]))
    weights = np.diff(np.append(0, np.cumsum(shape**2))[edges])
    planned = levels - (weights @ levels / (shape @ shape))[:, None]
    fits = (np.diff(np.append(0, np.cumsum(rest * shape))[edges]) * planned).sum(axis=1)
    energies = (weights * planned**2).sum(axis=1) + 1e-12
    best = int(np.argmax(fits / np.sqrt(energies)))
    share = fits[best] / energies[best]
    misfit = rest - share * shape * np.repeat(planned[best], np.diff(edges[best]))
    noise = 1.4826 * np.median(np.abs(misfit))
    if np.sqrt(energies.max()) <= _CLEAR_SIGMAS * noise + 1e-5:
        return by_host
    if share < 0.5:
        raise missing

    # A ramp of length T leaves a squared misfit of jump^2 T / 12.
    ramp_s = 12 * dt * (misfit @ misfit - len(misfit) * noise**2) / jumps[largest] ** 2
    uncertainty = float(np.clip(ramp_s / 2, _LEAST_UNCERTAINTY_S, RESPONSE_S / 2))
    agrees = abs(delays[best] - by_host.delay) <= 2 * uncertainty + by_host.uncertainty
    if agrees and by_host.uncertainty <= uncertainty:
        return by_host
    return Timing(float(delays[best]), uncertainty)


def _waveform(values: Array, dt: float, hertz: float) -> Array:
    """The grid's waveform at a steady 1 V RMS, with its harmonics, which would bias the edge."""
    amplitudes = harmonics(values, dt, hertz, 5)[::2]
    turns = np.exp(2j * np.pi * hertz * dt * np.outer(np.arange(len(values)), (1, 3, 5)))
    return np.sqrt(2) * np.real(turns @ amplitudes) / abs(amplitudes[0])
