"""H-bridge records from ngspice. They share no code with `plants`.

The `mosfet` and `igbt` families were looked at while `switch-locator` was written. The `reported`
one differs from both in kind: a sawtooth carrier and an inductor in each leg, at other
voltages and carriers. Like `igbt` it has the more varied rectifiers, regulators and supplies.
Its first 100 circuits served to correct three rules, so the tables leave them out.
"""

import contextlib
import hashlib
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

FAULTS = [f"s{n}_{mode}" for mode in ("open", "short") for n in (1, 2, 3, 4)]
KINDS = ("resistive", "inductive", "rectifier", "regulated", "ripple")
CHANNELS = ("v_out", "v_leg_a", "i_dc")
DT, SETTLED_S, END_S = 5e-6, 0.02, 0.14
CACHE = Path(os.environ.get("BENCHMARK_CACHE", tempfile.gettempdir()), "faultlab-spice-bridges")
_FAMILIES = {
    "mosfet": ([24, 100, 400], [2.5e3, 5e3, 7.3e3]),
    "igbt": ([48, 200, 350, 700], [3e3, 4.1e3, 6e3, 8e3]),
    "reported": ([36, 120, 560, 800], [4.5e3, 6.4e3, 9e3]),
}
"""The supplies and carriers of each."""
_GAIN = 8
"""On the gates' comparators. It makes ngspice shorten its steps towards each edge."""
_NODES = {1: ("bus", "a"), 2: ("a", "0"), 3: ("bus", "b"), 4: ("b", "0")}


class Bridge(NamedTuple):
    """One circuit, which is healthy until `at`."""

    kind: str
    fault: str
    at: float
    volts: float
    hertz: float
    netlist: str

    def waves(self):
        """Each channel, every `DT` from 0 to `END_S`. It is simulated once and then kept."""
        kept = CACHE / f"{hashlib.sha256(self.netlist.encode()).hexdigest()[:20]}.npy"
        if not kept.exists():
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "b.cir").write_text(self.netlist)
                subprocess.run(["ngspice", "-b", "b.cir"], cwd=folder, capture_output=True)
                raw = Path(folder, "b.raw").read_bytes().split(b"Binary:\n")[1]
            time, *columns = np.frombuffer(raw).reshape(-1, 4).T
            grid = DT * np.arange(round(END_S / DT) * (time[-1] >= END_S - DT))
            CACHE.mkdir(parents=True, exist_ok=True)
            np.save(kept, np.float32([np.interp(grid, time, column) for column in columns]))
        if not (waves := np.load(kept).astype(float)).size:
            raise RuntimeError("ngspice could not finish this circuit")
        return dict(zip(CHANNELS, waves, strict=True))


def solvable(family, numbers):
    """Those circuits of the family, without the few that ngspice cannot finish."""
    for each in (bridge(family, number) for number in numbers):
        with contextlib.suppress(RuntimeError):
            each.waves()
            yield each


