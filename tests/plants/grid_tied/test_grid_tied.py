import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from converters import HARSH, HEALTHY, changed, record
from faultlab.plants.grid_tied.converter import Circuit, Flaws, Tracking, simulate
from faultlab.plants.grid_tied.surroundings import Sun, array_current
from faultlab.signals.measure import harmonics

FLAWED = HARSH._replace(pv_wander=0.0, noise=0.0)


@pytest.mark.parametrize("flaws", [Flaws(), FLAWED], ids=["ideal", "flawed"])
def test_it_agrees_with_solve_ivp_on_the_same_duties_through_a_step_of_everything(flaws):
    changes = {"pv_voltage": 53.0, "grid_voltage": 180.0, "filter_inductance": 7e-3}
    run = record((0.003005, changes), flaws=flaws, duration=0.02, rate=200e3, noise=0.0)
    ours = np.array([run[name] for name in ("i_pv", "v_bus", "i_grid")])

    def slopes(t, x, u1, u2, v_pv, v_grid, lf):
        angle = 100 * np.pi * t
        wave = np.sin(angle * np.array([1, 3, 5])) @ [1, flaws.third_harmonic, flaws.fifth_harmonic]
        m = 2 * u2 - 1 - 2 * flaws.dead_time * 20e3 * np.tanh(x[2] / 0.2)
        return [
            (v_pv - 0.1 * x[0] - (1 - u1) * x[1]) / 5e-3,
            ((1 - u1) * x[0] - m * x[2]) / 1e-3,
            (m * x[1] - 0.2 * x[2] - np.sqrt(2) * v_grid * wave) / lf,
        ]

    # The duties change at every tenth sample from the ninth on, and the step is at sample 601.
    edges = sorted({*range(9, len(run), 10), 601})
    x, worst = ours[:, 9], np.zeros(3)
    for first, last in zip(edges, edges[1:], strict=False):
        rest = (120, 240, 10e-3) if first < 601 else (53, 180, 7e-3)
        inputs = (run["duty_boost"][first + 1], run["duty_bridge"][first + 1], *rest)
        span = (first * run.dt, last * run.dt)
        x = solve_ivp(slopes, span, x, args=inputs, rtol=1e-9, atol=1e-9).y[:, -1]
        worst = np.maximum(worst, np.abs(x - ours[:, last]))
    assert np.ptp(ours[0]) > 2
    assert worst.max() < 1e-3


@settings(max_examples=12)
@given(
    st.tuples(*[st.floats(0.9, 1.1)] * 5),
    st.floats(50, 150),
    st.floats(110, 380),
    st.floats(0, 6.3),
)
def test_energy_balances_and_the_bus_holds(factors, pv_voltage, grid_voltage, phase):
    circuit = Circuit(*np.multiply(Circuit(), factors))
    first = changed(HEALTHY, -0.5, phase=phase, **circuit._asdict())
    step = changed(first, 0.05, pv_voltage=pv_voltage, grid_voltage=grid_voltage)
    s = simulate(Circuit(), Flaws(), [first, step], 0.0, 1e-5, 20_000)
    losses = (
        circuit.boost_resistance * s["i_pv"] ** 2 + circuit.filter_resistance * s["i_grid"] ** 2
    )
    net = s["v_pv"] * s["i_pv"] - s["v_grid"] * s["i_grid"] - losses
    stored = circuit.bus_capacitance * s["v_bus"] ** 2 / 2
    stored += circuit.boost_inductance * s["i_pv"] ** 2 / 2
    stored += circuit.filter_inductance * s["i_grid"] ** 2 / 2
    drawn = np.sum(s["v_pv"] * s["i_pv"]) * 1e-5
    assert abs(np.sum(net[1:] + net[:-1]) * 5e-6 - (stored[-1] - stored[0])) < 1e-4 * drawn
    assert 575 < s["v_bus"].min() < s["v_bus"].max() < 625


@pytest.mark.parametrize("hertz", [48.0, 50.0, 52.0])
@pytest.mark.parametrize("phase", [0.0, np.pi])
def test_the_pll_finds_a_grid_of_any_angle_and_frequency(hertz, phase):
    sources = HEALTHY.sources._replace(frequency=hertz, phase=phase)
    run = record(first=HEALTHY._replace(sources=sources), duration=0.25, noise=0.0)
    volts, amperes = (harmonics(run[name], run.dt, hertz, 1)[0] for name in ("v_grid", "i_grid"))
    assert abs(np.angle(amperes / volts, deg=True)) < 3
    assert abs(volts * amperes) / 2 == pytest.approx(120 * 8 - 6.4 - 3.1, rel=0.005)


def test_it_holds_back_the_pv_current_while_the_grid_is_away():
    run = record((0.1, {"grid_voltage": 0.0}), (0.4, {"grid_voltage": 240.0}), duration=0.9)
    assert run["v_bus"].max() < 680 and np.abs(run["i_grid"]).max() < 25
    assert run.window(0.35, 0.4)["i_pv"].mean() < 1
    assert run.window(0.8)["i_pv"].mean() == pytest.approx(8, abs=0.05)


def test_a_disconnected_converter_draws_nothing():
    run = record(first=HEALTHY._replace(running=False), duration=0.05, noise=0.0)
    assert not run["i_pv"].any() and not run["i_grid"].any()
    assert run["v_grid"].max() == pytest.approx(240 * np.sqrt(2), rel=1e-4)


def test_an_lcl_filter_takes_its_capacitors_current_and_the_devices_their_drop():
    def run(**flaws):
        s = simulate(Circuit(), Flaws(**flaws), [HEALTHY], 0.0, 1e-5, 10_000)
        volts, amperes = (harmonics(s[name], 1e-5, 50, 1)[0] for name in ("v_grid", "i_grid"))
        return volts * amperes.conjugate() / 2

    plain = run()
    lcl = run(filter_capacitance=5e-6)
    assert (lcl - plain).imag == pytest.approx(100 * np.pi * 5e-6 * 240**2, rel=0.05)
    lost = 1.5 * (8 + 2 * 0.9 * plain.real / 240)
    assert (plain - run(device_drop=1.5)).real == pytest.approx(lost, rel=0.05)


def test_the_tracker_stays_near_the_arrays_peak_as_the_sun_falls():
    awkward = Tracking(680e-6, 1.0, 0.03), Sun(0.2, 0.5, 0.1)
    s = simulate(Circuit(), Flaws(), [HEALTHY], 0.0, 1e-3, 2000, 0, *awkward)
    for part, sun in (slice(500), 1.0), (slice(1500, None), 0.2):
        peak = max(v * array_current(v, (120.0, 8.0), sun) for v in np.arange(90.0, 140.0, 0.1))
        assert 0.99 * peak < np.mean((s["v_pv"] * s["i_pv"])[part]) < 1.005 * peak
        assert 1.5 < np.ptp(s["v_pv"][part]) < 6
