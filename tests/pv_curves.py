"""I-V curves that owe nothing to our model: pvlib's, measured ones and published figures."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pvlib import pvsystem
from pvlib.singlediode import bishop88
from scipy import constants
from scipy.io import loadmat

from faultlab.plants.pv_array.cell import Cell
from faultlab.signals import Capture

MEASURED = Path(__file__).parents[2] / "shared/recordings/public/iv"
MODULES, STRINGS = 4, 2
CODES = [f"F{number:02}" for number in range(13)]
UNMODELLED = (
    *("shade and series", "open string and heat", "series and shunt"),
    *("shade and shunt", "heat and series", "module shade and series", "open string and shunt"),
)
_DE_SOTO = ("a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s")


@cache
def catalogue():
    """The crystalline modules of the California Energy Commission's list, which pvlib ships."""
    modules = pvsystem.retrieve_sam("CECMod").T
    volts_per_cell = modules.V_oc_ref / modules.N_s
    usual = modules.N_s.between(36, 96) & volts_per_cell.between(0.55, 0.75)
    return modules[modules.Technology.str.contains("c-Si") & usual]


@cache
def kc200gt():
    """The module whose ratings the paper uses."""
    return catalogue().loc["Kyocera_Solar_KC200GT"].to_dict()


def datasheet(module):
    ratings = {
        name: module[f"{name[0].upper()}_{name[1:]}_ref"] for name in ("isc", "voc", "imp", "vmp")
    }
    return ratings | {
        "cells": module["N_s"],
        "isc_per_kelvin": module["alpha_sc"] / module["I_sc_ref"],
        "voc_per_kelvin": module["beta_oc"] / module["V_oc_ref"],
    }


def diode(module, irradiance, temperature, series=None, shunt=None):
    """De Soto's five parameters, with the resistances replaced if given."""
    own = {name: module[name] for name in _DE_SOTO}
    light, dark, rs, rsh, a = pvsystem.calcparams_desoto(
        irradiance, temperature, module["alpha_sc"], **own
    )
    return light, dark, series or rs, shunt or rsh, a


def array_curve(strings):
    """Strings of bypassed modules behind blocking diodes. Each module is given by `diode`."""
    amperes = max(m[0] for string in strings for m in string) * np.linspace(1, 0, 600) ** 0.5
    amperes = np.unique([amperes, amperes[0] - amperes])[::-1]
    volts = {m: pvsystem.v_from_i(amperes, *m).clip(-0.7) for m in set(sum(strings, []))}
    each = [sum(volts[m] for m in string) for string in strings]
    grid = np.linspace(0, max(v[-1] for v in each), 1000)
    return grid, sum(np.interp(grid, v, amperes) for v in each)


