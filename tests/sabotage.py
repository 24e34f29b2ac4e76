"""Spoils cases behind the instruments' backs, to see whether any of them still passes.

Every command is acknowledged and reads back as it was sent; only what happens is wrong. The plans
ask for next to nothing, so that no detector and no limit comes to the harness's help.
"""

import io
import random
from collections import Counter
from contextlib import ExitStack, redirect_stderr
from dataclasses import dataclass
from unittest import mock

from faultlab.emulators import Lab
from faultlab.harness import run
from spoils import BENCH_SPOILS, SPOILS
from support import write

ANY = "checks: [{{channel: {}, measure: mean, min: -1e9}}]\n"
BRIDGE = """
rig: h-bridge
capture: {duration: 140 ms, rate: 100 kHz}
emulation: {load: {uniform: [5 ohm, 50 ohm]}, snr: {uniform: [30 dB, 45 dB]}}
""" + ANY.format("v_out")
SET_BRIDGE = (
    BRIDGE
    + """
setup:
  dc_voltage: {uniform: [10.5 V, 14.5 V]}
  modulation_index: {uniform: [0.6, 1]}
  pwm: {choice: [bipolar, unipolar]}
"""
)
HARD = "{choice: [s1_open, s2_open, s3_open, s4_open, s1_short, s2_short, s3_short, s4_short]}"
RELAYS = "kind: builtin\nfittings: {stock: integer, relays: [s1_open, s2_open, s3_open]%s}\n"
SENSED = RELAYS % ", probes: [k1]" + "faults: {s1_open: {relay: k1, sense: k1}}"
GRID = """
rig: grid-tied
emulation: {gain_error: 1 %, pv_wander: 0.5 V, third_harmonic: 3 %, frequency_error: 0.1 Hz}
""" + ANY.format("v_bus")
CAPTURED = GRID + "capture: {duration: 400 ms, rate: 10 kHz}\n"
METERED = GRID + "capture: {duration: 400 ms, rate: 10 kHz, channels: [v_bus, i_grid, i_pv]}\n"
STEPS = """[
  {at: {uniform: [50 ms, 120 ms]}, fault: %s, voltage: {uniform: [%d V, %d V]}},
  {at: {uniform: [230 ms, 280 ms]}, fault: %s, voltage: {uniform: [%d V, %d V]}}]"""
PV_STEPS = STEPS % ("pv_step", 50, 105, "pv_step", 125, 160)
GRID_STEPS = STEPS % ("grid_step", 40, 210, "grid_step", 245, 330)
PART = "{at: {uniform: [0 ms, 250 ms]}, fault: {choice: [boost_inductance, filter_resistance]}}"
ARRAY = """
rig: pv-array
capture: {duration: 40 ms}
setup: {irradiance: {uniform: [500 W/m2, 1000 W/m2]}, temperature: {uniform: [10 degC, 55 degC]}}
""" + ANY.format("v_conv")
SHADES = "{fault: {choice: [F01, F02, F03, F04, F05, F06, F07, F08, module_shade]}}"
TURBINE = """
rig: turbine
capture: {duration: 12 s}
setup: {mode: {choice: [fixed, closed_loop]}, wind_speed: 20 m/s}
""" + ANY.format("generator_speed")
SENSORS = """{at: {uniform: [2 s, 6 s]}, fault: {choice: [torque_offset, rotor_speed_offset,
  rotor_speed_stuck, rotor_speed_scaled, pitch_offset, pitch_stuck, pitch_scaled]}}"""
PROTECTION = """
rig: protection
setup: {code: ieee-1547-cat-ii, rated_power: 5 kW, nominal_voltage: 240 V, dc_voltage: 380 V}
"""
SAG = "{fault: voltage_event, voltage: {uniform: [168 V, 200 V]}, duration: 500 ms}"


@dataclass(frozen=True)
class Scene:
    """Random cases of one kind, and the ways in which what makes their fault can fail."""

    plan: str
    inject: str = "[]"
    spoils: tuple[str, ...] = ()
    bench: str = "kind: builtin"

    @property
    def rig(self):
        return self.plan.split()[1]


def _three(maker):
    return f"{maker}_nothing", f"{maker}_half", f"{maker}_late"


