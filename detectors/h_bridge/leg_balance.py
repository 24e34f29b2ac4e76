"""Names a switch by how the output departs from what leg A should give.

The imbalance is r = v - (above - below). A short holds one level of one leg part of the way to the
other rail, at every instant and whatever the bus does, so r is a fixed multiple k of one margin:

    S1: r = k above      S2: r = -k below      S3: r = -k above      S4: r = k below

An open switch matters only while the current flows its way, so no fixed multiple fits it. Its r
keeps one sign, which is positive if it is an upper switch.
"""

from dataclasses import replace

import numpy as np

from ...signals.capture import Array
from ...signals.measure import rms
from .leg import LEADING, REVERSED, Leg, Wiring, quantile
from .suspects import ANY, SOUND, Suspects, pushing

_FITS, _MISSES = 0.025, 0.05
"""RMS misfits, as shares of the bus, below which a short explains a stretch and above which not."""
_LEAST_SHORT, _HELD = 0.15, 0.87
"""Values of k."""
_LEAST_PUSH, _DRIFT, _LARGEST_OFFSET = 0.04, 0.06, 0.14
"""Means, as shares of the bus: one that has a sign, and those that a sound bridge may show."""
_SAGGED = 0.75
"""Of the bus. Ripple and load leave more of it, and shoot-through seldom does."""
_STANDING = 0.8, 0.89
"""Of leg A's reach, and of its sound swing: the least that an open switch leaves."""
_PINNED, _LIFTED, _SPANS = 0.7, 0.82, 0.95
"""Leg A's swing or reach over the output's peak, which is 1 or more unless the leg is shorted."""
_PLAIN_MARGIN = 0.05
"""Of the bus: more than dead time and the drops in the switches account for."""
_USUAL_LAG = 0.06  # radians

COLLAPSE = "the bus collapses, as it does under shoot-through"

Terms = list[tuple[Array, float]]


def by_balance(
    leg: Leg, wiring: Wiring | None, push: float, shoots: bool | None
) -> Suspects | None:
    """None if the leg does not show its switching. `push` is how far v_out's mean has moved.

    `wiring` is None if no cycle was sound, and `shoots` if the supply's current cannot say.
    """
    leg = wiring.correct(leg) if wiring else leg.upright()
    peak = float(np.abs(leg.smooth(leg.output)).max())
    spans = leg.reach > _SPANS * peak
    if wiring or leg.resolved or spans:
        if not (wiring.resolved if wiring else leg.resolved or leg.dips):
            return None
    elif not (_pinned(leg, peak) or _lifted(leg, peak)):
        return None
    if wiring:
        sign, push = np.sign(wiring.gain), push * wiring.gain
    else:
        sign = _polarity(leg, peak)
        leg, push = replace(leg, output=sign * leg.output), sign * push
    if _held(leg, peak) or not (wiring or leg.resolved or spans):
        found = _pinned_switch(leg, wiring, peak, push)
    else:
        bus = max(peak, leg.swing)
        found = _Balance(leg, wiring, bus).suspects(push / bus, shoots)
        if found.names and wiring and wiring.leads:
            found = pushing(push).noted(LEADING)
    if sign > 0 or not found.names:
        return found
    # A leg that swings about zero does not show which way round its own probe is.
    grounded = leg.low.min() > -0.25 * leg.high.max()
    return found.or_mirrored(REVERSED) if grounded else ANY.noted(REVERSED)


def _held(leg: Leg, peak: float) -> bool:
    """Shoot-through in leg B also shrinks the swing, but leaves leg A reaching both rails."""
    both_rails = quantile(leg.low, 0.15) < 0.05 * peak and quantile(leg.high, 0.85) > _SPANS * peak
    return leg.swing < _PINNED * peak and leg.reach < _SPANS * peak and not both_rails


def _pinned(leg: Leg, peak: float) -> bool:
    return _held(leg, peak) and np.ptp(leg.smooth(leg.mean)) < 0.3 * peak


def _lifted(leg: Leg, peak: float) -> bool:
    """Whether it rides on a bus that shoot-through shakes too much for two levels to show."""
    if leg.swing >= _LIFTED * peak or leg.low.min() <= 0.02 * peak:
        return False
    return bool(np.median((leg.high - leg.low) / leg.high) > 0.15)


def _polarity(leg: Leg, peak: float) -> float:
    """-1 if v_out seems to be reversed."""
    output = leg.smooth(leg.output)
    if _held(leg, peak):
        return -1.0 if leg.low.mean() > 0.2 * peak and output.mean() < -0.2 * peak else 1.0
    above, below = leg.margins(rails_only=True)
    given = above - below
    together = np.cov(output, given)[0, 1]
    if abs(together) <= 0.85 * output.std() * given.std():
        together = output @ given
    return -1.0 if together < 0 else 1.0


