"""`iv-match` on shorted modules and diodes: pvlib's strings and our own plant, side by side."""

from collections import Counter
from dataclasses import replace

import numpy as np

from faultlab.detectors.pv_array.iv_match import IvMatch
from faultlab.plants.pv_array.array import Field
from faultlab.plants.pv_array.module import Datasheet
from faultlab.signals import Capture
from pv_curves import sampled

from ..independent.pvlib_strings import FAULTS, trial
from ..manual import markdown
from ._rates import bounded

COUNT, LENGTHS = 90, (6, 12, 20)


def captured(volts, amperes, irradiance, temperature):
    readings = {"irradiance": irradiance, "temperature": temperature}
    return replace(Capture.of(1.0, v_pv=volts, i_pv=amperes), readings=readings)


def on_our_plant(case, number):
    """The same modules and readings, with the same kind of error in them."""
    random, module = np.random.default_rng(number), Datasheet(**case.datasheet).module()

    def measured(irradiance, temperature, **lost):
        field = Field.uniform(module, case.modules, case.strings, irradiance, temperature)
        sweep = sampled(field.mismatched(0.01).shorted(**lost).curve(), random, 0.002, 150)
        return sweep["v_pv"], sweep["i_pv"]

    read, then = case.curve[2:], case.reference[2:]
    lost = {"modules": case.fault == "module_short", "diodes": case.fault == "bypass_short"}
    curve = measured(read[0] * random.normal(1, 0.02), read[1] + random.normal(0, 2), **lost)
    return case._replace(curve=(*curve, *read), reference=(*measured(*then), *then))


def answer(case, by_datasheet, **settings):
    module = case.datasheet if by_datasheet else None
    detector = IvMatch(module=module, modules=case.modules, strings=case.strings, **settings)
    baseline = [] if by_datasheet else [captured(*case.reference)]
    findings = detector.examine(captured(*case.curve), baseline).findings
    return findings[0].fault if findings else "healthy"


def rows():
    for label, by_datasheet, ours, within in (
        ("pvlib, measured reference", False, False, False),
        ("pvlib, datasheet", True, False, False),
        ("pvlib, measured reference, errors bounded", False, False, True),
        ("Ours, measured reference", False, True, False),
    ):
        settings = {"temperature_error": 1.2} if within else {}
        for modules in LENGTHS:
            said = Counter()
            for number in range(100, 100 + COUNT):
                case = trial("reported", number, modules, within)
                case = on_our_plant(case, number) if ours else case
                said[case.fault, answer(case, by_datasheet, **settings)] += 1
            right = [bounded(said[fault, fault], COUNT // 3) for fault in FAULTS]
            errors = (f"{a} as {b} ({n})" for (a, b), n in said.most_common() if a != b)
            yield label, modules, *right, ", ".join(errors)


def tables():
    headings = ["Curves", "Modules", *(f"`{fault}` right" for fault in FAULTS), "The rest"]
    yield "pv-shorts", markdown(headings, rows())
