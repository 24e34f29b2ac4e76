import numpy as np
import pytest

from bridges import HARD_FAULTS, TABLE_2, ngspice, nrmse, simulated
from faultlab.plants.h_bridge.bridge import simulate
from faultlab.plants.h_bridge.parts import HEALTHY, Circuit, Drive, Stage, with_fault
from faultlab.signals.measure import rms
from support import peer


@pytest.mark.parametrize(
    ("fault", "drive"),
    [
        *((fault, Drive()) for fault in (None, *HARD_FAULTS)),
        ("s3_open", Drive(400, frequency=60, carrier=8e3, dead_time=1e-6, unipolar=True)),
    ],
)
def test_it_agrees_with_ngspice(fault, drive):
    peer("ngspice")
    theirs, ours = (
        ngspice(Circuit(), drive, fault, step=2e-7 if drive.unipolar else 1e-6),
        simulated(Circuit(), drive, fault, duration=0.02),
    )
    assert nrmse(ours["v_out"], theirs["v_out"]) < 0.005
    assert nrmse(ours["i_dc"], theirs["i_dc"]) < 0.01


def test_the_published_rms_column():
    ours = [rms(simulated(Circuit(), Drive(carrier=1e3 * k))["v_out"]) for k in range(1, 21)]
    assert ours == pytest.approx(TABLE_2, abs=0.05)


@pytest.mark.parametrize(
    ("mode", "value", "shift"),
    [
        ("late", 2e-6, -12.7 * 2e-6 * 20e3 / 2),  # volt-seconds lost in each positive pulse
        ("resistive", 11, -0.2 * 1.07 * 0.9 / 4),  # extra ohms times the mean of current and duty
        ("lost_pulses", 0.05, -12.7 * 0.05 * (0.25 + 0.9 / (2 * np.pi))),
    ],
)
def test_incipient_faults_shift_the_mean_as_hand_sums_say(mode, value, shift):
    drive = Drive(modulation_index=0.9)
    stages = [Stage(-0.02, drive), Stage(0.1, drive, with_fault(HEALTHY, 1, mode, value))]
    output = simulate(Circuit(), stages, 0.0, 5e-6, 120_000)["v_out"]
    assert abs(output[:20_000].mean()) < 1e-3
    assert output[20_000:].mean() == pytest.approx(shift, rel=0.15)