def _pinned_switch(leg: Leg, wiring: Wiring | None, peak: float, push: float) -> Suspects:
    """Leg A swings less than the output does, so one of its own switches is holding it."""
    if wiring:
        return Suspects.of("s1_short" if push > 0 else "s2_short")
    if leg.low.mean() > 0.2 * peak:
        return Suspects.of("s1_short")
    return Suspects.of("s2_short") if push < -0.2 * peak else Suspects.of("s1_short", "s2_short")


class _Balance:
    """The imbalance over a stretch, in shares of the bus, and what each fault makes of it."""

    def __init__(self, leg: Leg, wiring: Wiring | None, bus: float) -> None:
        self._leg, self._wiring, self._bus = leg, wiring, bus
        output = leg.smooth(leg.output) / bus
        self._whole = len(output) > 0.95 * leg.per_cycle - 1
        slope, level = leg.slope(output), np.ones(len(output))
        self._output = output + (wiring.lag if wiring else _USUAL_LAG) * slope
        above, below = (margin / bus for margin in leg.margins())
        given = above - below
        self._r = self._output - given
        self._shapes = {
            "s1_short": above,
            "s2_short": -below,
            "s3_short": -above,
            "s4_short": below,
        }
        # A rectifier draws its current near the peak, and the filter's inductor then adds to r.
        self._calm = np.abs(output) <= max(0.65 * np.abs(output).max(), np.median(np.abs(output)))
        # What the filter and the probes may add, each with the misfit that one unit counts as.
        drift = np.cumsum(output - (0.0 if wiring else output.mean())) * 2 * np.pi / leg.per_cycle
        lag = [(slope, 0.08), (leg.slope(slope), 0.3)]
        self._free = [(given, 0.0), (level, 0.0), *lag]
        self._usual = [*lag, (given, 0.2), (level, 0.5 if wiring else 0.2)]
        self._ac_coupled = [*lag, (given, 0.03), (level, 0.005), (drift, 0.02)]
        self._noise = wiring.noise if wiring else _sampling_noise(leg)
        # A pulse of a sample or two may never reach its level.
        wide = np.abs(2 * leg.mean - leg.high - leg.low) < 0.8 * (leg.high - leg.low)
        wide &= leg.switching
        swings = (leg.high - leg.low)[wide] if wide.any() else np.ones(1)
        self._sags = quantile(swings, 0.15) < _SAGGED * (wiring.swing if wiring else swings.max())

    def suspects(self, push: float, shoots: bool | None) -> Suspects:
        if not shoots and self._sound():
            # Levels that follow a collapsing bus can balance, but leave the output one-sided.
            one_sided = self._whole and not self._wiring and abs(push) > _LARGEST_OFFSET
            return self._collapsed(pushing(push), 1.0) if one_sided else SOUND
        if abs(push) < _LEAST_PUSH * (1 if self._wiring else 2):
            return ANY
        misfits = {name: self._short(name, self._usual) for name in pushing(push).shorts().names}
        name = min(sorted(misfits), key=lambda name: misfits[name])
        likely = Suspects.of(*(n for n in misfits if misfits[n] <= 1.3 * misfits[name] + 0.003))
        opened, calm = self._open(push), self._short(name, self._usual, self._calm)
        # At light load an open switch in leg B is much like a short. Yet a short either holds its
        # leg at the rail, so that k is 1, or else shoots through.
        alike = name in ("s3_short", "s4_short") and self._whole and not (shoots or self._sags)
        k = self._r.mean() / (self._shapes[name].mean() or 1e-30)
        if misfits[name] < _FITS or calm < _FITS / 2 and misfits[name] < _MISSES:
            stops_at_zero = abs((np.sign(push) * self._output).min()) < _FITS
            if alike and stops_at_zero and k < _HELD and misfits[name] > _FITS / 2 and opened.names:
                return opened if self._wiring and shoots is False else opened | likely
            return likely
        offset = max(abs(self._r.mean()), abs(push))
        level = self._r.std() < 2 * _MISSES and offset < _LARGEST_OFFSET
        if level and np.abs(self._r).max() < 0.3 and not (shoots or self._sags or self._wiring):
            return SOUND  # a rough balance and an offset probe
        if (left := self._bus_left()) < _STANDING[bool(self._wiring)] or self._leg.dips:
            if opened.names and left >= _STANDING[True]:
                return pushing(push)
            fits = self._wiring and calm < _MISSES
            return likely if fits else self._collapsed(pushing(push), left)
        if not opened.names:
            return likely if calm < 2 * _MISSES else pushing(push)
        loosest = min(self._short(each, self._ac_coupled) for each in misfits)
        missed = min(calm, misfits[name]) > np.hypot(_MISSES, 2 * self._noise)
        if missed and loosest > _FITS and not shoots:
            return opened
        if calm < _MISSES and (shoots or self._sags):
            return likely
        if alike:
            plain = loosest > max(0.6 * _FITS, 2 * self._noise)  # no probe's offset explains it
            touches = self._touches_zero(k * self._shapes[name])
            if k > _HELD and (self._wiring or calm < 0.7 * _FITS):
                return likely
            if k < _HELD and touches and (self._wiring or plain):
                return opened
            if k < _HELD and plain and (shoots is False or calm > 0.8 * _FITS and k > 0.6):
                return opened
        return opened | likely

    def _bus_left(self) -> float:
        """An open switch leaves the bus standing, and leg A shows all of it in the good half."""
        leg = self._leg
        full = self._wiring.swing if self._wiring else leg.reach
        return quantile(leg.switching * (leg.high - leg.low), 0.95) / full

    def _collapsed(self, either: Suspects, left: float) -> Suspects:
        """The bus gives way within each pulse, so no balance holds."""
        if not (self._leg.dips or self._wiring and left < _SAGGED):
            return either
        peak = np.abs(self._output).max() * self._bus
        spans = quantile(self._leg.ranges, 0.8) > _SPANS * peak
        if self._whole and spans and quantile(self._leg.low, 0.3) < 0.1 * peak:
            either &= Suspects.of("s3_short", "s4_short")
        return either.shorts().noted(COLLAPSE)

    def _touches_zero(self, if_shorted: Array) -> bool:
        """Whether the balance holds at the top of the good half-wave, where a short's would not."""
        nearest = np.argsort(np.abs(if_shorted))[: len(if_shorted) // 4]
        due, seen = if_shorted[nearest].mean(), self._r[nearest].mean()
        return bool(abs(due) > _PLAIN_MARGIN + self._noise and seen / due < 0.5)

    def _sound(self) -> bool:
        misfit, (gain, offset, *_) = _fit(self._r, self._free)
        most = _DRIFT if self._wiring or self._sags else _LARGEST_OFFSET
        return misfit < _MISSES + 2 * self._noise and abs(gain) < 0.16 and abs(offset) < most

    def _short(self, name: str, terms: Terms, where: Array | slice = slice(None)) -> float:
        """How badly a short of this switch fits."""
        terms = [(values[where], weight) for values, weight in [(self._shapes[name], 0.0), *terms]]
        misfit, (k, *_) = _fit(self._r[where], terms)
        most = np.inf if name in ("s1_short", "s2_short") else 1.3
        return misfit if _LEAST_SHORT < k < most else max(misfit, 2 * _MISSES)

    def _open(self, push: float) -> Suspects:
        """The open switch that the imbalance points to, or none if no open switch can give it."""
        above, below = (margin / self._bus for margin in self._leg.margins(rails_only=True))
        r = self._output - (above - below)
        upper = r.mean() > 0
        size, most = (r, below) if upper else (-r, above)
        if rms(size - size.clip(0, most)) > (0.09 if self._whole else 0.05) + self._noise:
            return SOUND
        if not self._whole and size[-1] > 0.6 * size.max():
            return pushing(push)  # its good half-wave has not come yet
        if abs(r.mean()) < _LEAST_PUSH + self._noise:
            return pushing(push).opens()
        return pushing(push) & Suspects.of(*(f"s{n}_open" for n in ((1, 3) if upper else (2, 4))))


def _sampling_noise(leg: Leg) -> float:
    """What smoothing leaves of the error in each block's duty, as a share of the swing."""
    rough = np.median(np.abs(np.diff(leg.mean, 2))) / leg.swing
    return float(1.3 * rough / np.sqrt(leg.per_cycle / 5))


def _fit(target: Array, terms: Terms) -> tuple[float, Array]:
    """Ridge regression: the RMS misfit with its penalties, and the coefficients."""
    columns = np.column_stack([values for values, _ in terms]) / np.sqrt(len(target))
    matrix = np.vstack([columns, np.diag([weight for _, weight in terms])])
    wanted = np.concatenate([target / np.sqrt(len(target)), np.zeros(len(terms))])
    coefficients = np.linalg.lstsq(matrix, wanted)[0]
    return float(np.linalg.norm(wanted - matrix @ coefficients)), coefficients