_AT = "{at: {uniform: [0 ms, 60 ms]}, fault: %s}"
_COUNTED = ("firmware_skips", "firmware_late")
SCENES = {
    "healthy bridge": Scene(SET_BRIDGE),
    "failed switch": Scene(SET_BRIDGE, _AT % HARD, (*_COUNTED, "silent_nothing")),
    "worn switch": Scene(SET_BRIDGE, _AT % "{choice: [s1_resistive, s2_late]}", _COUNTED),
    "relay": Scene(BRIDGE, _AT % "{choice: [s2_open, s3_open]}", ("relay_nothing",), RELAYS % ""),
    "sensed relay": Scene(BRIDGE, _AT % "s1_open", ("relay_nothing", "relay_late"), SENSED),
    "pv steps": Scene(CAPTURED, PV_STEPS, _three("step")),
    "grid steps": Scene(CAPTURED, GRID_STEPS, _three("list")),
    "metered pv steps": Scene(METERED, PV_STEPS, _three("step")),
    "metered grid steps": Scene(METERED, GRID_STEPS, _three("list")),
    "component": Scene(CAPTURED, PART, _COUNTED),
    "array": Scene(ARRAY, SHADES, ("table_nothing", "table_half")),
    "charger": Scene(
        ARRAY, "{fault: {choice: [F09, F10, F11, F12]}}", (*_COUNTED, "silent_nothing")
    ),
    "flat battery": Scene(ARRAY, "F12", ("silent_half",)),
    "turbine": Scene(TURBINE, SENSORS, _three("controller")),
    "protection": Scene(PROTECTION, SAG, ("list_nothing", "list_half", "list_very_late")),
}
# What neither an instrument nor the capture can tell, short of being a detector.
BEYOND_PROOF = {
    "Firmware counts a worn part's fault but does not insert it": (
        Scene(CAPTURED, PART),
        "silent_nothing",
    ),
    "Firmware counts a worn part's fault but inserts half of it": (
        Scene(CAPTURED, PART),
        "silent_half",
    ),
    "A controller counts `pitch_degraded` but does not apply it": (
        Scene(TURBINE, "{at: 4 s, fault: pitch_degraded}"),
        "controller_nothing",
    ),
    "A relay with no `sense` closes late": (SCENES["relay"], "relay_late"),
    "A probe falls off after the fault": (SCENES["failed switch"], "probe_falls_off"),
}


def play(scene, spoil, count, seed):
    """The results of `count` cases, each spoilt afresh. With `spoil` None they are sound."""
    become, results = Lab.become, []

    def spoilt(lab, emulation, case_seed, specimen_seed):
        patches.close()
        become(lab, emulation, case_seed, specimen_seed)
        if spoil:
            patches.enter_context(SPOILS[spoil](lab, random.Random(case_seed)))

    cases = f"cases: [{{name: case, repeat: {count}, inject: {scene.inject}}}]\n"
    plan, bench = write("plan.yaml", scene.plan + cases), write("bench.yaml", scene.bench)
    quietly = redirect_stderr(io.StringIO())  # it warns that the plan's limit cannot be broken
    with ExitStack() as patches, mock.patch.object(Lab, "become", spoilt), quietly:
        run(plan, bench=bench, seed=seed, keep="none", on_case=lambda c: results.append(_brief(c)))
    assert len(results) == count, results[-1]
    return results


def soak(count, seed, spoilt=True):
    """Yields the scene, spoil, verdict and reason of `count` cases drawn at random."""
    draw, drawn = random.Random(seed), Counter()
    for _ in range(count):
        scene = SCENES[name := draw.choice(list(SCENES))]
        of_the_fault = scene.spoils and draw.random() < 0.5
        spoil = draw.choice(scene.spoils if of_the_fault else BENCH_SPOILS)
        drawn[name, spoil if spoilt else None] += 1
    for (name, spoil), repeat in drawn.items():
        for verdict, reason in play(SCENES[name], spoil, repeat, draw.getrandbits(30)):
            yield name, spoil, verdict, reason


def _brief(case):
    faults = ", ".join(f"{each['fault']} at {each['at']:.3g} s" for each in case.spec["inject"])
    return case.verdict, f"{faults}: {'; '.join(case.reasons)}"
