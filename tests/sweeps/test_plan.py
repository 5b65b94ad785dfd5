import numpy as np
import pytest
from scipy import stats

from hybridsim import HybridsimWarning, read_config
from hybridsim.simulation.point import start_of
from hybridsim.sweeps.sweep import plan_with_warnings


def draws(replicas=range(3), seed=1, initial="S-On", **model):
    config = read_config({"model": model, "initial": initial})
    return start_of(config, seed).draws(replicas)


LAWS = {
    "lorentzian": stats.cauchy(2, 3),
    "normal": stats.norm(2, 3),
    "uniform": stats.uniform(-1, 6),
}


@pytest.mark.parametrize("name", LAWS)
def test_distributions(name):
    law = {"distribution": name, "center": 2, "width": 3}
    random = draws(N=3000, frequencies=law, phase_lags=law)
    assert stats.kstest(random.omega.ravel(), LAWS[name].cdf).pvalue > 0.001
    assert stats.kstest(random.beta.ravel(), LAWS[name].cdf).pvalue > 0.001
    for other in (random.beta, random.theta):
        assert abs(stats.spearmanr(random.omega.ravel(), other.ravel()).statistic) < 0.04
    regular = draws(N=7, frequencies=law | {"sampling": "quantile"})
    assert regular.omega[2] == pytest.approx(LAWS[name].ppf((np.arange(7) + 0.5) / 7))


def test_uniform_lags_fill_the_circle():
    beta = draws(M=4, phase_lags={"distribution": "uniform", "sampling": "quantile"}).beta
    assert beta[0] == pytest.approx(np.pi * np.array([-3, -1, 1, 3]) / 4)


def test_draws_depend_on_seed_size_and_index_alone():
    model = {"N": 13, "phase_lags": "normal", "eta_offsets": "normal"}
    many, one = (draws(own, initial="S-P", **model) for own in (range(50), range(37, 38)))
    assert all(np.array_equal(a[37:38], b) for a, b in zip(many, one, strict=True))
    assert np.array_equal(draws(range(50), N=13, K_x=9, eta=0).omega, many.omega)
    others = [draws(range(50), N=13, seed=seed).omega for seed in (2, 2**32 + 1)]
    everything = np.concatenate([many.omega, *others, draws(range(50), N=14).omega], axis=None)
    assert len(np.unique(everything)) == len(everything)


def test_a_seed_keeps_its_meaning():
    # Stored results are replayed and extended from their seeds, so this recipe cannot change.
    words = np.random.PCG64DXSM(np.random.SeedSequence([0, 5, 0, 4])).random_raw(12)[8:]
    omega = draws(range(2, 3), seed=5, N=4).omega[0]
    assert omega == pytest.approx(stats.cauchy(5).ppf(words / 2.0**64))


def test_initial_conditions():
    on = draws(N=3000, K=7)
    assert stats.kstest(on.theta.ravel(), "uniform").pvalue > 0.001
    assert np.all(on.x == 3)
    assert np.all(on.k == 7)
    x = {"distribution": "normal", "center": -1, "width": 2}
    spelled = draws(N=20000, initial={"r_theta": 0.7, "psi": 2, "k": 4, "x": x})
    assert np.exp(1j * spelled.theta).mean() == pytest.approx(0.7 * np.exp(2j), abs=0.01)
    assert (spelled.x.mean(), spelled.x.std()) == pytest.approx((-1, 2), abs=0.03)
    assert np.all(spelled.k == 4)


def test_default_step_and_dwell_follow_each_point():
    config = read_config({"sweep": {"paired": {"K": [6, 60], "frequencies.center": [5, -2]}}})
    first, second = (point.settings for point in plan_with_warnings(config).points)
    assert (first.dt, first.min_dwell) == pytest.approx((0.08, 2 * np.pi))
    assert (second.dt, second.min_dwell) == pytest.approx((0.008, 5 * np.pi))


@pytest.mark.parametrize(
    ("model", "dt"),
    [
        ({"N": 100}, 0.08),
        ({"noise": 0.1}, 0.08),
        ({"N": 99}, 0.05),
        ({"N": np.inf}, 0.05),
        ({"drive": "pulse"}, 0.05),
        ({"network": {"oscillators": {"graph": "ring", "degree": 4}}}, 0.05),
    ],
)
def test_only_many_oscillators_in_one_field_take_long_steps(model, dt):
    (point,) = plan_with_warnings(read_config({"model": model})).points
    assert point.settings.dt == pytest.approx(dt)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"time": {"dt": 0.05}, "sweep": {"K": [6, 30, 60]}}, "coupling 60.*0.008 or less"),
        ({"model": {"frequencies": {"center": 0}}}, "min_dwell"),
        ({"time": {"duration": 3}}, "no state can be recognised"),
    ],
)
def test_doubtful_settings_warn_once(config, message):
    with pytest.warns(HybridsimWarning, match=message) as caught:
        plan_with_warnings(config)
    assert len(caught) == 1
