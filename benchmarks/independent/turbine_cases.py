"""Pairs of a healthy reference and a run, from our own plant and from three other sources."""

from functools import cache

import numpy as np
from scipy.signal import cont2discrete, lfilter

from faultlab.plants.turbine.model import Parameters
from faultlab.plants.turbine.scenario import Event, Hardware, Operation
from faultlab.plants.turbine.simulation import Simulation
from faultlab.signals import Capture

from . import openfast, two_mass
from .scoring import Case

RUN_S = 100
FAULTS = {
    "speed stuck": "rotor_speed_sensor",
    "speed frozen": "rotor_speed_sensor",
    "speed scaled": "rotor_speed_sensor",
    "speed offset": "rotor_speed_sensor",
    "pitch stuck": "pitch_sensor",
    "pitch scaled": "pitch_sensor",
    "pitch offset": "pitch_sensor",
    "slow actuator": "pitch_actuator",
    "ringing actuator": "pitch_actuator",
    "torque": "generator",
}
_ACTUATORS = {"slow actuator": (3.42, 0.9), "ringing actuator": (5.73, 0.45)}
_NOISES = ((0, 0, 0), (1e-3, 1e-3, 1e-3), (0.005, 0.02, 0.03), (0.025, 0.05, 0.2))
"""On the rotor's speed, the generator's and the pitch, for speeds of 1.7 and 162 rad/s."""


def case(source, fault, seed, drive="rotor_torque", torque=0.04):
    """None if the source cannot show the fault. `torque` is that fault's share of the mean."""
    random = np.random.default_rng([seed, len(source)])
    at, seconds = round(random.uniform(15, 40), 1), random.choice([40, 60, 90])
    made = SOURCES[source](random, fault, at, seconds, torque)
    if made is None:
        return None
    *pair, dt = made
    step = random.choice([n for n in (1, 2, 4, 5, 10, 20) if round(1 / (n * dt)) >= 10])
    noise, gauge = _NOISES[random.integers(4)], random.uniform(0.99, 1.01)
    late = random.choice(
        ["pitch", "pitch_demand", "generator_speed", "rotor_torque", "torque_demand"]
    )
    moving = np.mean(pair[1]["pitch_demand"][round(at / dt) :] > 1)
    if moving < 0.3 and fault in ("pitch scaled", *_ACTUATORS):
        return None
    reference, run = (_recorded(each, dt, noise, gauge, late, random) for each in pair)
    _spoil(run, fault, round(at / dt), random)
    names = {*run} - {"rotor_torque", "wind_speed"} | {drive}
    captures = (
        Capture.of(dt * step, **{name: each[name][::step] for name in names})
        for each in (reference, run)
    )
    about = f"{1 / (dt * step):.0f} Hz", f"a reference of {seconds} s", f"`{late}` late"
    about += f"{noise[2]:g} deg of noise", f"`{drive}` as the drive"
    about += ("the pitch mostly at rest",) * int(moving < 0.5)
    return Case(*captures, at, about)


def _recorded(true, dt, noise, gauge, late, random):
    """Through a gauge up to 1 % off, with one channel 40 ms late, and noise on the readings."""
    read = true | {"rotor_torque": gauge * true["rotor_torque"]}
    time = dt * np.arange(len(true["pitch"]))
    read[late] = np.interp(time - 0.04, time, read[late])
    scales = true["rotor_speed"].mean() / 1.7, true["generator_speed"].mean() / 162, 1
    for name, size, scale in zip(
        ("rotor_speed", "generator_speed", "pitch"), noise, scales, strict=True
    ):
        read[name] = read[name] + size * scale * random.standard_normal(len(time))
    return read


def _spoil(run, fault, k, random):
    speed, pitch, sign = run["rotor_speed"], run["pitch"], random.choice([-1, 1])
    match fault:
        case "speed stuck":
            speed[k:] = 0.82 * speed[k]
        case "speed frozen":
            speed[k:] = speed[k - 1]
        case "speed scaled":
            speed[k:] *= 1 + 0.1 * sign
        case "speed offset":
            speed[k:] += 0.05 * sign * speed[k]
        case "pitch stuck":
            pitch[k:] = 5.0
        case "pitch scaled":
            pitch[k:] *= 1 + 0.2 * sign
        case "pitch offset":
            pitch[k:] += sign * random.uniform(0.5, 2)


