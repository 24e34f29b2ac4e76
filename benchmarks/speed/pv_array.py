"""A shaded panel's curve beside pvlib and PVMismatch, and fuzzy inference beside simpful."""

import contextlib
import io

import numpy as np
import simpful
from pvlib.singlediode import bishop88
from pvmismatch import PVcell, PVconstants, PVmodule
from pvmismatch.pvmismatch_lib.pvmodule import standard_cellpos_pat

from faultlab.detectors.pv_array.fuzzy_rules import INPUTS, RULES, SETS, RuleBase
from faultlab.plants.pv_array.array import Field
from faultlab.plants.pv_array.module import PRESETS

from ..race import race

PANEL = PRESETS["telidjane"]
FIELD, SHADE = Field.uniform(PANEL), 0.5


def our_pmax():
    return FIELD.shaded(SHADE, cells=1).curve().pmax


_JUNCTION = np.r_[np.linspace(-14.7, 0, 88, endpoint=False), 0.62 * np.linspace(0, 1, 176) ** 0.5]


def pvlib_pmax():
    """Its explicit `bishop88`, as its manual advises, at as many points as ours, interpolated."""
    cell = PANEL.cell
    amperes, volts, _ = bishop88(
        _JUNCTION,
        cell.photocurrent * np.array([[1], [1 - SHADE]]),
        cell.saturation_current,
        cell.series_resistance,
        cell.shunt_resistance,
        cell.diode_voltage,
        breakdown_factor=cell.avalanche_fraction,
        breakdown_voltage=cell.breakdown_voltage,
        breakdown_exp=cell.avalanche_exponent,
    )
    common = np.sort(amperes[(amperes >= 0) & (amperes <= cell.photocurrent)])
    lit, shaded = (np.interp(common, i[::-1], v[::-1]) for i, v in zip(amperes, volts, strict=True))
    return np.max(common * (np.maximum(17 * lit + shaded, -PANEL.bypass_voltage) + 54 * lit))


def pvmismatch_pmax():
    """Its cell has idealities of 1 and 2, so two diodes are fitted to our one around the knee."""
    junction, thermal = np.linspace(0.48, 0.6, 20), PANEL.cell.diode_voltage / 1.22
    ours = PANEL.cell.saturation_current * np.exp(junction / PANEL.cell.diode_voltage)
    terms = np.exp(np.outer(junction / thermal, [1, 0.5])) / ours[:, None]
    first, second = np.linalg.lstsq(terms, np.ones(len(ours)))[0]
    cell = PVcell(
        Rs=0.015,
        Rsh=9.0,
        Isat1_T0=first,
        Isat2_T0=second,
        Isc0_T0=5.09,
        aRBD=0.002,
        VRBD=-15.0,
        nRBD=3.4,
        pvconst=PVconstants(),
    )
    layout = standard_cellpos_pat(9, [2, 2, 2, 2])
    panel = PVmodule(layout, cell, cell.pvconst, Vbypass=-PANEL.bypass_voltage)

    def shade_one_cell():
        panel.setSuns(1 - SHADE, cells=[0])
        return panel.Pmod.max()

    return shade_one_cell


def simpful_system():
    with contextlib.redirect_stdout(io.StringIO()):
        system = simpful.FuzzySystem(operators=["AND_PRODUCT"], show_banner=False, verbose=False)
        for name, three in SETS.items():
            sets = [
                simpful.GaussianFuzzySet(*shape, term=term)
                for shape, term in zip(three, "smb", strict=True)
            ]
            system.add_linguistic_variable(name, simpful.LinguisticVariable(sets))
        for fault, rule in RULES.items():
            first, *rest = (f"({n} IS {t})" for n, t in zip(INPUTS, rule.split(), strict=True))
            for clause in rest:
                first = f"({first} AND {clause})"
            system.add_rules([f"IF {first} THEN (fault IS {fault})"])
    return system


def simpful_strengths(system, ratios):
    for name, ratio in zip(INPUTS, ratios, strict=True):
        system.set_variable(name, min(max(ratio, SETS[name][0][0]), SETS[name][2][0]))
    return system.get_firing_strengths()


def rows():
    def near(ours, theirs):
        return abs(ours / theirs - 1) < 0.02

    work = "Shaded 72-cell I-V curve"
    yield race(work, "pvlib's explicit `bishop88`", our_pmax, pvlib_pmax, near, None)
    yield race(work, "PVMismatch", our_pmax, pvmismatch_pmax(), near, 30)

    base, system = RuleBase.of(), simpful_system()
    many = np.random.default_rng(0).uniform(-0.1, 1.1, (500, 5)) * base.centres[:, 2]
    yield race(
        "Fuzzy inference on 500 sets of ratios",
        "simpful",
        lambda: base.strengths(many),
        lambda: [simpful_strengths(system, ratios) for ratios in many],
        np.allclose,
        100,
    )
    yield race(
        "Fuzzy inference on one set",
        "simpful",
        lambda: base.strengths(many[0]),
        lambda: simpful_strengths(system, many[0]),
        np.allclose,
        None,
    )
