"""Runs the unit from the PV source, whose meter tells whether the unit is delivering."""

from collections import deque

from ....drivers import Need, PvSource
from ....signals import CaptureError
from ....signals.units import format_quantity
from ...benches.station import Station
from .evidence import LEAST_OUTPUT
from .setup import Setup

_OPEN_CIRCUIT, _SHORT_CIRCUIT = 1.2, 1.1  # as shares of the maximum power point
_EFFICIENCY = 0.96
_STEADY = 0.02
_POLLS_IN_A_WAIT = 10
_CLOSE_WATCH_S, _CLOSE_POLL_S = 11.0, 0.5


def pv_need(setup: Setup) -> Need:
    return Need(PvSource, _OPEN_CIRCUIT * setup.dc_voltage, _SHORT_CIRCUIT * _amperes(setup))


async def offer_power(source: PvSource, setup: Setup) -> None:
    """A module's curve where the source can play one, so that the unit can track it."""
    need, amperes = pv_need(setup), _amperes(setup)
    if "curve" in source.features:
        await source.set_curve(need.voltage, need.current, setup.dc_voltage, amperes)
    else:
        await source.set_fixed(setup.dc_voltage, amperes)


def starting_s(setup: Setup) -> float:
    """How long a unit should take from switching on to steady output."""
    entry = setup.rules.enter_service
    return entry.delay + entry.ramp * setup.power + _steady_s(setup)


async def steady_power(station: Station, setup: Setup) -> float:
    """Wait until the unit draws what it is offered, steadily, and return those watts."""
    source, clock = station.get("pv_source", PvSource), station.clock
    patience_s, steady_s = starting_s(setup) + setup.start_within, _steady_s(setup)
    least = max(LEAST_OUTPUT, 0.8 * setup.power) * setup.rated_power
    deadline, recent = clock.now() + patience_s, deque[float](maxlen=3)
    while True:
        volts, amperes = await source.measure()
        recent.append(volts * amperes)
        steady = max(recent) - min(recent) <= _STEADY * setup.rated_power
        if steady and len(recent) == recent.maxlen and min(recent) >= least:
            return recent[-1]
        if clock.now() > deadline:
            raise CaptureError(
                f"the unit gave no steady output of {format_quantity(least, 'W')} or more within "
                f"{patience_s:.0f} s, and last drew {format_quantity(recent[-1], 'W')}; check that "
                "it is enabled and set for this grid, and that setup.enter_service has its delay "
                "and ramp"
            )
        idle = recent[-1] < least / 2
        await clock.sleep(max(steady_s / 2, idle * starting_s(setup) / _POLLS_IN_A_WAIT))


async def watch_dc(station: Station, setup: Setup, until: float) -> list[tuple[float, float]]:
    """Wait, and meanwhile make sure that a loss of DC power cannot pass for a trip.

    It looks most often towards the end, where a trip is due. Gives each look's time and watts.
    """
    source, clock = station.get("pv_source", PvSource), station.clock
    poll_s, looks = (until - clock.now()) / _POLLS_IN_A_WAIT, []
    while (left_s := until - clock.now()) > 0:
        pause_s = max(min(poll_s, left_s - _CLOSE_WATCH_S), _CLOSE_POLL_S)
        await clock.sleep(min(pause_s, left_s + 1e-6))
        volts, amperes = await source.measure()
        looks.append((clock.now(), volts * amperes))
        if volts < setup.dc_voltage / 2:
            raise CaptureError(
                f"the PV source fell to {format_quantity(volts, 'V')} during the event, so a stop "
                "of the output shows nothing; check its protection and its current limit"
            )
    return looks


def _amperes(setup: Setup) -> float:
    return setup.power * setup.rated_power / _EFFICIENCY / setup.dc_voltage


def _steady_s(setup: Setup) -> float:
    """Long enough for a unit that is still on its ramp to show it."""
    return max(1.0, 2.5 * _STEADY * setup.rules.enter_service.ramp)
