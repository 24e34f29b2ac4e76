"""The H-bridge: the plant against ngspice and the paper, and the detectors on random cases."""

import contextlib
import tempfile

import numpy as np

from bridges import HARD_FAULTS, TABLE_2, ngspice, nrmse, simulated
from faultlab.detectors.h_bridge.caf import Caf
from faultlab.detectors.h_bridge.switch_locator import SwitchLocator
from faultlab.harness.reports import drawing
from faultlab.plants.h_bridge.parts import Circuit, Drive
from faultlab.signals import Capture
from faultlab.signals.measure import rms
from support import run_plan

from ..manual import markdown

SEED = 2026
RANDOM = """
    rig: h-bridge
    setup:
      dc_voltage: {uniform: [10.5 V, 14.5 V]}
      modulation_index: {uniform: [0.6, 1]}
      dead_time: {uniform: [0.1 us, 1 us]}
      current_limit: 200 A
    emulation:
      load: {uniform: [5 ohm, 50 ohm]}
      source_resistance: {uniform: [0.02 ohm, 0.2 ohm]}
      short_resistance: {uniform: [5 mohm, 50 mohm]}
      snr: {uniform: [20 dB, 60 dB]}
    detectors: [switch-locator, caf, rms]
    cases:
"""
HARD = """
      - {name: healthy, repeat: 300}
      - name: open
        repeat: 100
        inject: {at: {uniform: [0, 100 ms]}, fault: {each: [s1_open, s2_open, s3_open, s4_open]}}
      - name: short
        repeat: 100
        inject:
          at: {uniform: [0, 100 ms]}
          fault: {each: [s1_short, s2_short, s3_short, s4_short]}
          shoot_through: {choice: [true, false]}
"""
LOST = """
      - name: lost
        repeat: 50
        inject:
          share: 1 %
          fault: {each: [s1_lost_pulses, s2_lost_pulses, s3_lost_pulses, s4_lost_pulses]}
"""


def campaign(text):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return run_plan(text, seed=SEED, keep="none")


def share(rate):
    return f"{rate.count} of {rate.total} ({100 * rate.value:.1f} %)"


def detectors():
    hard, lost = campaign(RANDOM + HARD)[0], campaign(RANDOM + LOST)[0]
    rows = []
    for (plan, name), tally in hard.tallies.items():
        rates = (tally.detection_rate, tally.naming_rate, tally.false_alarm_rate)
        found, named, alarms = map(share, rates)
        named = named if name == "switch-locator" else "names none"
        pulses = share(lost.tallies[plan, name].detection_rate)
        decided = f"{1e3 * np.median(tally.latencies):.1f}, {1e3 * max(tally.latencies):.1f}"
        rows.append([f"`{name}`", found, named, alarms, decided, pulses, tally.errors])
    headings = ["Detector", "Found", "Named exactly", "Cases with a false alarm"]
    headings += ["Decided, ms: median, worst"]
    return markdown([*headings, "1 % of pulses lost: found", "Errors"], rows)


def against_ngspice():
    rows = []
    for fault in (None, *HARD_FAULTS):
        theirs, ours = (
            ngspice(Circuit(), Drive(), fault, 0.2),
            simulated(Circuit(), Drive(), fault, duration=0.2),
        )
        errors = (f"{100 * nrmse(ours[name], theirs[name]):.2f} %" for name in ("v_out", "i_dc"))
        rows.append([fault or "healthy", *errors])
    return markdown(["Case", "`v_out` NRMSE", "`i_dc` NRMSE"], rows)


def against_the_paper():
    def output(fault=None, carrier=20e3):
        return simulated(
            Circuit(), Drive(carrier=carrier), fault, shoot_through=False, duration=0.2
        )["v_out"]

    def caf(fault, band, key):
        captures = [Capture.of(5e-6, v_out=output(each)) for each in (fault, None)]
        return f"{Caf(band=band).examine(captures[0], captures[1:]).metrics[key]:.1e}"

    column = np.array([rms(output(carrier=1e3 * k)) for k in range(1, 21)])
    rows = [
        ["RMS at 1 kHz (V)", TABLE_2[0], f"{column[0]:.4f}"],
        ["RMS at 20 kHz (V)", TABLE_2[-1], f"{column[-1]:.4f}"],
        [
            "Largest difference over the 20 carriers (V)",
            "",
            f"{np.abs(column - TABLE_2).max():.3f}",
        ],
        ["RMS, S1 open (V)", 0.8816, f"{rms(output('s1_open')):.2f}"],
        ["RMS, S1 short, partner held off (V)", 7.277, f"{rms(output('s1_short')):.2f}"],
    ]
    for label, fault, key, published in (
        ("CAF at 50 Hz, healthy", None, "caf_1", "3.3e-05"),
        ("CAF at 50 Hz, S1 open", "s1_open", "caf_1", "2.9e-03"),
        ("CAF at 100 Hz, S1 short", "s1_short", "caf_2", "7.1e-05"),
    ):
        ours = f"{caf(fault, 'published', key)}; {caf(fault, 'carrier', key)} in the carrier band"
        rows.append([f"{label} (V²)", published, ours])
    return markdown(["Quantity", "Published", "Ours"], rows)


def tables():
    yield "h-bridge-paper", against_the_paper()
    yield "h-bridge-detectors", detectors()
    yield "h-bridge-ngspice", against_ngspice()


def figures():
    [case] = campaign("""
        rig: h-bridge
        cases: [{name: open, inject: {at: 60 ms, fault: s1_open}}]
        detectors: [switch-locator, caf]
    """)[1]
    located = SwitchLocator().examine(case.capture)
    plots = [*drawing.waveforms(case.capture.only(["v_out", "i_dc"])), *located.plots()]
    plots += Caf().examine(case.capture, case.baseline.captures).plots()
    yield "h-bridge", drawing.draw(plots, case.injections, located.findings)
