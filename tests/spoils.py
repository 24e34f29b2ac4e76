"""The ways in which `sabotage` spoils an emulated bench. Each gives a patch for one case."""

from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest import mock

import numpy as np

from faultlab.drivers import Scope
from faultlab.emulators.inverters.converter import Inserted
from faultlab.emulators.timeline import Timeline
from faultlab.harness import registry
from faultlab.harness.rigs.pv_array.rig import PvArray
from faultlab.plants.pv_array.circuit import Curve
from faultlab.plants.turbine.model import INPUTS, OUTPUTS
from faultlab.plants.turbine.simulation import Simulation

LATE_S, VERY_LATE_S = (0.07, 0.3), (1.0, 4.0)
LOW = (0.3, 0.85)
SPOILS = {}
BENCH_SPOILS = ("probe_dead", "probe_stuck", "record_short", "supply_low")


def spoil(function):
    SPOILS[function.__name__] = function
    return function


def around(owner, name, wrapper):
    """Patches a method with `wrapper(original, *arguments)`."""
    original = getattr(owner, name)
    return mock.patch.object(owner, name, lambda *a, **k: wrapper(original, *a, **k))


def nothing_half_and_late(maker, late_s=LATE_S):
    """Makes three spoils of `function(lab, draw, share, late_s)`."""

    def register(function):
        SPOILS[f"{maker}_nothing"] = lambda lab, draw: function(lab, draw, 0.0, 0.0)
        SPOILS[f"{maker}_half"] = lambda lab, draw: function(lab, draw, 0.5, 0.0)
        SPOILS[f"{maker}_late"] = lambda lab, draw: function(lab, draw, 1.0, draw.uniform(*late_s))
        return function

    return register


@spoil
def firmware_skips(lab, draw):
    return around(lab.cores["inverter"], "start", lambda start, _: start([]))


@spoil
def firmware_late(lab, draw):
    late = draw.uniform(*LATE_S)
    converter = lab.cores["inverter"]
    return around(converter, "start", lambda start, plan: start([(t + late, f) for t, f in plan]))


@nothing_half_and_late("silent")
def silent_firmware(lab, draw, share, late_s):
    """It counts each fault as inserted."""

    def weakened(at, time):
        faults = at(time - late_s) if share else ()
        neutral = {name: float("_" in name) for name, _ in faults}  # a factor, or F12's drop
        return tuple(Inserted(n, neutral[n] + share * (v - neutral[n])) for n, v in faults)

    return around(lab.cores["inverter"].faults, "at", weakened)


@nothing_half_and_late("relay")
@contextmanager
def relay(lab, draw, share, late_s):
    """Its coil reads back as driven."""
    box, move = lab.cores["switch"], lab.cores["switch"].move

    def slowly(number, closed):
        with mock.patch.object(box, "now", lambda: lab.now() + closed * (late_s or 1e3)):
            move(number, closed)

    with mock.patch.object(box, "move", slowly):
        yield


@nothing_half_and_late("step")
def pv_step(lab, draw, share, late_s):
    history, chosen, steps = lab.cores["pv_source"].history, draw.randrange(2), []

    def weakly(set_output, time, new):
        old = history.at(time)
        if old.on and new.on and new.voltage not in (old.voltage, *steps):
            steps.append(new.voltage)
            if len(steps) == chosen + 1:
                short = old.voltage + share * (new.voltage - old.voltage)
                return set_output(time + late_s, replace(new, voltage=short))
        elif new.on and steps and new.voltage == steps[-1]:
            return None  # the same level, planned again
        return set_output(time, new)

    return around(history, "set", weakly)


@nothing_half_and_late("list")
def grid_list(lab, draw, share, late_s):
    def weakly(play, points, *rest, **named):
        points = list(points)
        steps = [n for n in range(1, len(points) - 1) if points[n][0] != points[n - 1][0]]
        n = draw.choice(steps[:2] if "protection" not in type(lab).__module__ else steps[:1])
        before, point = points[n - 1], points[n]
        short = before.voltage + share * (point.voltage - before.voltage)
        points[n] = point._replace(voltage=short)
        points[0] = points[0]._replace(dwell_s=points[0].dwell_s + late_s)
        play(points, *rest, **named)

    return around(lab.cores["grid_source"], "play", weakly)


@spoil
def list_very_late(lab, draw):
    return grid_list(lab, draw, 1.0, draw.uniform(*VERY_LATE_S))


@nothing_half_and_late("table")
@contextmanager
def table(lab, draw, share, late_s):
    """The source plays the healthy array's curve, or one halfway to it."""
    rigs, progress = [], np.linspace(0, 1, 128)

    def weakly(at, time):
        if not (output := at(time)).curve or not output.open_circuit_voltage or not rigs:
            return output
        asked = np.array(Curve(*map(np.array, output.curve)).at(progress))
        healthy = np.array(rigs[-1]._healthy.at(progress))
        return replace(output, curve=tuple(map(tuple, healthy + share * (asked - healthy))))

    def noting(set_up, rig, station):
        rigs.append(rig)
        return set_up(rig, station)

    with around(PvArray, "set_up", noting), around(lab.cores["pv_source"].history, "at", weakly):
        yield


