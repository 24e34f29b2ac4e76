"""From a column of times to a sample interval, telling rounding and jitter from gaps."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..capture import Array
from ..errors import InputError
from ..units import format_quantity
from .recording import Clock, Options

_JITTER = 0.25
"""Of an interval. One lost sample puts some time at least half an interval off the line."""
_FEWEST_ROUNDED = 5
"""Odd intervals. Rounding gives many, in a steady pattern; a few are lost or doubled rows."""
_MOST_EVENTS = 0.05
"""The share of times that may be given twice. More show a clock too coarse for the samples."""
_SHORTEST_RUN = 8
_MOST_GROWTH = 8
_BLOCK = 2**16


def clock_of(
    times: Array,
    options: Options,
    place: Callable[[int], str],
    notes: list[str],
    gapless: bool = False,
) -> Clock:
    """The clock of finite `times` that rise overall. `place` names a row for the user."""
    if even := even_clock(times):
        return even
    steps = np.diff(times)
    if (steps < 0).any():
        row = int(np.argmax(steps < 0)) + 1
        raise InputError(
            f"{place(row)}: time goes back from {times[row - 1]:.9g} s to {times[row]:.9g} s; "
            f"split the file there, or give --rate to take the rows as evenly spaced"
        )
    if not steps.any():
        raise InputError("every sample has the same time; give the sample rate with --rate")
    if len(times) % 2 == 0 and not steps[::2].any() and (pairs := even_clock(times[::2])):
        notes.append("each time has two rows, such as a minimum and a maximum: both are kept")
        return Clock(pairs.dt / 2, pairs.start)
    if not gapless and (rounded := _rounded_clock(times, steps)):
        notes.append("the times are rounded, so the interval comes from a line fitted to them")
        return rounded
    if not (options.resample or gapless):
        _refuse_gaps(times, steps, place)
    if len(twice := np.flatnonzero(steps == 0)):
        notes.append(
            f"{place(int(twice[0]) + 1)}: a time is given twice, as before and after an event; "
            f"all such rows are kept"
        )
    return uneven_clock(times, options, notes)


def even_clock(times: Array) -> Clock | None:
    """The clock of `times`, if they rise in equal steps but for a little jitter."""
    if len(times) < 2 or not 0 < (dt := float(times[-1] - times[0]) / (len(times) - 1)) < np.inf:
        return None
    low = high = 0.0
    for first in range(0, len(times), _BLOCK):  # in blocks, to need no second long array
        block = times[first : first + _BLOCK]
        errors = (block - times[0]) / dt - np.arange(first, first + len(block))
        low, high = np.minimum(low, errors.min()), np.maximum(high, errors.max())
    return Clock(float(f"{dt:.14g}"), float(times[0])) if high - low < 2 * _JITTER else None


def uneven_clock(times: Array, options: Options, notes: list[str]) -> Clock:
    """Resamples at the file's finer intervals, unless a rate is given."""
    steps = np.diff(times)
    finest = float(np.percentile(steps[steps > 0], 10, method="nearest"))
    dt = 1 / options.rate if options.rate else max(finest, float(steps.mean()) / _MOST_GROWTH)
    notes.append(
        f"the interval varies from {_shown(steps.min())} to {_shown(steps.max())}; "
        f"detectors get it interpolated every {_shown(dt)}"
    )
    return Clock(float(f"{dt:.12g}"), float(times[0]), times)


def _rounded_clock(times: Array, steps: Array) -> Clock | None:
    """The line that gives `times` once rounded to as many digits as they have, if there is one."""
    usual = np.median(steps)
    if np.count_nonzero(np.abs(steps - usual) > 0.02 * usual) < _FEWEST_ROUNDED:
        return None
    rows, resolution = np.arange(len(times)), _resolution(times)
    weights = 1 / np.maximum(resolution, steps.mean())
    dt, start = np.polyfit(rows, times - times[0], 1, w=weights / weights.max())
    errors = np.abs(start + dt * rows - (times - times[0]))
    fits = dt > 0 and (errors <= np.maximum(0.6 * resolution, _JITTER * dt)).all()
    return Clock(float(dt), float(times[0] + start)) if fits else None


def _resolution(times: Array) -> Array:
    """Each time's last digit, whether decimals or significant digits were fixed."""
    decades = 10.0 ** np.floor(np.log10(np.abs(times).clip(1e-30)))
    resolution = np.abs(times) * 2.0**-23 * np.allclose(times.astype("f4"), times, 1e-8, 0)
    for scale in (decades, decades.max()):
        for digits in range(14):
            units = times / (scale * 10.0**-digits)
            if np.allclose(units, np.round(units), rtol=4e-16, atol=1e-4):
                resolution = np.maximum(resolution, scale * 10.0**-digits)
                break
    return resolution


def _refuse_gaps(times: Array, steps: Array, place: Callable[[int], str]) -> None:
    """A simulator's varying steps are no gap. A jump among equal steps is, or a far longer one."""
    usual = float(np.percentile(steps[steps > 0], 50, method="lower"))
    multiples = steps / usual
    on_grid = np.abs(multiples - np.round(multiples)) < _JITTER
    steady = np.mean(on_grid & (multiples > 0.5)) > 0.9 or on_grid.all()
    longest = 1.5 * usual if steady else 5 * np.percentile(steps, 95, method="lower")
    stuck = on_grid.all() and np.count_nonzero(steps == 0) > max(1, _MOST_EVENTS * len(steps))
    gaps = (steps > longest) & (steps > 1.5 * _sustained(steps))
    if len(odd := np.flatnonzero(gaps | (stuck & (steps == 0)))):
        row = int(odd[0]) + 1
        what = f"a gap of {_shown(steps[row - 1])}" if steps[row - 1] else "a repeated time"
        raise InputError(
            f"{place(row)}: {what} at {times[row - 1]:.9g} s, where the usual interval is "
            f"{_shown(usual)}; give --resample to interpolate across it"
        )


def _sustained(steps: Array) -> Array:
    """The longest interval that holds for a run of steps around each, as after a change of rate."""
    if len(steps) < _SHORTEST_RUN:
        return np.zeros_like(steps)
    least = sliding_window_view(steps, _SHORTEST_RUN).min(axis=1)
    return sliding_window_view(np.pad(least, _SHORTEST_RUN - 1), _SHORTEST_RUN).max(axis=1)


def _shown(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600)):
        if seconds >= 2 * size:
            return f"{seconds / size:.4g} {unit}"
    return format_quantity(float(seconds), "s")
