import numpy as np
import pytest
from scipy import optimize, stats

import hybridsim
from hybridsim.analysis.rates import estimate_rates
from hybridsim.analysis.rows import size_series
from hybridsim.analysis.scaling import MODELS, fit, scaling_rows
from hybridsim.model.records import SUMMARY

SIZES = np.array([50, 100, 200, 400, 800, 1600])
LAWS = {
    "exponential": 0.05 * np.exp(-0.008 * SIZES),
    "power law": 30 * SIZES**-1.7,
    "bump": np.array([1, 3, 4, 2, 0.1, 0.01]) * 0.01,
}


def fits(rate, experiments=1, replicas=150):
    """Records for ensembles in which a third of the replicas are frozen, and the rest differ."""
    random, shape = np.random.default_rng(0), (experiments, len(SIZES), replicas)
    speed = random.exponential(1.5, shape) * (random.random(shape) < 2 / 3)
    rows = np.zeros(speed.size, SUMMARY)
    rows["point"] = np.arange(speed.size) // replicas
    rows["exposure"][:, 1] = 1000
    rows["count"][:, 1, 2] = random.poisson(speed * rate[:, None] * 1000).ravel()
    labels = [{"N": int(N), "M": int(N), "K_x": i} for i in range(experiments) for N in SIZES]
    return list(scaling_rows(labels, estimate_rates(lambda: [rows], len(labels)), 1))


@pytest.mark.parametrize(
    ("law", "verdict"),
    [("exponential", "only the exponential"), ("power law", "only the power"), ("bump", "neither")],
)
def test_the_verdict(law, verdict):
    assert [row["note"].startswith(verdict) for row in fits(LAWS[law])] == [True, True]


@pytest.mark.parametrize(
    ("law", "c", "amplitude"), [("exponential", 0.008, 0.05), ("power law", 1.7, 30)]
)
def test_intervals_cover_and_a_true_model_is_seldom_rejected(monkeypatch, law, c, amplitude):
    monkeypatch.setattr("hybridsim.analysis.scaling.MODELS", {law: MODELS[law]})
    rows = fits(LAWS[law], 200)
    for name, truth in (("c", c), ("amplitude", amplitude)):
        assert (
            0.91
            < np.mean([row[f"{name}_low"] < truth < row[f"{name}_high"] for row in rows])
            < 0.99
        )
    assert np.mean([row["p_value"] < 0.01 for row in rows]) < 0.04


def test_against_a_plain_likelihood_with_empty_sizes():
    x, events, exposure = np.arange(5.0), np.array([40.0, 22, 9, 0, 0]), np.full(5, 100.0)

    def misfit(log_amplitude, c):
        return -2 * stats.poisson.logpmf(events, exposure * np.exp(log_amplitude - c * x)).sum()

    best, found = optimize.minimize(lambda p: misfit(*p), [0, 1]), fit(x, events, exposure)
    assert (np.log(found.amplitude), found.c) == pytest.approx(best.x, abs=1e-4)
    assert found.deviance == pytest.approx(
        best.fun + 2 * stats.poisson.logpmf(events, events).sum()
    )
    for c in (found.c_low, found.c_high):
        profile = optimize.minimize_scalar(misfit, args=(c,)).fun
        assert profile - best.fun == pytest.approx(stats.chi2.ppf(0.95, 1))
    assert found.c > fit(x[:3], events[:3], exposure[:3]).c + 0.2


def test_which_points_form_a_series():
    with_M = [{"N": N, "M": M} for M in (5, 9) for N in (20, 10, np.inf)]
    assert size_series(with_M) == [({"M": 5}, [1, 0]), ({"M": 9}, [4, 3])]
    paired = [{"N": N, "M": N, "time.duration": 9 * N} for N in (10, 20)]
    assert size_series(paired) == [({}, [0, 1])]


def test_fluctuations_fall_as_the_root_of_N(sweep):
    axis, time = {"N": [200, 400, 800, 1600]}, {"duration": 550, "burn_in": 50}
    rows = sweep(replicas=30, model={"K_x": 4}, time=time, sweep=axis).fluctuations()
    assert [(row["N"], row["state"], row["replicas"]) for row in rows] == [
        (N, "S-On", 30) for N in axis["N"]
    ]
    assert rows[0]["exponent"] == pytest.approx(-0.5, abs=0.05)
    assert 0 < rows[0]["exponent_high"] - rows[0]["exponent_low"] < 0.15


def test_fluctuations_include_the_oscillators_too_fast_for_the_step(sweep):
    model = {"N": 400, "K_x": 4, "frequencies": {"sampling": "quantile"}}
    results = sweep(replicas=1, model=model, time={"duration": 8000, "burn_in": 50})
    plain = hybridsim.replay(results, 0, 0).series["r_theta"][1000:].std()
    assert results.replicas()["std_r_theta"][0] == pytest.approx(plain, rel=0.015)
