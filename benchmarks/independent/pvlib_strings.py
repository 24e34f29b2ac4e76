"""I-V curves of whole strings from pvlib and the CEC's modules. They share no code with `plants`.

The `tuning` curves were looked at while `iv-match` learnt about shorts: De Soto's model, whole
cells, equal modules. The `reported` ones differ in kind: the CEC's model, half-cut modules among
them, modules that differ in current and temperature, and strings with no blocking diodes.
Their first 100 served to set the allowance for mismatch, so the table leaves them out.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from pvlib import pvsystem

FAULTS = ("healthy", "module_short", "bypass_short")
_PARAMETERS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s")
_GROUPS, _BYPASS_V, _POINTS, _NOISE = 3, 0.5, 150, 0.002


class Trial(NamedTuple):
    """Each curve is its volts, its amperes, and the irradiance and temperature that were read."""

    fault: str
    datasheet: dict
    modules: int
    strings: int
    curve: tuple
    reference: tuple


@cache
def _catalogue(half_cut):
    """Its list counts every cell of a half-cut module, so those have half the volts a cell."""
    modules = pvsystem.retrieve_sam("CECMod").T
    modules = modules[modules.Technology.str.contains("c-Si")]
    cells = modules.N_s / (2 if half_cut else 1)
    return modules[cells.isin([54, 60, 72]) & (modules.V_oc_ref / cells).between(0.58, 0.72)]


def trial(family, number, modules, bounded=False):
    """Today's light and heat are read to 2 % and 2 K: one sigma, or at most if `bounded`."""
    reported = family == "reported"
    random = np.random.default_rng([number, modules, reported])
    half_cut = reported and random.random() < 0.4
    catalogue = _catalogue(half_cut)
    module = catalogue.iloc[random.integers(len(catalogue))].to_dict()
    strings = int(random.choice([1, 1, 1, 2]))
    blocking = not reported or random.random() < 0.5
    spread = random.uniform(0, 0.02) * reported
    gains = random.normal(1, spread, (strings, modules))
    warmer = random.normal(0, 1.0 * reported, (strings, modules))
    fault = FAULTS[number % 3]

    def measured(lost, irradiance, temperature):
        weather = irradiance * gains, temperature + warmer
        volts, amperes = _array(module, reported, *weather, lost, blocking)
        grid = np.linspace(0, np.interp(0, -amperes, volts), _POINTS)
        exact = grid, np.interp(grid, volts, amperes)
        return [x + random.normal(0, _NOISE * x.max(), _POINTS) for x in exact]

    today = random.uniform([500, 15], [1050, 60])
    then = random.uniform(700, 1050), today[1] + random.uniform(-10, 10)
    errors = random.uniform(-1, 1, 2) if bounded else random.normal(0, 1, 2)
    read = today[0] * (1 + 0.02 * errors[0]), today[1] + 2 * errors[1]
    lost = {"healthy": 0, "module_short": _GROUPS, "bypass_short": 1}[fault]
    datasheet = {
        name: module[f"{name[0].upper()}_{name[1:]}_ref"] for name in ("isc", "voc", "imp", "vmp")
    }
    datasheet |= {
        "cells": int(module["N_s"]) // (2 if half_cut else 1),
        "isc_per_kelvin": module["alpha_sc"] / module["I_sc_ref"],
        "voc_per_kelvin": module["beta_oc"] / module["V_oc_ref"],
    }
    curve, reference = (*measured(lost, *today), *read), (*measured(0, *then), *then)
    return Trial(fault, datasheet, modules, strings, curve, reference)


def _array(module, cec, irradiance, temperature, lost, blocking):
    """`lost` groups of the first string's first module are shorted."""
    own = {name: module[name] for name in _PARAMETERS}
    model = pvsystem.calcparams_cec if cec else pvsystem.calcparams_desoto
    own |= {"Adjust": module["Adjust"]} if cec else {}
    diodes = np.broadcast_arrays(*model(irradiance, temperature, **own))
    most = diodes[0].max()
    amperes = most * np.concatenate([1 - np.linspace(0, 1, 200) ** 3, -np.linspace(0.02, 1.5, 40)])
    groups = pvsystem.v_from_i(amperes, *(values[..., None] for values in diodes)) / _GROUPS
    counts = np.full(irradiance.shape, _GROUPS)
    counts[0, 0] -= lost
    strings = (groups.clip(-_BYPASS_V) * counts[..., None]).sum(axis=1)
    volts = np.linspace(0, strings[:, 200].max(), 1500)
    each = np.array([np.interp(volts, string, amperes) for string in strings])
    total = (each.clip(0) if blocking else each).sum(axis=0)
    kept = np.concatenate([[True], total[:-1] > 0])
    return volts[kept], total[kept]
