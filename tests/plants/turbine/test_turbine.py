import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from faultlab.plants.turbine.model import Parameters, aerodynamic_torque, linear
from faultlab.plants.turbine.scenario import Event, Hardware, Operation
from faultlab.plants.turbine.simulation import Simulation
from faultlab.signals import InputError

QUIET = Hardware(speed_noise=0, pitch_noise=0)
WINDY = Operation(mode="closed_loop")


def plant(operation=WINDY, *events, hardware=QUIET, seconds=20, seed=1, **turbine):
    events = [Event(**event) for event in events]
    return Simulation(Parameters(**turbine), hardware, operation, events, 100, seconds, seed)


def test_the_modes_are_the_shafts_and_the_actuators():
    torsion = np.sqrt(2.7e9 * (1 / 55e6 + 0.97 / (390 * 95**2)))
    poles = np.linalg.eigvals(linear(Parameters()).a)
    assert sorted(poles.imag)[-2:] == pytest.approx([11.11 * 0.8, torsion], rel=1e-4)
    assert sorted(poles.real) == pytest.approx([-6.666] * 2 + [-0.055] * 2 + [-0.0072], rel=0.01)


def test_the_power_coefficient_peaks_where_it_is_known_to():
    ratios = np.linspace(4, 14, 1001)
    speeds = ratios * 10 / 57.5
    power = aerodynamic_torque(10.0, speeds, 0.0, 57.5, 1.225) * speeds
    cp = power / (0.5 * 1.225 * np.pi * 57.5**2 * 10**3)
    assert (cp.max(), ratios[cp.argmax()]) == pytest.approx((0.48, 8.1), abs=0.011)


def test_a_torque_fault_follows_the_papers_equations_solved_by_scipy():
    fault = {"fault": "torque_offset", "size": 2000, "ramp": 0.1}
    run = plant(Operation(), fault).advance(300)

    def slopes(t, x):
        rotor, generator, twist = x
        shaft = 2.7e9 * twist + 775.49 * (rotor - generator / 95)
        torque = 30000 + 2000 * min(t / 0.1, 1)
        return [
            (run["rotor_torque"][0] - shaft - 7.11 * rotor) / 55e6,
            (0.97 * shaft / 95 - 45.6 * generator - torque) / 390,
            rotor - generator / 95,
        ]

    start, time = [162 / 95, 162, (30000 + 45.6 * 162) * 95 / 0.97 / 2.7e9], np.arange(300) / 100
    wanted = solve_ivp(slopes, (0, 3), start, "DOP853", time, rtol=1e-11, atol=1e-14).y
    assert np.ptp(wanted[1]) > 0.5
    assert run["generator_speed"] == pytest.approx(wanted[1], abs=1e-4)
    assert run["true_twist"] == pytest.approx(wanted[2], rel=1e-4)


def test_the_fixed_point_is_a_balance():
    assert np.ptp(plant(Operation()).advance(2000)["generator_speed"]) < 1e-9


def test_pitch_holds_rated_speed_in_a_gale_and_rests_in_a_breeze():
    gale = plant(WINDY).advance(30_000)
    assert gale["generator_speed"].mean() == pytest.approx(162, abs=1)
    assert gale["pitch"].std() > 1
    breeze = plant(Operation(mode="closed_loop", wind_speed=8)).advance(30_000)
    assert not breeze["pitch_demand"].any()
    assert 80 < breeze["generator_speed"].mean() < 120
    demanded = 30000 * (breeze["generator_speed"] / 162) ** 2
    assert breeze["torque_demand"] == pytest.approx(demanded, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"fault": "pitch_stuck", "value": 5}, lambda true, _: 5 + 0 * true),
        ({"fault": "pitch_scaled", "factor": 1.2}, lambda true, _: 1.2 * true),
        ({"fault": "rotor_speed_stuck", "value": 1.4}, lambda true, _: 1.4 + 0 * true),
        ({"fault": "rotor_speed_scaled", "factor": 1.1}, lambda true, _: 1.1 * true),
        (
            {"fault": "pitch_offset", "size": 2, "waves": [{"amplitude": 1, "frequency": 3}]},
            lambda true, age: true + 2 + np.sin(3 * age),
        ),
    ],
)
def test_a_sensor_fault_changes_its_reading_while_it_lasts(fault, expected):
    run = plant(WINDY, {**fault, "at": 1, "duration": 2}).advance(400)
    sensor = fault["fault"].rpartition("_")[0]
    true = run[f"true_{sensor}"]
    wanted = true.copy()
    wanted[101:301] = expected(true[101:301], np.arange(1, 201) / 100)
    assert run[sensor] == pytest.approx(wanted)
    assert run[f"true_{sensor.removeprefix('rotor_')}_fault"] == pytest.approx(wanted - true)


def test_weibull_levels_have_the_laws_mean_and_stay_below_the_stated_peak():
    fault = {"fault": "torque_offset", "size": 1200, "weibull": 8}
    levels = plant(Operation(), fault, seconds=900).advance(90_000)["true_torque_fault"][100::100]
    assert (levels.mean(), levels.std()) == pytest.approx((1130, 168), abs=15)
    assert levels.max() <= Event(**fault).peak


@given(st.lists(st.integers(1, 150), min_size=1, max_size=5), st.sampled_from([None, 1.0]))
def test_how_a_run_is_cut_up_changes_nothing(counts, hold):
    def new():
        fault = {"fault": "torque_offset", "at": 0.3, "size": 900, "weibull": 4}
        return plant(WINDY, fault, hardware=Hardware(noise_hold=hold))

    whole, cut = new().advance(sum(counts)), new()
    pieces = [cut.advance(count) for count in counts]
    for name, values in whole.items():
        assert np.array_equal(np.concatenate([piece[name] for piece in pieces]), values), name


def test_a_shaft_too_stiff_to_simulate_is_refused():
    with pytest.raises(InputError, match="too fast to simulate"):
        plant(generator_inertia=1e-4)
