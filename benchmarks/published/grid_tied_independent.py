"""`eso-adaptive`, with a reference and no settings, on our plant and on switched converters."""

from faultlab.detectors.grid_tied.eso_adaptive import EsoAdaptive

from ..independent import scoring
from ..independent.converter_cases import DESIGNS, FAULTS, RUNS_PER_REFERENCE, TUNED_ON, case

FIRST_SEED = 2000
HEALTHY_RUNS = {"ours": 50, "tuned on": 50, "held out": 125}
FAULTY_RUNS = 10 * len(FAULTS)
ROLES = {
    source: "held out" if source not in TUNED_ON else "tuned on" if design else "ours"
    for source, design in DESIGNS.items()
}


def trials():
    detector, faults = EsoAdaptive(), list(FAULTS)
    for source, role in ROLES.items():
        runs = [None] * HEALTHY_RUNS[role] + [faults[n % len(faults)] for n in range(FAULTY_RUNS)]
        for seed, fault in enumerate(runs, FIRST_SEED * RUNS_PER_REFERENCE):
            name = fault and FAULTS[fault][1]
            yield scoring.trial(detector, case(source, fault, seed), source, fault, name)


def tables():
    done, (ours, *others) = list(trials()), DESIGNS
    yield "grid-tied-independent", scoring.by_source(done, ROLES)
    columns = {"Our plant": [ours], "Switched": others}
    yield "grid-tied-faults", scoring.by_fault(done, columns, "ms", 1e3)
    yield "grid-tied-failures", scoring.failures(done)
