import heapq

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hybridsim import HybridsimWarning, read_config
from hybridsim.plan.draws import draw
from hybridsim.plan.points import plan_points
from hybridsim.plan.shards import Division
from hybridsim.plan.units import Unit, cost, schedule, without


def draws(replicas=range(3), seed=1, initial="S-On", **model):
    config = read_config({"model": model, "initial": initial})
    return draw(seed, config.model, config.initial, replicas)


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
    many = draws(range(50), N=13, phase_lags="normal", initial="S-P")
    one = draws(range(37, 38), N=13, phase_lags="normal", initial="S-P")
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
    first, second = (point.settings for point in plan_points(config))
    assert (first.dt, first.min_dwell) == pytest.approx((0.05, 2 * np.pi))
    assert (second.dt, second.min_dwell) == pytest.approx((0.005, 5 * np.pi))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"time": {"dt": 0.05}, "sweep": {"K": [6, 30, 60]}}, "coupling 60.*0.005 or less"),
        ({"model": {"frequencies": {"center": 0}}}, "min_dwell"),
        ({"time": {"duration": 3}}, "no state can be recognised"),
    ],
)
def test_doubtful_settings_warn_once(config, message):
    with pytest.warns(HybridsimWarning, match=message) as caught:
        plan_points(read_config(config))
    assert len(caught) == 1


@pytest.mark.parametrize("threads", [2, 16, 64])
def test_units_cover_the_sweep_and_keep_threads_busy(threads):
    units = list(schedule(whole({"sweep": {"N": [100, 1000, 10_000], "eta": [1.5, 1.6]}}), threads))
    assert members(units) == [(point, i) for point in range(6) for i in range(200)]
    clocks = [0] * threads
    for unit in units:
        heapq.heapreplace(clocks, clocks[0] + cost(unit))
    assert np.mean(clocks) > 0.95 * max(clocks)


def whole(config):
    config = read_config(config)
    return [Unit(point, range(config.replicas)) for point in plan_points(config)]


def members(units):
    return sorted((unit.point.number, i) for unit in units for i in unit.replicas)


def test_without_skips_what_is_done():
    first, second = whole({"replicas": 10, "sweep": {"N": [5, 6]}})
    done = [Unit(first.point, block) for block in (range(3, 4), range(2, 6), range(8, 12))]
    found = [(gap.point.number, gap.replicas) for gap in without([first, second], done)]
    assert found == [(0, range(2)), (0, range(6, 8)), (1, range(10))]


@given(st.integers(1, 300), st.integers(1, 40), st.integers(0, 299))
def test_shards_cover_the_work_once_and_know_their_own(replicas, count, stored):
    work = whole({"replicas": replicas, "sweep": {"N": [10, 300, 5000]}})
    work[1] = Unit(work[1].point, range(min(stored, replicas - 1), replicas))
    division = Division(work, count)
    shares = [division.share(shard) for shard in range(count)]
    assert members(unit for share in shares for unit in share) == members(work)
    assert all(division.owners(share) == {i} for i, share in enumerate(shares) if share)


@pytest.mark.parametrize(("replicas", "count"), [(200, 7), (200, 64), (1, 16)])
def test_shards_cost_alike(replicas, count):
    axes = {"N": [25, 400, 10_000], "K_x": {"start": 3, "stop": 4, "num": 200 // replicas + 3}}
    division = Division(whole({"replicas": replicas, "sweep": axes}), count)
    costs = [sum(map(cost, division.share(shard))) for shard in range(count)]
    assert max(costs) < 1.08 * np.mean(costs)
