"""`kalman`, with a reference and no settings, on our plant, a second model and OpenFAST."""

from faultlab.detectors.turbine.kalman import Kalman

from ..independent import scoring
from ..independent.turbine_cases import FAULTS, SOURCES, TUNED_ON, case

FIRST_SEED = 5000
HEALTHY_RUNS, RUNS_PER_FAULT = 50, 12
ROLES = dict.fromkeys(SOURCES, "held out") | dict.fromkeys(TUNED_ON, "tuned on")
ROLES["our plant"] = "ours"


def trials(sources=SOURCES, first=FIRST_SEED, healthy=HEALTHY_RUNS, each=RUNS_PER_FAULT):
    """Every other run has only the wind's speed, except where the fault is one of torque."""
    detector = Kalman()
    runs = [None] * healthy + [fault for fault in FAULTS for _ in range(each)]
    for source in sources:
        for seed, fault in enumerate(runs, first):
            drive = "wind_speed" if seed % 2 and fault != "torque" else "rotor_torque"
            if made := case(source, fault, seed, drive):
                yield scoring.trial(detector, made, source, fault, FAULTS.get(fault))


def tables():
    done, (ours, *others) = list(trials()), SOURCES
    yield "turbine-independent", scoring.by_source(done, ROLES)
    columns = {"Our plant": [ours], "Others": others}
    yield "turbine-faults", scoring.by_fault(done, columns, "s", 1)
    yield "turbine-failures", scoring.failures(done)
