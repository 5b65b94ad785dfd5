"""N = .inf: the Ott–Antonsen system."""

import math

import numpy as np
import pytest
import twins

import hybridsim

START = {"r_theta": 0.7, "psi": 0.4, "k": 4, "x": -1}


@pytest.mark.parametrize("tau", [25, 0.5])
@pytest.mark.parametrize("beta", [[0.0], [0.0, 0.5, 1.0, 2.0, 3.0, -1.0]])
def test_against_the_papers_reduced_equations(sweep, tau, beta):
    model = {"N": math.inf, "tau": tau, "frequencies": {"width": 0.8}, "phase_lags": beta}
    time, series = {"duration": 7, "dt": 0.002}, {"replicas": 0}
    last = sweep(replicas=1, model=model, initial=START, time=time, series=series).series(0, 0)[-1]
    system, state = hybridsim.System([5, 5], beta, tau=tau), hybridsim.State([0.7, 0.4], -1, 4)
    (r_theta, psi), x, k, r_x = twins.integrate(system, state, 7, width=0.8)
    assert len(r_x) > 2
    assert [last["r_theta"], np.sin(last["psi"]), last["mean_x"], last["k"]] == pytest.approx(
        [r_theta, np.sin(psi), x.mean(), k], abs=1e-6
    )


@pytest.mark.parametrize("initial", [START, "S-P", "random"])
@pytest.mark.parametrize("law", ["lorentzian", "normal"])
def test_it_is_the_limit_of_a_large_run(sweep, initial, law):
    model = {"tau": 2, "frequencies": {"distribution": law, "sampling": "quantile"}}
    config = {
        "model": model,
        "initial": initial,
        "time": {"duration": 8},
        "series": {"replicas": 0},
    }
    results = sweep(replicas=1, sweep={"N": [100_000, math.inf]}, **config)
    finite, infinite = results.series(0, 0), results.series(1, 0)
    assert finite["r_theta"] == pytest.approx(infinite["r_theta"], abs=0.02)
    assert finite["k"] == pytest.approx(infinite["k"], abs=0.1)
    assert [repr(row["N"]) for row in results.points()] == ["100000", "inf"]
    hybridsim.run(results.config, results.path)


def test_free_normal_frequencies_lose_their_order_as_a_gaussian(sweep):
    model = {"N": math.inf, "K": 0, "frequencies": {"distribution": "normal", "width": 0.7}}
    start, time = {"r_theta": 0.9, "k": 0}, {"duration": 30}
    run = sweep(replicas=1, model=model, initial=start, time=time, series={"replicas": 0})
    series = run.series(0, 0)
    assert series["r_theta"] == pytest.approx(
        0.9 * np.exp(-((0.7 * series["t"]) ** 2) / 2), abs=1e-4
    )
