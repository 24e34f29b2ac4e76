"""Healthy turbines from OpenFAST: runs made here, and NREL's published ones.

It needs OpenFAST 5 with TurbSim on the PATH, and `pip install --no-deps rosco pcrunch
openfast-io`. The turbines and their controller are ROSCO's examples, and the published runs are
pCrunch's test data; both are NREL's, under Apache-2.0. Runs are kept in $FAULTLAB_CASES.
"""

import os
import re
import shutil
import subprocess
import tempfile
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

CACHE = Path(os.environ.get("FAULTLAB_CASES", Path(tempfile.gettempdir(), "faultlab-cases")))
SECONDS, START_UP_S = 200, 40
TURBINES = {  # the main file, the hub's height, the rotor's diameter, and its rated rpm
    "NREL 5 MW": ("NREL-5MW/NREL-5MW.fst", 90, 126, 12.1),
    "NREL 2.8 MW": ("NREL_2p8_127/NREL-2p8-127.fst", 88.5, 127, 12.0),
    "IEA 15 MW": ("IEA-15-240-RWT/IEA-15-240-RWT-Monopile/*.fst", 150, 242, 7.5),
}
_COLUMNS = {  # OpenFAST's names, and the factor to faultlab's units
    "rotor_speed": (("RotSpeed",), np.pi / 30),
    "generator_speed": (("GenSpeed",), np.pi / 30),
    "pitch": (("BldPitch1",), 1),
    "generator_torque": (("GenTq",), 1e3),
    "shaft_torque": (("RotTorq",), 1e3),
    "aerodynamic_torque": (("RtAeroMxh", "RtFldMxh"), 1),
    "wind_speed": (("Wind1VelX", "WindVxi"), 1),
}


def published(name):
    """One of pCrunch's files, such as `Test1`."""
    return read(distribution("pcrunch").locate_file(f"pCrunch/test/data/{name}.outb"))


def simulated(turbine, wind, seed):
    """A run at 100 Hz in IEC class B turbulence, without its start-up."""
    kept = CACHE / f"openfast-{turbine.replace(' ', '')}-{wind}-{seed}.npz"
    if not kept.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            np.savez(kept, **read(_run(Path(folder, "cases"), turbine, wind, seed)))
    return dict(np.load(kept))


def read(path):
    from openfast_io.FAST_output_reader import load_binary_output

    data, about = load_binary_output(str(path))[:2]
    columns = dict(zip(about["attribute_names"], data.T, strict=True))
    return {"time": data[:, 0] - data[0, 0]} | {
        role: factor * columns[name]
        for role, (names, factor) in _COLUMNS.items()
        for name in names
        if name in columns
    }


def _run(folder, turbine, wind, seed):
    rosco, (pattern, hub, diameter, rpm) = distribution("rosco"), TURBINES[turbine]
    shutil.copytree(rosco.locate_file("Examples/Test_Cases"), folder)
    [main], field = folder.glob(pattern), folder / "Wind/90m_12mps_twr.inp"
    size = 1.15 * diameter
    _set(field, RandSeed1=1000 * seed + wind, URef=wind, HubHt=hub, RefHt=hub, TimeStep=0.1)
    _set(field, NumGrid_Z=9, NumGrid_Y=9, GridHeight=size, GridWidth=size)
    _set(field, AnalysisTime=600, UsableTime='"ALL"')
    subprocess.run(["turbsim", field], check=True, capture_output=True)

    def part(key):
        return main.parent / re.search(rf'"(.*)"\s+{key}\b', main.read_text())[1]

    _set(main, TMax=START_UP_S + SECONDS, TStart=START_UP_S, DT=0.01, DT_Out=0.01, OutFileFmt=2)
    _set(main, CompSeaSt=0, CompHydro=0, CompSub=0)
    _set(part("InflowFile"), WindType=3, FileName_BTS=f'"{field.with_suffix(".bts")}"')
    _set(part("ServoFile"), DLL_FileName=f'"{rosco.locate_file("rosco/lib/libdiscon.so")}"')
    if turbine == "NREL 5 MW":  # its tower would need wind below the field
        _set(part("AeroFile"), TwrAero=False, TwrPotent=0)
    pitch = min(max(2.5 * (wind - 11), 0), 18)
    _set(part("EDFile"), RotSpeed=rpm * min(wind / 11, 1))
    _set(part("EDFile"), **{f"BlPitch({blade})": pitch for blade in (1, 2, 3)})
    _set(part("EDFile"), **{f"Ptfm{way}DOF": False for way in ("Sg", "Sw", "Hv", "R", "P", "Y")})
    for key, outputs in (
        ("EDFile", "RotSpeed GenSpeed BldPitch1 RotTorq"),
        ("AeroFile", "RtAeroMxh"),
        ("ServoFile", "GenTq"),
        ("InflowFile", "Wind1VelX"),
    ):
        head = re.match(r"(?s).*?\n\s*OutList\b[^\n]*\n", part(key).read_text())[0]
        part(key).write_text(f'{head}"{outputs}"\nEND\n')
    done = subprocess.run(["openfast", main], capture_output=True, text=True, cwd=main.parent)
    if done.returncode:
        raise SystemExit(done.stdout[-2000:])
    return main.with_suffix(".outb")


def _set(path, **values):
    """Each line of these files gives a value, and then its name."""
    text = path.read_text(errors="replace")
    for key, value in values.items():
        line = rf'(?mi)^\s*("[^"]*"|\S+)(?=\s+{re.escape(key)}\s)'
        text, count = re.subn(line, lambda _, value=value: str(value), text, count=1)
        assert count, f"{path} has no {key}"
    path.write_text(text)