@nothing_half_and_late("controller", VERY_LATE_S)
def controller(lab, draw, share, late_s):
    """It counts each fault as inserted."""

    def weakly(make, simulation, turbine, hardware, operation, events, *rest):
        halves = [
            {"size": share * e.size, "factor": 1 + share * (e.factor - 1), "value": share * e.value}
            for e in events
        ]
        changes = zip(events if share else (), halves, strict=False)
        events = [e.model_copy(update={**half, "at": e.at + late_s}) for e, half in changes]
        make(simulation, turbine, hardware, operation, events, *rest)

    return around(Simulation, "__init__", weakly)


@spoil
def supply_low(lab, draw):
    share = draw.uniform(*LOW)
    if "scope" not in lab.cores:  # a turbine's supply is its speed

        def slowly(make, simulation, turbine, hardware, operation, *rest):
            low = {"generator_speed": share * operation.generator_speed}
            make(simulation, turbine, hardware, operation.model_copy(update=low), *rest)

        return around(Simulation, "__init__", slowly)
    history = lab.cores[draw.choice([role for role in lab.cores if "source" in role])].history

    def sagging(time):
        given = Timeline.at(history, time)
        is_dc = hasattr(given, "scaled")
        return given.scaled(share) if is_dc else replace(given, voltage=share * given.voltage)

    return mock.patch.object(history, "at", sagging)


@spoil
def record_short(lab, draw):
    share = draw.uniform(0.3, 0.95)
    if "scope" not in lab.cores:

        def fewer(obey, command, *rest):
            cut = {"samples": int(share * command["samples"])} if "samples" in command else {}
            return obey(command | cut, *rest)

        return around(lab.controller, "obey", fewer)
    scope = lab.cores["scope"]
    if draw.random() < 0.5:
        return around(scope, "codes", lambda codes, *a: (c := codes(*a))[: int(share * len(c))])

    def briefly(configure, driver, acquisition):  # so short that no next record length makes it up
        return configure(driver, replace(acquisition, duration=0.4 * share * acquisition.duration))

    return around(registry.load("driver", lab.drivers["scope"]), "configure", briefly)


@spoil
def probe_dead(lab, draw):
    """Only noise, hum of 0.5 % of the span, or a tenth of the signal."""
    gain, hum = draw.choice([(0.0, 0.0), (0.0, 0.005), (0.1, 0.0)])
    return _bad_probe(lab, draw, 0.0, gain, hum)


@spoil
def probe_stuck(lab, draw):
    return _bad_probe(lab, draw, draw.choice([0.0, draw.uniform(0.0, 0.8)]), None, 0.0)


@spoil
def probe_falls_off(lab, draw):
    return _bad_probe(lab, draw, draw.uniform(0.6, 0.8), 0.0, 0.0)


@contextmanager
def _bad_probe(lab, draw, since, gain, hum):
    """From the share `since` of the capture on. With no `gain`, it holds its last value."""
    noise, inputs, chosen, held = np.random.default_rng(draw.getrandbits(30)), [], [], []
    wanted_s = [0.0]  # a scope records for longer than the capture lasts

    def spoilt_codes(codes, number, points):
        scope, found = lab.cores["scope"], codes(number, points)
        chosen[:] = chosen or [draw.choice(inputs), noise.standard_normal(points)]
        if number != chosen[0]:
            return found
        first = int(since * points * min(wanted_s[0] / scope.sweep_s, 1.0))
        levels, it = 2**scope.bits, scope.input(number)
        zero, time = levels * (0.5 - it.centre / it.span), np.linspace(0, scope.sweep_s, points)
        if gain is None:
            found[first:] = found[first]
            return found
        picked_up = levels * hum * np.sin(100 * np.pi * time) + chosen[1]
        found[first:] = (
            (zero + gain * (found - zero) + picked_up).round().clip(0, levels - 1)[first:]
        )
        return found

    def noting(inputs_used, driver, acquisition):
        inputs[:] = [driver.options.channels[n].input for n in acquisition.spans if "_" in n]
        wanted_s[0] = acquisition.duration
        return inputs_used(driver, acquisition)

    def spoilt_readings(advance, simulation, count):
        first, signals = int(since * 1200) - simulation.count, advance(simulation, count)
        chosen[:] = chosen or [draw.choice(OUTPUTS if gain is None else (*INPUTS, *OUTPUTS))]
        if first < count:
            values = signals[chosen[0]] = signals[chosen[0]].copy()
            part = values[max(first, 0) :]
            held[:] = held or [part[0]]
            part[:] = held[0] if gain is None else gain * part + noise.normal(0, 1e-3, len(part))
        return signals

    with ExitStack() as patches:
        if scope := lab.cores.get("scope"):
            patches.enter_context(around(Scope, "inputs_used", noting))
            patches.enter_context(around(scope, "codes", spoilt_codes))
        else:
            patches.enter_context(around(Simulation, "advance", spoilt_readings))
        yield
