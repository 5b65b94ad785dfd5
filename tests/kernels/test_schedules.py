import numpy as np
import pytest
import twins

import hybridsim
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.network import Networked
from hybridsim.sweeps.sweep import plan_sweep


def test_rates_and_holds_make_knots_and_the_duration():
    schedule = {"values": [3.6, 3.0, 3.0, 3.3], "rate": 0.005, "hold": [50, 0, 10, 5]}
    config = hybridsim.read_config({"schedule": {"K_x": schedule}})
    times, values = config.schedule.K_x.knots
    assert (times, values) == ([0, 50, 170, 180, 240, 245], [3.6, 3.6, 3.0, 3.0, 3.3, 3.3])
    assert config.duration == 245


VARYING = {
    "K": ([0, 3], [6, 9]),
    "K_x": ([1, 2, 2.5, 6], [3.0, 3.5, 3.5, 2.8]),
    "K_theta": ([0.7, 4], [10, 14]),
    "eta": ([0, 5.3], [1.5, 1.2]),
}
OMEGA = [4.0, 5.0, 5.5, 8.0, 3.5, 4.5, 5.2, 6.0, 6.5]
THETA, BETA = np.linspace(0, 0.9, len(OMEGA)).tolist(), [0, 0.7]
DURATION, DT = 7, 0.002
# Each step rounds a phase at random by about a single's epsilon. The mean over nine oscillators
# divides that by 3, and x multiplies it by K_theta over the frequency, which is at most about 3.
SINGLE_ROUNDING = np.finfo("f4").eps * np.sqrt(DURATION / DT)


@pytest.fixture(scope="module")
def twin():
    """The final r_theta, mean of x, and k."""
    system, state = hybridsim.System(OMEGA, BETA, tau=2), hybridsim.State(THETA, 0.1, 6)
    theta, x, k, r_x = twins.integrate(system, state, DURATION, VARYING)
    assert len(r_x) > 10
    return [abs(np.exp(1j * theta).mean()), x.mean(), k]


# A matrix of ones is the same model, but it takes the network kernel.
@pytest.mark.filterwarnings("ignore:Nothing is drawn at random")
@pytest.mark.parametrize(
    ("kernel", "layers"),
    [
        ("plain", {}),
        ("fast", {}),
        ("network", {"oscillators": np.ones((9, 9))}),
        ("network", {"switches": np.ones((2, 2))}),
    ],
)
def test_all_four_parameters_against_the_twin(sweep, twin, kernel, layers):
    config = {
        "replicas": 60,  # enough for some to follow others in a batch
        "numerics": "fast" if kernel == "fast" else "plain",
        "model": {"frequencies": OMEGA, "phase_lags": BETA, "tau": 2, "network": layers},
        "initial": {"theta": THETA, "x": 0.1},
        "schedule": {name: {"times": t, "values": v} for name, (t, v) in VARYING.items()},
        "time": {"duration": DURATION, "dt": DT},
        "series": {"replicas": 1},
    }
    (point,) = plan_sweep(config).points
    assert isinstance(engine_of(point.settings), Networked) == (kernel == "network")
    assert point.settings.fast == (kernel == "fast")
    results = sweep(threads=1, **config)
    series, tolerance = results.series(0, 1), 1e-5 + SINGLE_ROUNDING * (kernel == "fast")
    found = series[["r_theta", "mean_x", "k"]][-1].tolist()
    assert found == pytest.approx(twin, abs=tolerance)
    assert series["K_x"] == pytest.approx(np.interp(series["t"], *VARYING["K_x"]))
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
    assert results.points()[0]["time.dt"] == 0.008


def test_a_schedule_cut_short_warns(sweep):
    with pytest.warns(hybridsim.HybridsimWarning, match="before its schedule"):
        sweep(replicas=1, schedule={"eta": {"values": [1, 2], "rate": 0.01}}, time={"duration": 10})
