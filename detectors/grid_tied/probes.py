"""Refuses a record in which a probe is dead, by the power that must flow through the converter."""

from collections.abc import Iterator

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array

_ALTERNATING = ("i_grid", "v_grid", "duty_bridge")
_DEAD = 0.05  # of a channel's first size
_LAST_CYCLES = 4


def require_alive(capture: Capture, hertz: float) -> None:
    """Every channel must carry its signal at the start, and none may die while power flows."""
    cycle = round(capture.rate / hertz)
    cycles = {
        name: capture[name][: len(capture) // cycle * cycle].reshape(-1, cycle)
        for name in capture.channels
    }
    angle = 2 * np.pi * np.arange(cycle) / cycle
    tone = np.sqrt(2) / cycle * np.column_stack([np.cos(angle), np.sin(angle)])
    signals = {
        name: rows @ tone @ [1, 1j] if name in _ALTERNATING else rows @ np.full(cycle, 1 / cycle)
        for name, rows in cycles.items()
    }
    for name, values in signals.items():
        # Twentieths of a cycle, so that switching ripple does not count as noise.
        first = cycles[name][0, : cycle // 20 * 20].reshape(20, -1).mean(axis=1)
        if not abs(values[0]) > (0.5 if name in _ALTERNATING else 2) * first.std():
            raise CaptureError(
                f"channel '{name}' is dead or holds only noise; check its probe, and that the "
                "converter is running"
            )
    for sides, behind in _balances(signals):
        sides = np.abs(sides)
        if sides[:, 0].min() < _DEAD * sides[:, 0].max():
            names = " or ".join(f"'{name}'" for name in behind[np.argmin(sides[:, 0])])
            raise CaptureError(f"channel {names} is dead or far too small; check its probe")
        broken = (np.ptp(sides, axis=0) > 0.5 * sides[:, 0].max())[-_LAST_CYCLES:].all()
        for name in (*behind[0], *behind[1]):
            alive = np.abs(signals[name]) > _DEAD * abs(signals[name][0])
            if broken and not alive[-_LAST_CYCLES:].any() and _flowing(signals, name):
                time = capture.start + (np.flatnonzero(alive)[-1] + 1) / hertz
                raise CaptureError(f"channel '{name}' goes dead by {time:.3g} s; check its probe")


def _balances(signals: dict[str, Array]) -> Iterator[tuple[list[Array], list[list[str]]]]:
    """Pairs of quantities that are about equal in each cycle, and the channels behind each."""
    bus, passed, bridge = signals["v_bus"], 1 - signals["duty_boost"], 2 * signals["duty_bridge"]
    if "v_pv" in signals:
        yield [signals["v_grid"], bridge * bus], [["v_grid"], ["v_bus", "duty_bridge"]]
        yield [signals["v_pv"], passed * bus], [["v_pv"], ["duty_boost"]]
    fed = (bridge * signals["i_grid"].conj()).real
    yield [passed * signals["i_pv"], fed], [["i_pv"], ["i_grid"]]


def _flowing(signals: dict[str, Array], name: str) -> bool:
    """Whether power flows to the end, by the currents other than `name`."""
    currents = (np.abs(signals[each]) for each in ("i_pv", "i_grid") if each != name)
    return all(current[-_LAST_CYCLES:].min() > 0.15 * current[0] for current in currents)
