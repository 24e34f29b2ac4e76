"""What the probes are worth: dead, miswired or coarse, by the power that must flow."""

from collections.abc import Iterator

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ..remembering import once

_ALTERNATING = ("i_grid", "v_grid", "duty_bridge")
_DEAD = 0.05  # of a channel's first size
_LAST_CYCLES = 4
_WORST_IMBALANCE = 0.4
_QUICK_S, _SAMPLE = 2e-4, 20_000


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
    fed = np.real(bridge * signals["i_grid"].conj())
    yield [passed * signals["i_pv"], fed], [["i_pv"], ["i_grid"]]


def _flowing(signals: dict[str, Array], name: str) -> bool:
    """Whether power flows to the end, by the currents other than `name`."""
    currents = (np.abs(signals[each]) for each in ("i_pv", "i_grid") if each != name)
    return all(current[-_LAST_CYCLES:].min() > 0.15 * current[0] for current in currents)


def require_same_wiring(capture: Capture, reference: Capture, hertz: tuple[float, float]) -> None:
    """Whatever the sun, the two sides of each balance begin in the reference's ratio."""
    now, usual = _opening_ratios(capture, hertz[0]), once(_opening_ratios, reference, hertz[1])
    for channels, ratio in now.items():
        if not abs(ratio / usual[channels] - 1) < _WORST_IMBALANCE:
            raise CaptureError(
                f"{channels} balance in a ratio of {ratio:.2g}, but of {usual[channels]:.2g} in "
                "the healthy reference; check the scale and direction of their probes"
            )


def _opening_ratios(capture: Capture, hertz: float) -> dict[str, float]:
    first = {name: capture[name][: round(2 * capture.rate / hertz)] for name in capture.channels}
    bridge = 2 * (first["duty_bridge"] - first["duty_bridge"].mean())
    drawn = (1 - first["duty_boost"]) @ first["i_pv"]
    ratios = {"i_grid and i_pv": bridge @ first["i_grid"] / drawn}
    if "v_grid" in first:
        made = bridge * first["v_bus"]
        boosted = (1 - first["duty_boost"]) @ first["v_bus"]
        ratios = {
            "v_grid, duty_bridge and v_bus": made @ first["v_grid"] / (made @ made),
            "v_pv, duty_boost and v_bus": first["v_pv"].sum() / boosted,
        } | ratios
    return ratios


def switching_ripple(capture: Capture) -> float:
    """About the peak of what is quicker than any control on the PV current."""
    size = max(round(_QUICK_S * capture.rate), 2)
    values = capture["i_pv"][:_SAMPLE]
    return float(np.median(np.ptp(values[: len(values) // size * size].reshape(-1, size), 1))) / 2


def coarseness(values: Array) -> float:
    """How far rounding may put a mean off: up to half a code, and nothing if noise spans a code."""
    steps = np.diff(values[:_SAMPLE])
    if not steps.any():
        return 0.0
    code = np.abs(steps[steps != 0]).min()
    noise = max(np.mean(steps**2) / 2 / code**2 - 1 / 12, 0)
    return float(code / 2 * np.exp(-2 * np.pi**2 * noise))