def shaded_cell_curve(module, irradiance, temperature, shade, modules=1, breakdown=-15.0):
    """A string of modules with three bypass diodes each, and one cell in shade."""
    cells = module["N_s"]
    light, dark, rs, rsh, a = diode(module, irradiance, temperature)
    amperes = np.linspace(light, 0, 4000)
    lit = pvsystem.v_from_i(amperes, light, dark, rs, rsh, a) / cells
    junction = np.r_[np.linspace(0.995 * breakdown, 0, 1000), np.linspace(1e-3, 0.8, 1000)]
    cell = (1 - shade) * light, dark, rs / cells, rsh / cells, a / cells
    i, v, _ = bishop88(junction, *cell, breakdown_factor=0.002, breakdown_voltage=breakdown)
    group = (np.interp(amperes, i[::-1], v[::-1]) + (cells // 3 - 1) * lit).clip(-0.6)
    volts = group + (modules * cells - cells // 3) * lit
    grid = np.linspace(0, volts[-1], 1000)
    return grid, np.interp(grid, volts, amperes)


def sampled(curve, random, noise, points):
    """Evenly in voltage, with noise on both axes as a share of Voc and Isc."""
    volts = np.linspace(0, curve[0][-1], points)
    exact = volts, np.interp(volts, *curve)
    v, i = (x + random.normal(0, noise * x.max(), points) for x in exact)
    return Capture.of(1.0, v_pv=v, i_pv=i)


def faulted(fault, random, irradiance, temperature):
    """The 4 by 2 array with a fault of random severity, and that severity."""
    draw, module = random.uniform, kc200gt()
    own = module["R_s"] * draw(0.9, 1.1)
    shade = draw(0.42, 0.7) if fault in ("F01", "F02") else draw(0.15, 0.33)
    rise, series, shunt = draw(12, 40), draw(0.6, 2.5), 3 * 10 ** draw(0, 1)
    deep, shaded = draw(0.2, 0.84), random.integers(1, MODULES)

    def string(count=MODULES, shade=0.0, rise=0.0, series=own, shunt=None):
        return count * [diode(module, irradiance * (1 - shade), temperature + rise, series, shunt)]

    strings, severity = {
        "F01": lambda: (2 * [string(shade=shade)], shade),
        "F02": lambda: ([string(shade=shade), string()], shade),
        "F03": lambda: (2 * [string(shade=shade)], shade),
        "F04": lambda: ([string(shade=shade), string()], shade),
        "F05": lambda: (2 * [string(rise=rise)], rise),
        "F06": lambda: (2 * [string(series=series)], series / module["R_s"]),
        "F07": lambda: (2 * [string(shunt=shunt)], None),
        "F08": lambda: ([string()], None),
        "module_shade": lambda: ([string(shaded, deep) + string(MODULES - shaded), string()], deep),
        "module_short": lambda: ([string(MODULES - 1), string()], 1),
        "shade and series": lambda: (2 * [string(shade=shade, series=series)], None),
        "open string and heat": lambda: ([string(rise=rise)], None),
        "series and shunt": lambda: (2 * [string(series=series, shunt=shunt)], None),
        "shade and shunt": lambda: (2 * [string(shade=shade, shunt=shunt)], None),
        "heat and series": lambda: (2 * [string(rise=rise, series=series)], None),
        "module shade and series": lambda: (
            [string(1, deep, series=series) + string(3, series=series), string(series=series)],
            None,
        ),
        "open string and shunt": lambda: ([string(shunt=shunt)], None),
    }.get(fault, lambda: (2 * [string()], None))()
    return array_curve(strings), severity


def with_converter(sweep, curve, fault, random, noise):
    """The sweep, and then as many samples of the charger's steady state."""
    power = curve[0] * curve[1]
    peak, battery = int(np.argmax(power)), random.uniform(9, 10.4) if fault == "F12" else 12.8
    share = {"F09": 0, "F10": 0, "F11": random.uniform(0.25, 0.7)}.get(fault, 1)
    watts = share * power[peak]
    if fault == "F12":
        watts = min(watts, 12.8 * (12.8 - battery) / 0.12)
    v_pv = np.interp(-watts, -power[peak:], curve[0][peak:])
    v_conv = (battery + np.sqrt(battery**2 + 0.48 * watts)) / 2
    steady = {"v_pv": v_pv, "i_pv": watts / v_pv, "v_conv": v_conv, "v_bat": battery}
    if fault == "F10":
        steady |= {"v_conv": v_pv, "v_bat": 0.0}
    scales, channels = (curve[0][-1], curve[1][0], steady["v_conv"], 12.8), {}
    for (name, value), scale in zip(steady.items(), scales, strict=True):
        before = sweep[name] if name in sweep else np.full(len(sweep), battery)
        channels[name] = np.r_[before, random.normal(value, noise * scale, len(sweep))]
    return Capture.of(1.0, **channels)


def trial(fault, random, noise=0.01, points=200):
    """A capture with readings off by 2 % and 2 K (one sigma), and its fault's severity."""
    irradiance, temperature = random.uniform(400, 1100), random.uniform(10, 60)
    curve, severity = faulted(fault, random, irradiance, temperature)
    capture = with_converter(sampled(curve, random, noise, points), curve, fault, random, noise)
    readings = {
        "irradiance": irradiance * random.normal(1, 0.02),
        "temperature": random.normal(temperature, 2),
    }
    return replace(capture, readings=readings), severity


def standard_reference(random, noise=0.01, points=200):
    """The healthy array measured at 1000 W/m2 and 25 degC."""
    curve, _ = faulted("F00", random, 1000, 25)
    capture = with_converter(sampled(curve, random, noise, points), curve, "F00", random, noise)
    return replace(capture, readings={"irradiance": 1000.0, "temperature": 25.0})


def sandia(folder=MEASURED):
    """Sandia's outdoor curves of one module above 400 W/m2, each with its conditions."""
    file = loadmat(folder / "sandia_PVsyst_demo.mat", squeeze_me=True, struct_as_record=False)
    return [
        replace(
            Capture.of(1.0, v_pv=curve.V, i_pv=curve.I),
            readings={"irradiance": curve.Ee, "temperature": curve.Tc},
        )
        for curve in file["IVCurves"]
        if curve.Ee > 400
    ]


def minimodule(stage, folder=MEASURED):
    """Sandia's minimodule 209: pristine at stage 0, and cracked at stage 2."""
    table = np.loadtxt(folder / f"pvcracks_209_s{stage}.csv", delimiter=",", skiprows=1)
    return Capture.of(1.0, v_pv=table[:, 0], i_pv=table[:, 1])


def precise_error(folder=MEASURED):
    """Our cell's worst miss, in amperes, of the curves that ivcurves gives to 19 digits."""
    curves = json.loads((folder / "ivcurves_case1.json").read_text())["IV Curves"]
    table = np.loadtxt(folder / "ivcurves_case1.csv", delimiter=",", skiprows=1)
    misses = []
    for curve, (_, light, dark, series, shunt, ideality, cells) in zip(curves, table, strict=True):
        thermal = constants.k * float(curve["Temperature"]) / constants.e
        cell = Cell(light, dark, ideality * cells * thermal, series, shunt, avalanche_fraction=0.0)
        volts, amperes = (np.array(curve[name], float) for name in ("Voltages", "Currents"))
        misses.append(np.abs(cell.current(volts) - amperes).max())
    return max(misses)


# Table 3 of Lahiouel et al. (2023): Pmax, Isc, Voc, Vc and Vb.
PUBLISHED = {
    "F00": (1599, 16.4, 132, 21.65, 12.8),
    "F01": (780.8, 8.199, 126.5, 26.15, 12.8),
    "F02": (1189, 12.3, 132, 21.67, 12.8),
    "F03": (1192, 12.3, 129, 21.66, 12.8),
    "F04": (1395, 14.35, 132, 21.65, 12.8),
    "F05": (1453, 16.33, 123.2, 21.9, 12.8),
    "F06": (826.5, 16.32, 132, 22.63, 12.8),
    "F07": (530.6, 15.58, 117, 26.15, 12.8),
    "F08": (799.5, 8.199, 132, 21.65, 12.8),
    "F09": (1599, 16.4, 132, 12.8, 12.8),
    "F10": (0.9728, 16.4, 132, np.inf, np.nan),
    "F11": (1599, 16.4, 132, 17.2, 12.8),
    "F12": (1599, 16.4, 132, 12.8, 9.7),
}
