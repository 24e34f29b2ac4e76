"""Draws captures and detectors' evidence with matplotlib, without a display."""

import os
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...detectors.evidence import TIME, Line, Plot
from ...signals import Capture, Finding, Injection, InputError
from ...signals.capture import Array
from ...signals.decimation import decimate
from ...signals.output import check_output, replacing
from .marks import Band, Mark, marks_of

_MOST_LABELLED = 6
_FORMATS = (".png", ".svg", ".pdf")
_STYLES = {
    "signal": {"linewidth": 0.9},
    "limit": {"linewidth": 0.9, "linestyle": "--", "color": "0.3"},
    "points": {"linestyle": "", "marker": "o", "markersize": 3.5},
}
# In inches. Fixed margins line up the time axes of separate figures, and draw in half the time.
_WIDTH, _LEFT, _RIGHT = 8.0, 0.85, 1.85
_LEGEND_LINE = 0.17
_LEGEND_LETTERS, _BAR_LETTERS = 23, 66


def waveforms(capture: Capture) -> list[Plot]:
    """A plot for each channel."""
    time = capture.time
    return [
        Plot("", TIME, f"{name} ({c.unit})" if c.unit else name, [Line("", time, c.values)])
        for name, c in capture.channels.items()
    ]


def draw(
    plots: Sequence[Plot],
    injections: Sequence[Injection] = (),
    findings: Sequence[Finding] = (),
    marks: Sequence[Mark] = (),
    bands: Sequence[Band] = (),
) -> Figure:
    """The plots in a column. Those over time have the events marked, and checks' limits."""
    figure = Figure(dpi=110)
    rows = [figure.add_axes((0, 0, 1, 1)) for _ in plots]
    timed = [axes for axes, plot in zip(rows, plots, strict=True) if plot.x_label == TIME]
    for axes, plot in zip(rows, plots, strict=True):
        _fill(axes, plot, with_x_label=axes not in timed[:-1])
        for band in bands:
            if plot.x_label == TIME and plot.y_label.partition(" ")[0] == band.channel:
                _band(axes, band)
    for axes in timed:
        axes.sharex(timed[0])
        _mark(axes, [*marks_of(injections, findings), *marks], labelled=axes is timed[0])
    top, boxes = 0.0, []
    for axes, plot in zip(rows, plots, strict=True):
        height = max(1.25 if plot.x_label == TIME else 2.1, _add_legend(axes))
        top += (0.32 if plot.title else 0.16) + height
        boxes.append((top, height))
        top += 0.24 + 0.22 * bool(axes.get_xlabel()) + _slant_bars(axes, plot)
    figure.set_size_inches(_WIDTH, top)
    for axes, (bottom, height) in zip(rows, boxes, strict=True):
        width = 1 - (_LEFT + _RIGHT) / _WIDTH
        axes.set_position((_LEFT / _WIDTH, 1 - bottom / top, width, height / top))
    return figure


def check_name(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` for a path that `save` is sure to refuse."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"cannot draw to {path}; end its name in {', '.join(_FORMATS)}")
    check_output(path, "plot")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    check_name(path)
    with replacing(path, "plot") as draft, _quietly():
        figure.savefig(draft, format=Path(path).suffix[1:].lower())


def pixels(figure: Figure) -> Array:
    """The figure as rows of RGBA."""
    canvas = FigureCanvasAgg(figure)
    with _quietly():
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def literal(text: str) -> str:
    """matplotlib would read the text between two dollar signs as mathematics."""
    return text.replace("$", r"\$")


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _fill(axes: Axes, plot: Plot, with_x_label: bool) -> None:
    for line in plot.lines:
        x, y = decimate(np.asarray(line.x), np.asarray(line.y))
        axes.plot(x, y, label=_wrapped(line.label) or None, **_STYLES[line.style])
    if surface := plot.surface:
        mesh = axes.pcolormesh(surface.x, surface.y, surface.z, rasterized=True)
        scale = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.025, 1)))
        scale.set_label(literal(surface.label), fontsize=9)
        scale.ax.tick_params(labelsize=8)
    else:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    if plot.bars:
        axes.bar([literal(name) for name in plot.bars], list(plot.bars.values()))
    if plot.log_y:
        axes.set_yscale("log")
    axes.set_title(literal(plot.title), fontsize=10, loc="left", y=1.0)
    axes.set_xlabel(literal(plot.x_label) * with_x_label, fontsize=9)
    axes.set_ylabel(literal(textwrap.fill(plot.y_label, 22, break_long_words=False)), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.yaxis.get_offset_text().set(fontsize=8, horizontalalignment="right")


def _add_legend(axes: Axes) -> float:
    """Returns the inches that it takes from top to bottom."""
    labels = axes.get_legend_handles_labels()[1]
    if labels:
        axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1.04), fontsize=8, frameon=False, handlelength=1.5
        )
    return _LEGEND_LINE * sum(1 + label.count("\n") for label in labels)


def _slant_bars(axes: Axes, plot: Plot) -> float:
    """Turn names that would collide, and return the inches that they then need."""
    longest = max((len(line) for name in plot.bars for line in name.splitlines()), default=0)
    if longest * len(plot.bars) <= _BAR_LETTERS:
        return 0.0
    for label in axes.get_xticklabels():
        label.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")
    return 0.047 * longest


def _mark(axes: Axes, marks: Sequence[Mark], labelled: bool) -> None:
    named: set[str] = set()
    for mark in marks[:200]:
        new = labelled and mark.label not in named and len(named) < _MOST_LABELLED
        label = _wrapped(mark.label) if new else None
        style = ":" if mark.dotted else "-"
        axes.axvline(mark.time, color=mark.colour, linestyle=style, linewidth=1.2, label=label)
        named.add(mark.label)


def _band(axes: Axes, band: Band) -> None:
    for number, level in enumerate(band.levels):
        label = None if number else _wrapped(band.label)
        axes.plot([band.since, band.until], [level] * 2, "--", color=band.colour, label=label)


def _wrapped(label: str) -> str:
    return literal(textwrap.fill(label, _LEGEND_LETTERS, max_lines=3, placeholder="..."))
