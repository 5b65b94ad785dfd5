"""The theory against reference values, the paper's equations as written, and simulation."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import DATA

import hybridsim
from hybridsim.theory import InfiniteSystem

REFERENCE = json.loads((DATA / "theory.json").read_text())
QUANTILE = {"sampling": "quantile"}


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['phase_lags']}-{row['eta']}")
def test_reference_values(row):
    model = {key: row[key] for key in ("phase_lags", "eta", "K_x")}
    (predicted,) = hybridsim.theory.predict({"model": model})
    for key in ("K_x_1", "K_x_2", "K_x_3"):
        assert predicted[key] == pytest.approx(row[key], abs=1e-4)
    (stable,) = [state.r_x for state in InfiniteSystem(**model).solutions() if state.stable]
    assert stable == pytest.approx(row["r_x_stable"], abs=1e-4)
    eta_star = {"uniform": 2.211, "identical": 2.099}[row["phase_lags"]]
    assert predicted["eta_star"] == pytest.approx(eta_star, abs=5e-4)


LAWS = {
    "lorentzian": stats.cauchy(5, 1.5),
    "normal": stats.norm(5, 1.5),
    "uniform": stats.uniform(3.5, 3),
}


@pytest.mark.parametrize("name", LAWS)
def test_synchrony_solves_the_self_consistency_integral(name):
    system, density = (
        InfiniteSystem(frequencies={"distribution": name, "width": 1.5}),
        LAWS[name].pdf,
    )
    assert 2 / (np.pi * density(5)) == pytest.approx(system.K_0)
    assert system.r_theta(0.99 * system.K_0) == 0
    for k in system.K_0 * np.array([1.01, 2, 20]):
        H = k * system.r_theta(k)
        edge = math.asin(min(1, 1.5 / H))
        half = integrate.quad(
            lambda a, H=H: math.cos(a) ** 2 * density(5 + H * math.sin(a)),
            0,
            np.pi / 2,
            points=[edge],
        )[0]
        assert H > 0
        assert 2 * k * half == pytest.approx(1)


def residual(lags, r_x, K_x, eta, center):
    """F or G, as the paper writes them, for K = 6, K_theta = 10 and width 1."""
    U, V = K_x * r_x - eta, 10 * np.sqrt(1 - 2 / (6 * r_x)) / math.hypot(1, center)
    if lags == "uniform":
        return r_x - 0.5 - np.arcsin(U / V) / np.pi
    T = 2 * np.pi / center
    z_1 = -K_x * (r_x - (np.exp(-T * (1 - r_x)) - np.exp(-T)) / (1 - np.exp(-T)))
    z_2 = -K_x * (r_x - (1 - np.exp(-T * r_x)) / (1 - np.exp(-T)))
    return r_x - (np.pi + np.arcsin((U + z_2) / V) + np.arcsin((U + z_1) / V)) / (2 * np.pi)


@pytest.mark.parametrize("lags", ["uniform", "identical"])
def test_solutions_are_all_the_roots_of_F_and_G(lags):
    random, r_x, counts = np.random.default_rng(0), np.linspace(0.334, 0.9995, 100_000), []
    for eta, center, excess in [
        (1.5, 5, 0.3),
        *random.uniform((0.8, 3, -0.3), (2.4, 7, 0.5), (60, 3)),
    ]:
        K_x = 2 * eta + excess
        with np.errstate(invalid="ignore"):
            values = residual(lags, r_x, K_x, eta, center)
        roots = np.flatnonzero(values[:-1] * values[1:] < 0)
        model = {"phase_lags": lags, "K_x": K_x, "eta": eta, "frequencies": {"center": center}}
        found = InfiniteSystem(**model).solutions()
        assert [state.r_x for state in found] == pytest.approx(r_x[roots], abs=1e-4)
        assert [state.stable for state in found] == list(values[roots] < 0)
        counts.append(len(found))
    assert set(counts) >= {1, 2, 3}


def test_regions_in_the_papers_order():
    def regions(eta, couplings):
        config = {"model": {"eta": eta}, "sweep": {"K_x": couplings}}
        return "".join(row["region"] for row in hybridsim.theory.predict(config))

    assert regions(1.5, [2.9, 3.05, 3.2, 3.4]) == "ABCD"
    assert regions(1.8, [3.3, 3.5, 3.65, 3.8]) == "ADCD"
    assert regions(2.2, [3.7, 4.3]) == "AD"


@pytest.mark.parametrize("lags", ["uniform", "identical"])
def test_eta_star_ends_the_branch_and_scales_with_K_theta(lags):
    star = InfiniteSystem(phase_lags=lags).eta_star
    below, above = (InfiniteSystem(phase_lags=lags, eta=star + shift) for shift in (-0.002, 0.002))
    assert 0 < below.K_x_3 - below.K_x_2 < 1e-3
    assert above.K_x_2 is above.K_x_3 is None
    assert InfiniteSystem(phase_lags=lags, K_theta=25).eta_star == pytest.approx(2.5 * star)


@pytest.mark.parametrize(
    ("model", "unknown", "reason"),
    [
        ({"phase_lags": "normal"}, "K_x_2", "need identical lags"),
        ({"phase_lags": {"distribution": "uniform", "width": 1}}, "eta_star", "need identical"),
        ({"frequencies": [4, 5, 6]}, "K_0", "no density"),
        ({"noise": 0.1}, "K_x_low", "does not apply to noise"),
        ({"tau": 0.01}, "K_x_low", "stable at no K_x"),
        ({"frequencies": {"center": 0}}, "K_x_1", "does not turn"),
        ({"K": 2}, "K_x_1", "never synchronise"),
        ({"tau": math.inf}, "K_x_3", "does not adapt"),
        ({"K_theta": 0}, "eta_star", "K_theta = 0"),
        ({"eta": 2.5}, "K_x_2", "stable at no K_x"),
        ({"eta": -1}, "region", "no I-Off"),
        ({"K_x": 3.5}, "r_x_stable", "at this K_x"),
        ({"K": 3, "phase_lags": "uniform"}, "eta_star", "do not merge"),
    ],
)
def test_no_number_without_a_theory(model, unknown, reason):
    (row,) = hybridsim.theory.predict({"model": model})
    assert row[unknown] is None
    assert reason in row["note"]


def test_s_on_trajectory_and_density_in_a_large_system():
    N, theory = 20_000, InfiniteSystem(K_x=3.5)
    omega, beta = stats.cauchy(5).ppf((np.arange(N) + 0.5) / N), np.linspace(-np.pi, np.pi, 2000)
    run = hybridsim.simulate(
        hybridsim.System(omega, beta, K_x=3.5), hybridsim.State(np.zeros(N), 5, 6), 30
    )
    assert run.final.x == pytest.approx(theory.on_x(0, beta, run.psi[-1]), abs=0.01)
    assert theory.on_x(0.3, psi=1) == pytest.approx(theory.on_x(0, psi=1 + 5 * 0.3))
    counts, edges = np.histogram(run.final.x, 8, (0.8, 3.2))
    expected = theory.on_density((edges[1:] + edges[:-1]) / 2) * 0.3
    assert counts / len(beta) == pytest.approx(expected, rel=0.04)
    assert theory.on_density([-5, 9]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("frequencies", "lags", "K_x"),
    [
        ({}, "identical", 3.1),
        ({}, "uniform", 3.3),
        ({"distribution": "normal", "width": 1.6}, "identical", 3.3),
        ({"distribution": "uniform", "width": 2}, "uniform", 3.3),
    ],
)
def test_large_systems_sit_on_the_s_p_branch(sweep, frequencies, lags, K_x):
    model = {
        "N": 10_000,
        "M": 400,
        "K_x": K_x,
        "frequencies": frequencies | QUANTILE,
        "phase_lags": {"distribution": lags} | QUANTILE,
    }
    time = {"duration": 350, "burn_in": 200}
    (summary,) = sweep(replicas=1, model=model, initial="S-P", time=time).replicas()
    (state,) = [state for state in InfiniteSystem(**model).solutions() if state.stable]
    assert summary["mean_r_x"] == pytest.approx(state.r_x, abs=0.005)
    assert summary["mean_r_theta"] == pytest.approx(state.r_theta, abs=0.005)


@pytest.mark.parametrize("lags", ["uniform", "identical"])
@pytest.mark.parametrize(
    ("start", "values", "tau", "rate", "critical"),
    [
        ("S-On", [3.3, 3.05], 25, 4e-5, "K_x_1"),
        ("S-P", [3.05, 2.95], 25, 4e-6, "K_x_2"),
        ("S-P", [3.25, 3.4], 500, 2e-6, "K_x_fast"),
    ],
)
def test_slow_ramps_jump_at_the_critical_couplings(sweep, lags, start, values, tau, rate, critical):
    model = {"N": math.inf, "M": 100, "tau": tau, "phase_lags": {"distribution": lags} | QUANTILE}
    schedule = {"K_x": {"values": values, "rate": rate}}
    results = sweep(replicas=1, model=model, initial=start, schedule=schedule)
    expected = getattr(InfiniteSystem(**model), critical)
    assert results.transitions()["K_x"][0] == pytest.approx(expected, abs=0.006)