def bridge(family, number):
    """Each 40 numbers hold every fault under every kind of load and control."""
    varied, unseen = family != "mosfet", family == "reported"
    random = np.random.default_rng([number, list(_FAMILIES).index(family)])
    draw, pick = random.uniform, random.choice
    kind, fault = KINDS[number // 8 % 5], FAULTS[number % 8]
    volts = float(pick(_FAMILIES[family][0]))
    hertz, index, at = float(pick([50, 60])), draw(0.65, 0.95), draw(0.065, 0.085)
    carrier = float(pick(_FAMILIES[family][1]))
    ohms = draw(8, 30) if volts < 150 else draw(15, 80)
    henries = ohms * draw(4e-5, 2e-4)
    farads = 1 / (henries * (2 * math.pi * draw(500, max(600, carrier / 7))) ** 2)
    farads = min(farads, 0.4 / (2 * math.pi * hertz * ohms))
    wave = f"sin({2 * math.pi * hertz}*time+{draw(0, 2 * math.pi)})*min(time/4m,1)"
    lines = [
        f"{kind} bridge, {fault}",
        *_supply(random, varied, volts, hertz, kind == "ripple"),
        *_control(
            random, varied and kind, kind == "regulated", volts, index, wave, henries, farads
        ),
        *_switches(random, varied, unseen, fault, at, carrier),
        f"Rcoil a coil {ohms * draw(0.002, 0.01)}",
        f"Lf coil out {henries / (1 + unseen)}",
        *[f"Lg b leg {henries / 2}"] * unseen,
        "Vcap out damp 0",
        f"Rdamp damp cap {math.sqrt(henries / farads) * (draw(0.05, 0.3) if varied else 0.01)}",
        f"Cf cap b {farads}",
        *_load(random, varied, kind, ohms, hertz, index * volts),
        ".options method=gear reltol=2m abstol=1u vntol=1m itl4=100",
        ".control\nset num_threads=1",
        f"tran {DT} {END_S} 0 {1 / (25 * carrier)} uic",
        "let v_out=v(out)-v(b)\nlet v_leg_a=v(a)\nlet i_dc=-i(Vdc)",
        "write b.raw v_out v_leg_a i_dc\nquit\n.endc\n.end\n",
    ]
    return Bridge(kind, fault, at, volts, hertz, "\n".join(lines))


def _supply(random, varied, volts, hertz, rippled):
    """Some varied supplies are all but ideal, so that shoot-through leaves the bus standing."""
    ripple_hz = random.choice([100, 120, 300]) if varied else 2 * hertz
    ohms = random.choice([0.001, 0.1, 0.5]) if varied else random.uniform(0.03, 0.4)
    ripple = f"{0.1 * volts * rippled} {ripple_hz} 0 0 {random.uniform(0, 360)}"
    yield f"Vdc supply 0 sin({volts} {ripple})"
    yield f"Rsupply supply bus {ohms}"
    yield f"Cbus bus 0 {random.uniform(0.5e-3, 4e-3)} ic={volts}"


def _control(random, varied, regulated, volts, index, wave, henries, farads):
    """Open loop, or a loop on the RMS, or one on the waveform with capacitor-current damping."""
    yield f"Bwant want 0 v={index}*{wave}"
    seen = f"v(out,b)/{volts}"
    if not regulated:
        yield "Bref ref 0 v=v(want)"
    elif random.random() < 0.4:
        yield f"Bsquare 0 square i=(v(want)^2-({seen})^2-v(square))*150\nCsquare square 0 1"
        yield f"Bgain 0 gain i=v(square)*{random.uniform(30, 90)}\nCgain gain 0 1"
        yield "Bref ref 0 v=max(-0.98,min(0.98,v(want)*(1+min(v(gain),0.6))))"
    else:
        damping = 0.5 * math.sqrt(henries / farads) / volts
        gain, rate = random.uniform(0.2, 1.0), random.uniform(100, 600)
        yield f"Berror error 0 v=v(want)-{seen}"
        if varied:  # proportional and integral, with a leak against wind-up
            yield f"Bsum 0 sum i={rate}*v(error)-100*v(sum)\nCsum sum 0 1"
        else:
            yield "Vsum sum 0 0"
        command = f"v(want)+{gain}*v(error)+v(sum)-{damping}*i(Vcap)"
        yield f"Bcommand command 0 v=max(-0.98,min(0.98,{command}))"
        yield "Rsense command ref 1k\nCsense ref 0 40n"


def _switches(random, varied, unseen, fault, at, carrier):
    period, on = 1 / carrier, random.uniform(0.02, 0.1)
    margin = 2 * carrier * random.uniform(0.3e-6, 2e-6)
    rise, fall = (share * period - 1e-9 for share in ((0.9, 0.1) if unseen else (0.5, 0.5)))
    yield f"Vtri tri 0 pulse({-_GAIN} {_GAIN} 0 {rise} {fall} 2n {period})"
    yield f"Vfault fault 0 pwl(0 0 {at} 0 {at + 1e-6} 1)"
    yield f".model channel sw(vt={_GAIN * margin} vh=0.001 ron={on} roff=1e5)"
    yield f".model melted sw(vt=0.5 vh=0.01 ron={on * random.uniform(0.1, 1.5)} roff=1e6)"
    yield ".model diode d(is=1e-9 n=1.5 rs=0.02)"
    yield f"Eup up 0 ref 0 {_GAIN}\nEdown down 0 ref 0 {-_GAIN}"
    gates = {1: ("up", "tri"), 2: ("tri", "up"), 3: ("tri", "up"), 4: ("up", "tri")}
    if random.random() < 0.5:  # unipolar
        gates |= {3: ("down", "tri"), 4: ("tri", "down")}
    failed, protected = int(fault[1]), random.random() < 0.5
    partner = failed + (1 if failed % 2 else -1)
    stopped = failed if fault.endswith("open") else partner if protected else None
    nodes = _NODES | ({3: ("bus", "leg"), 4: ("leg", "0")} if unseen else {})
    for n, (high, low) in nodes.items():
        plus, minus = gates[n]
        if n == stopped:
            yield f"Estop stop {plus} fault 0 {-3 * _GAIN}"
            plus = "stop"
        yield f"D{n} {low} {high} diode"
        if varied:  # an IGBT conducts one way, with a knee
            yield f"S{n} {high} e{n} {plus} {minus} channel\nDe{n} e{n} {low} diode"
        else:
            yield f"S{n} {high} {low} {plus} {minus} channel"
    if fault.endswith("short"):
        yield "Sshort {} {} fault 0 melted".format(*nodes[failed])


def _load(random, varied, kind, ohms, hertz, peak):
    if kind == "rectifier":
        yield f"Rline out line {ohms * random.uniform(0.01, 0.05)}"
        yield "Dp line plus diode\nDq b plus diode\nDr minus line diode\nDs minus b diode"
        yield "Rfloat minus b 100k\nRfloat2 plus b 100k"
        if varied and random.random() < 0.5:
            yield f"Lchoke plus store {ohms * 1e-4}\nRchoke plus store {10 * ohms}"
        else:
            yield "Rchoke plus store 1m"
        yield f"Cstore store minus {random.uniform(0.02, 0.08) / ohms / 2} ic={0.85 * peak}"
        yield f"Rload store minus {2 * ohms}"
        return
    factor = random.uniform(0.5, 0.9) if kind == "inductive" else 1.0
    if kind == "inductive" and random.random() < 0.3:
        factor = 0.5
    if varied and kind in ("regulated", "ripple"):
        factor = random.choice([1.0, 0.8])
    yield f"Rload out mid {ohms * factor}"
    yield f"Lload mid b {ohms * math.sqrt(1 - factor**2) / (2 * math.pi * hertz) + 1e-6}"
