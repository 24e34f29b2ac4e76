"""H-bridge records from outside the emulated bench: ngspice, and the bare plant on any circuit."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from faultlab.plants.h_bridge import parts as plant
from faultlab.plants.h_bridge.bridge import simulate
from faultlab.signals import Capture

HARD_FAULTS = [f"s{n}_{mode}" for mode in ("open", "short") for n in (1, 2, 3, 4)]
# Telidjane and Bakhti, Table 2: RMS volts at carriers of 1 to 20 kHz.
TABLE_2 = [
    *(9.2538, 8.6402, 8.4755, 8.4170, 8.3926, 8.3802, 8.3779, 8.3724, 8.3708, 8.3698),
    *(8.3695, 8.3694, 8.3692, 8.3690, 8.3684, 8.3682, 8.3670, 8.3580, 8.3545, 8.3501),
]
KINDS = ("resistive", "inductive", "rectifier", "regulated", "ripple")
LEAD_IN_S = 0.02
_NODES = {1: ("bus", "a"), 2: ("a", "0"), 3: ("bus", "b"), 4: ("b", "0")}


def simulated(circuit, drive, fault=None, at=-1.0, shoot_through=True, duration=0.1, dt=5e-6):
    stages = [plant.Stage(-LEAD_IN_S, drive)]
    if fault:
        broken = plant.with_fault(plant.HEALTHY, int(fault[1]), fault[3:], shoot_through)
        stages.append(plant.Stage(max(at, -LEAD_IN_S), drive, broken))
    return simulate(circuit, stages, 0.0, dt, round(duration / dt))


def netlist(circuit, drive, fault, duration, dt, step):
    """Behavioural gates, voltage-controlled switches and exponential diodes."""
    period, margin = 1 / drive.carrier, 2 * drive.carrier * drive.dead_time
    degrees = np.degrees(drive.phase) - 360 * drive.frequency * LEAD_IN_S
    gates = {1: "v(ref)-v(tri)", 2: "v(tri)-v(ref)", 3: "v(tri)-v(ref)", 4: "v(ref)-v(tri)"}
    if drive.unipolar:
        gates |= {3: "-v(ref)-v(tri)", 4: "v(ref)+v(tri)"}
    lines = [
        "H-bridge",
        f"Vdc supply 0 {drive.dc_voltage}",
        f"Rsource supply bus {circuit.source_resistance}",
        f"Cbus bus 0 {circuit.bus_capacitance} ic={drive.dc_voltage}",
        f"Vref ref 0 sin(0 {drive.modulation_index} {drive.frequency} 0 0 {degrees})",
        f"Vtri tri 0 pulse(-1 1 0 {period / 2 - 5e-10} {period / 2 - 5e-10} 1e-9 {period})",
        f"Rl a coil {circuit.inductor_resistance}",
        f"L1 coil out {circuit.inductance}",
        f"C1 out b {circuit.capacitance}",
        f"Rload out b {circuit.load}",
        f".model channel sw(vt=0 vh=0.01 ron={circuit.on_resistance} roff=1e6)",
        f".model body d(is=1e-12 n=1 rs={circuit.diode_resistance})",
    ]
    for n, (high, low) in _NODES.items():
        # The gain makes ngspice shorten its steps towards each edge.
        lines += [f"B{n} g{n} 0 v=1000*({gates[n]}-{margin})", f"D{n} {low} {high} body"]
        if fault == f"s{n}_short":
            lines.append(f"Rshort {high} {low} {circuit.short_resistance}")
        elif fault == f"s{n}_open":
            lines.append(f"Ropen {high} {low} 1e6")
        else:
            lines.append(f"S{n} {high} {low} g{n} 0 channel")
    return "\n".join(
        [
            *lines,
            ".options method=gear",
            ".control",
            f"tran {dt} {LEAD_IN_S + duration} {LEAD_IN_S} {step} uic",
            "linearize",
            "wrdata waves.txt v(out,b) v(a) (-i(Vdc))",
            "quit",
            ".endc",
            ".end\n",
        ]
    )


def ngspice(circuit, drive, fault=None, duration=0.02, dt=5e-6, step=1e-6):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bridge.cir").write_text(netlist(circuit, drive, fault, duration, dt, step))
        subprocess.run(["ngspice", "-b", "bridge.cir"], cwd=folder, capture_output=True, check=True)
        columns = np.loadtxt(Path(folder, "waves.txt"))[: round(duration / dt), 1::2].T
    return dict(zip(("v_out", "v_leg_a", "i_dc"), columns, strict=True))


def nrmse(ours, reference):
    return float(np.sqrt(np.mean((ours - reference) ** 2) / np.mean(reference**2)))


def awkward(kind, circuit, drive, random):
    """The same bridge with one of the `KINDS` of load, control or supply."""
    if kind == "inductive":
        angle = np.arccos(random.uniform(0.5, 0.9))
        henries = circuit.load * np.sin(angle) / (2 * np.pi * drive.frequency)
        circuit = circuit._replace(load=circuit.load * np.cos(angle), load_inductance=henries)
    elif kind == "rectifier":
        farads = random.uniform(0.02, 0.08) / (2 * circuit.load)
        circuit = circuit._replace(load=2 * circuit.load, rectifier_capacitance=farads)
    elif kind == "regulated":
        loops = {"rms_gain": random.uniform(30, 90)}, {"waveform_gain": random.uniform(0.2, 1)}
        drive = drive._replace(**loops[random.integers(2)])
    return circuit, drive._replace(ripple=0.1 * (kind == "ripple"))


def strange_design(random, kind, seed):
    """The circuit and drive of a random bridge, unlike the emulated one."""

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    volts, load, hertz = between(12, 800), between(5, 100), random.choice([50, 60])
    carrier = random.choice([5e3, 8e3, 10e3, 16e3, 20e3]) * random.choice([1, 1.0031])
    inductance, corner = load * between(5e-5, 6e-4), between(500, carrier / 6)
    on_resistance = between(0.01, 0.1)
    circuit = plant.Circuit(
        inductance=inductance,
        capacitance=min(1 / ((2 * np.pi * corner) ** 2 * inductance), 9 * inductance / load**2),
        load=load,
        source_resistance=between(0.02, 0.3),
        bus_capacitance=between(4e-4, 4e-3),
        on_resistance=on_resistance,
        short_resistance=on_resistance * between(0.2, 2),
    )
    drive = plant.Drive(
        dc_voltage=volts,
        modulation_index=random.uniform(0.6, 1),
        frequency=hertz,
        carrier=carrier,
        dead_time=between(1e-7, 1e-6),
        phase=random.uniform(0, 2 * np.pi),
        unipolar=random.random() < 0.5,
    )
    return awkward(kind, circuit, drive, np.random.default_rng([seed, 1]))


def stranger(seed, channels=("v_out", "v_leg_a"), kind="resistive"):
    """A strange design's capture, its fault and the onset."""
    random = np.random.default_rng(seed)
    circuit, drive = strange_design(random, kind, seed)
    volts = drive.dc_voltage
    fault = [None, *HARD_FAULTS][seed % 9]
    at = random.choice([-1.0, random.uniform(0, 0.06)])
    dt = 1 / random.choice([100e3, 200e3, 250e3])
    signals = simulated(circuit, drive, fault, at, random.random() < 0.6, 0.12, dt)
    noise, step = volts * 0.7 * 10 ** (-random.uniform(25, 60) / 20), volts / 85
    for name in ("v_out", "v_leg_a"):
        read = signals[name] * random.normal(1, 0.01) + random.normal(0, 0.004 * volts)
        signals[name] = step * np.round((read + random.normal(0, noise, len(read))) / step)
    return Capture.of(dt, **{name: signals[name] for name in channels}), fault, max(at, 0.0)
