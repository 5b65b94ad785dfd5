"""Reference rates, and what is known in closed form of noise and of networks."""

import json

import numpy as np
import pytest
from scipy import optimize, sparse, special, stats
from support import DATA

import hybridsim
from hybridsim import Network, State, System, simulate

RATES = {row["case"]: row for row in json.loads((DATA / "more-rates.json").read_text())}
LONG = {"duration": 2200, "burn_in": 200}
QUANTILES = {"sampling": "quantile"}


def assert_rates(results, reference):
    rows = {(row["from"], row["to"]): row for row in results.rates()}
    for name, pair in {"on_to_p": ("S-On", "S-P"), "p_to_on": ("S-P", "S-On")}.items():
        own = (rows[pair]["ci_high"] - rows[pair]["ci_low"]) / 3.92
        allowed = 0.03 * reference[name] + 2 * np.hypot(own, reference[f"{name}_se"])
        assert rows[pair]["rate"] == pytest.approx(reference[name], abs=allowed)
        assert own < 0.03 * reference[name]


def test_the_rates_with_noise(sweep):
    model = {"frequencies": QUANTILES, "noise": RATES["noise"]["noise"]}
    assert_rates(sweep(replicas=60, model=model, time=LONG), RATES["noise"])


def test_the_rates_on_a_ring(sweep):
    row = RATES["ring"]
    omega = 5 + stats.cauchy.ppf((np.arange(100) * row["stride"] % 100 + 0.5) / 100)
    network = {"oscillators": {"graph": "ring", "degree": row["degree"]}}
    assert_rates(
        sweep(replicas=40, model={"frequencies": omega, "network": network}, time=LONG), row
    )


def test_a_complete_graph_with_loops_has_the_all_to_all_rates(sweep):
    rows = json.loads((DATA / "rates.json").read_text())
    (row,) = (row for row in rows if (row["N"], row["sampling"]) == (50, "quantile"))
    network = Network(*map(np.ones, [(50, 50), (3, 3), (3, 50), (50, 3)]))
    model = {"frequencies": QUANTILES, "network": network}
    assert_rates(sweep(replicas=50, model=model, time=LONG), row)


def test_noise_gives_the_swing_its_variance_at_the_default_step(sweep):
    """Identical oscillators turn as one, with the noise 2D/N. Steps would add 3 % to its effect."""
    N, noise, replicas = 100, 0.1, range(60)
    results = sweep(
        replicas=len(replicas),
        model={"N": N, "K_x": 12, "noise": noise, "frequencies": 5},
        time={"duration": 2000},
        series={"replicas": list(replicas), "interval": 0.8},
        sweep={"phase_lags": [0, np.pi / 2]},
    )
    x = np.array([[results.series(lag, i)["mean_x"][30:] for i in replicas] for lag in (0, 1)])
    swing = np.hypot(*(x - (12 - 1.5)))
    expected = 2 * noise / N * 5**2 / (4 * (1 + 5**2))
    assert swing.var() / swing.mean() ** 2 == pytest.approx(expected, rel=0.012)


def free_phases(N, duration, seed=1, dt=None, noise=0.3):
    system = System(np.zeros(N), 0, K=0, noise=noise)
    return simulate(system, State(np.zeros(N), 3, 0), duration, dt, seed=seed).final.theta


def test_one_kick_is_normal_into_its_tails():
    kicks = free_phases(10**6, 0.01, dt=0.01) / np.sqrt(2 * 0.3 * 0.01)
    assert stats.kstest(kicks, "norm").pvalue > 0.01
    assert (np.abs(kicks) > 4).sum() == pytest.approx(63, abs=24)
    for shift in (1, 8, 32, 64):  # Pairs that share a word, a vector or a call.
        for power in (1, 2):
            assert abs(np.corrcoef(kicks[shift:] ** power, kicks[:-shift] ** power)[0, 1]) < 0.004


def test_a_free_phase_has_the_variance_2Dt():
    first, second = (free_phases(20_000, 3.0, seed) for seed in (1, 2))
    assert -2 * np.log(np.cos(first).mean()) == pytest.approx(2 * 0.3 * 3, rel=0.04)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.025
    assert np.array_equal(first, free_phases(20_000, 3.0))


def test_a_small_system_gets_new_noise_at_every_step():
    """It draws for eight steps at once. Any repeat among them would raise the variance."""
    phases = np.array([free_phases(24, 0.16, seed, dt=0.01) for seed in range(200)])
    assert phases.var() == pytest.approx(2 * 0.3 * 0.16, rel=0.06)


def r_theta(omega, k, **options):
    system = System(omega, 0, K=k, tau=np.inf, **options)
    found = simulate(system, State(np.zeros(len(omega)), 3, k), 60)
    return found.r_theta[found.t > 30].mean()


@pytest.mark.parametrize(("k", "D"), [(3, 1), (6, 0.5)])
@pytest.mark.parametrize("on_graph", [False, True])
def test_identical_frequencies_balance_noise_as_bessel_functions_say(k, D, on_graph):
    """Through a feedback layer, each oscillator takes the steps of a network."""
    network = Network(feedback=np.ones((4000, 1))) if on_graph else None
    r = optimize.brentq(lambda r: special.i1(k * r / D) / special.i0(k * r / D) - r, 0.1, 1)
    found = r_theta(np.full(4000, 5.0), k, noise=D, network=network)
    assert found == pytest.approx(r, abs=0.06 * (1 - r) * D)


def test_noise_moves_the_onset_of_synchrony():
    omega, onset = 5 + stats.cauchy.ppf((np.arange(5000) + 0.5) / 5000), 2 * (1 + 0.5)
    assert r_theta(omega, 0.9 * onset, noise=0.5) < 0.07
    assert r_theta(omega, 1.1 * onset, noise=0.5) > 0.25


def test_the_largest_eigenvalue_sets_the_onset_on_a_network():
    """Here it is 1.27 times the mean degree, which would put the onset above both couplings."""
    random, N = np.random.default_rng(1), 1500
    reach = np.linspace(0.1, 1.9, N)
    A = np.triu(random.random((N, N)) < np.outer(reach, reach) * 0.06, 1)
    A = sparse.csr_array(A + A.T, dtype=float)
    onset = 2 / sparse.linalg.eigsh(A, 1, v0=reach)[0][0]
    omega = random.permutation(5 + stats.cauchy.ppf((np.arange(N) + 0.5) / N))
    network = Network(A, normalize="none")
    assert r_theta(omega, 0.8 * onset, network=network) < 0.09
    assert r_theta(omega, 1.2 * onset, network=network) > 0.2


def test_under_frequency_feedback_phases_freeze_with_the_switches_off(sweep):
    model = {"N": 30, "feedback": "frequency", "drive": "pulse", "eta": 20, "tau": 2}
    results = sweep(replicas=1, model=model, time={"duration": 100, "burn_in": 60})
    assert np.abs(results.nodes(0, 0)["mean_frequency"]).max() < 1e-9
    assert set(hybridsim.replay(results, 0, 0).series["k"]) == {6}


def test_the_default_step_leaves_no_bias_in_noisy_synchrony(sweep):
    """Equal half kicks would raise r by 1.6e-4 through the pull, and lower it by 5e-4 directly."""
    model = {"N": 2000, "K_x": 12, "noise": 0.3, "frequencies": {"distribution": "identical"}}
    results = sweep(replicas=8, model=model, time={"duration": 500, "burn_in": 20})
    r = 1.0
    for _ in range(20):
        r = special.i1e(20 * r) / special.i0e(20 * r)
    assert results.replicas()["mean_r_theta"].mean() == pytest.approx(r, abs=8e-5)
