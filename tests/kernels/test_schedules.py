import numpy as np
import pytest
import twins

import hybridsim


def test_rates_and_holds_make_knots_and_the_duration():
    schedule = {"values": [3.6, 3.0, 3.0, 3.3], "rate": 0.005, "hold": [50, 0, 10, 5]}
    config = hybridsim.read_config({"schedule": {"K_x": schedule}})
    times, values = config.schedule.K_x.knots
    assert (times, values) == ([0, 50, 170, 180, 240, 245], [3.6, 3.6, 3.0, 3.0, 3.3, 3.3])
    assert config.duration == 245


@pytest.mark.filterwarnings("ignore:Nothing is drawn at random")
def test_all_four_parameters_against_the_twin(sweep):
    varying = {
        "K": ([0, 3], [6, 9]),
        "K_x": ([1, 2, 2.5, 6], [3.0, 3.5, 3.5, 2.8]),
        "K_theta": ([0.7, 4], [10, 14]),
        "eta": ([0, 5.3], [1.5, 1.2]),
    }
    omega, theta, beta = [4.0, 5.0, 5.5, 8.0], [0, 0.3, 0.6, 0.9], [0, 0.7]
    results = sweep(
        threads=1,
        replicas=60,  # enough for some to follow others in a batch
        model={"frequencies": omega, "phase_lags": beta, "tau": 2},
        initial={"theta": theta, "x": 0.1},
        schedule={name: {"times": t, "values": v} for name, (t, v) in varying.items()},
        time={"duration": 7, "dt": 0.002},
        series={"replicas": 1},
    )
    system, state = hybridsim.System(omega, beta, tau=2), hybridsim.State(theta, 0.1, 6)
    theta, x, k, r_x = twins.integrate(system, state, 7, varying)
    series = results.series(0, 1)
    assert len(r_x) > 10
    assert series[["r_theta", "mean_x", "k"]][-1].tolist() == pytest.approx(
        [abs(np.exp(1j * theta).mean()), x.mean(), k], abs=1e-5
    )
    assert series["K_x"] == pytest.approx(np.interp(series["t"], *varying["K_x"]))
    assert len(set(results.replicas()["final_k"])) == 1


def test_a_hysteresis_loop_across_an_ensemble(sweep):
    results = sweep(
        replicas=4,
        model={"N": 5000, "frequencies": {"sampling": "quantile"}},
        schedule={"K_x": {"values": [3.6, 3.0, 3.6], "hold": 20}},
        sweep={"schedule.K_x.rate": [0.005, 0.0025]},
    )
    assert [point["time.duration"] for point in results.points()] == [300, 540]
    for point, rate in enumerate([0.005, 0.0025]):
        found = results.transitions(point)
        expected = [(replica, *pair) for replica in range(4) for pair in ((1, 2), (2, 1))]
        assert found[["replica", "from_state", "to_state"]].tolist() == expected
        down, up = found[::2], found[1::2]
        assert down["K_x"] == pytest.approx(3.6 - rate * (down["t"] - 20))
        assert down["K_x"] == pytest.approx([3.10] * 4, abs=0.03)
        assert up["K_x"] == pytest.approx([3.31] * 4, abs=0.06)
        assert np.all(found["eta"] == 1.5)
    assert len(results.transitions()) == 16


def test_the_step_allows_for_the_largest_K(sweep):
    results = sweep(replicas=1, schedule={"K": {"values": [6, 60], "times": [0, 10]}})
    assert results.points()[0]["time.dt"] == 0.005


def test_a_schedule_cut_short_warns(sweep):
    with pytest.warns(hybridsim.HybridsimWarning, match="before its schedule"):
        sweep(replicas=1, schedule={"eta": {"values": [1, 2], "rate": 0.01}}, time={"duration": 10})