def _ours(random, fault, at, seconds, torque):
    varied = {"rotor_inertia", "generator_inertia", "shaft_stiffness", "generator_friction"}
    stated = Parameters().model_dump(include=varied | {"pitch_frequency", "pitch_damping"})
    turbine = Parameters(**{name: v * random.uniform(0.9, 1.1) for name, v in stated.items()})
    operation = Operation(mode="closed_loop", wind_speed=random.uniform(8, 22))
    events = [Event(fault="torque_offset", at=at, size=30e3 * torque)] * (fault == "torque")
    if fault in _ACTUATORS:
        w, damping = _ACTUATORS[fault]
        events = [Event(fault="pitch_degraded", at=at, frequency=w, damping=damping)]
    exact = Hardware(speed_noise=0, pitch_noise=0)
    runs = (
        Simulation(turbine, exact, operation, faults, 200, length, random.integers(2**31))
        .advance(200 * length)
        for faults, length in (([], seconds), (events, RUN_S))
    )  # fmt: skip
    return *({n: v for n, v in run.items() if "true_" not in n} for run in runs), 1 / 200


def _two_mass(name):
    def source(random, fault, at, seconds, torque):
        turbine, wind = two_mass.TURBINES[name], random.uniform(8, 22)
        actuator = None
        if fault in _ACTUATORS:  # slower by the same factor as on the paper's turbine
            actuator = _ACTUATORS[fault][0] / 11.11 * turbine.actuator[0], _ACTUATORS[fault][1]
        faulty = at, torque * turbine.torque * (fault == "torque"), actuator
        return (
            two_mass.simulate(turbine, wind + random.uniform(-1, 1), seconds, random),
            two_mass.simulate(turbine, wind, RUN_S, random, *faulty),
            1 / two_mass.RATE,
        )

    return source


def _recordings(*loaders):
    """Two separate parts of a record. Its pitch stands for the demand, ahead of an actuator."""

    def source(random, fault, at, seconds, torque):
        whole = loaders[random.integers(len(loaders))]()
        dt = round(whole["time"][1], 6)
        lengths = [round(seconds / dt), round(RUN_S / dt)]
        order = 1 if random.random() < 0.5 else -1
        gaps = np.sort(random.integers(0, len(whole["time"]) - sum(lengths), 2))
        starts = (gaps + [0, lengths[::order][0]])[::order]
        drives = [name for name in ("aerodynamic_torque", "shaft_torque") if name in whole]
        drive, ideal, pair = random.choice(drives), random.random() < 0.3, []
        for start, length in zip(starts, lengths, strict=True):
            part = {name: values[start : start + length].copy() for name, values in whole.items()}
            demand = part["pitch"]
            pair.append(
                {name: part[name] for name in ("rotor_speed", "generator_speed", "wind_speed")}
                | {"rotor_torque": part[drive], "torque_demand": part["generator_torque"]}
                | {"pitch_demand": demand}
                | {"pitch": demand.copy() if ideal else _actuated(demand, dt, 11.11, 0.6)}
            )
        run, k = pair[1], round(at / dt)
        if fault == "torque":  # what the generator gave is more than the demand says
            run["torque_demand"][k:] -= torque * whole["generator_torque"].max()
        elif fault in _ACTUATORS:
            worse = _actuated(run["pitch_demand"], dt, *_ACTUATORS[fault])[k:]
            fading = np.exp(-3 * dt * np.arange(len(worse)))
            run["pitch"][k:] = worse + fading * (run["pitch"][k:] - worse)
        return *pair, dt

    return source


def _actuated(demand, dt, w, damping):
    over, under, _ = cont2discrete(([w * w], [1, 2 * damping * w, w * w]), dt, "foh")
    return demand[0] + lfilter(over[0], under, demand - demand[0])


def _simulated(*arguments):
    return _recordings(cache(lambda: openfast.simulated(*arguments)))


SOURCES = {
    "our plant": _ours,
    "two masses, 5 MW": _two_mass("5 MW"),
    "OpenFAST, NREL 2.8 MW": _simulated("NREL 2.8 MW", 16, 1),
    "FAST, NREL's files 1 and 2": _recordings(
        *(cache(lambda n=n: openfast.published(f"Test{n}")) for n in (1, 2))
    ),
    "two masses, 1.5 MW": _two_mass("1.5 MW"),
    "OpenFAST, NREL 5 MW": _simulated("NREL 5 MW", 14, 1),
    "OpenFAST, IEA 15 MW": _simulated("IEA 15 MW", 14, 1),
    "FAST, NREL's file 3": _recordings(cache(lambda: openfast.published("Test3"))),
}
TUNED_ON = list(SOURCES)[:4]
