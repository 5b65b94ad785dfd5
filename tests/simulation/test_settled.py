"""Settled starts, against the theory and against the dynamics."""

import numpy as np
import pytest

import hybridsim
from hybridsim import InputError, read_config
from hybridsim.simulation.point import start_of
from hybridsim.simulation.settled import Settled
from hybridsim.theory import InfiniteSystem
from hybridsim.theory.steady import absence, diagram_of

STRATIFIED = {"sampling": "stratified"}
NORMAL = {"distribution": "normal", "width": 2}


def model_of(**model):
    return read_config({"model": model}).model


def case_of(state, **model):
    return read_config({"model": model, "initial": {"state": state, "settled": True}})


@pytest.mark.parametrize("lags", ["identical", "uniform"])
@pytest.mark.parametrize("frequencies", [{}, {"center": -3}, NORMAL])
def test_the_periodic_state_ends_where_it_loses_its_stability(lags, frequencies):
    model = {"phase_lags": lags, "frequencies": frequencies, "eta": 1.7}
    theory = InfiniteSystem(**model)
    for K_x in (theory.K_x_low + 0.001, theory.K_x_high - 0.001):
        assert absence(model_of(**model, K_x=K_x), "S-P") is None
    for K_x in (theory.K_x_low - 0.003, theory.K_x_high + 0.003):
        assert "no stable branch" in absence(model_of(**model, K_x=K_x), "S-P")


def test_a_shallow_branch_is_found_and_no_jump_passes_for_one():
    law = {"distribution": "uniform", "center": 2}
    model = {"K": 12, "K_theta": 3, "eta": 1.63, "K_x": 3.241, "frequencies": law, "tau": 1e4}
    (expected,) = [state.r_x for state in InfiniteSystem(**model).solutions() if state.stable]
    found = [own.r_x for own in diagram_of(model_of(**model)).orbits("S-P", model["K_x"])]
    assert pytest.approx(expected, abs=1e-3) in found
    slow = {"K": 12, "eta": 1.83, "K_x": 11.285, "frequencies": {"center": 0.3}}
    for model in ({"K": 1.4, "frequencies": law}, slow):
        assert InfiniteSystem(**model).r_x_stable is None
        assert "no stable branch" in absence(model_of(**model), "S-P")


@pytest.mark.parametrize(
    "model",
    [
        {"tau": 0.1, "K_x": 4.0},
        {"tau": 0.3, "K_x": 3.45, "frequencies": {"center": -5}, "phase_lags": [0.3, 0.4]},
        {"tau": 0.3, "K_x": 3.5, "frequencies": {"distribution": "normal", "width": 1.5}},
    ],
)
def test_a_start_in_s_p_has_no_transient_at_a_small_tau(sweep, model):
    model = model | {"frequencies": model.get("frequencies", {}) | {"sampling": "quantile"}}
    results = sweep(
        replicas=1,
        model=model | {"M": 2},
        initial={"state": "S-P", "settled": True},
        time={"duration": 8 * np.pi, "dt": np.pi / 500},
        series={"replicas": 0, "interval": 0.4 * np.pi},
        sweep={"N": ["inf", 50_000]},
    )
    for point, tolerance in enumerate([0.01, 0.03]):
        once_a_period = results.series(point, 0)
        assert np.ptp(once_a_period["r_theta"]) < tolerance
        assert np.ptp(once_a_period["k"]) < 6 * tolerance


def test_s_p_at_a_small_tau_gets_its_lifetime(sweep):
    model = {"N": 300, "tau": 0.3, "K_x": 3.54, "frequencies": STRATIFIED}
    (row,) = sweep(method="auto", precision=0.5, initial="S-P", model=model).lifetimes()
    assert (row["method"], row["share_in_state"] > 0.8) == ("direct", True)
    assert row["ci_low"] < row["lifetime"] < row["ci_high"]


def test_locked_oscillators_are_at_rest_in_a_field_that_all_sustain():
    settled = Settled(3, model_of(N=60), "S-On", range(4, 5))
    angles = np.tile(np.linspace(0, 2 * np.pi, 2000, endpoint=False)[:, None], 60)
    draws = settled.draws(angles)
    Z, locked = np.exp(1j * draws.theta).mean(), ~settled.drifting[0]
    assert abs(Z) == pytest.approx(settled.field.r_theta[0], abs=1e-6)
    speed = draws.omega + 6 * (Z * np.exp(-1j * draws.theta)).imag - settled.field.Omega[0]
    assert 30 < locked.sum() < 60
    assert np.abs(speed[:, locked]).max() < 1e-5
    # The stationary density is inversely as the speed, so equal shares pass in equal times.
    steps = np.diff(np.unwrap(draws.theta[:, ~locked], axis=0), axis=0)
    times = steps / (speed[1:] + speed[:-1])[:, ~locked]
    assert np.allclose(times, times[0], rtol=1e-3)


@pytest.mark.parametrize("state", ["S-On", "S-P", "I-Off"])
def test_a_start_does_not_depend_on_its_neighbours(state):
    offsets = {"distribution": "normal", "width": 0.01}
    case = case_of(state, N=25, phase_lags="normal", eta_offsets=offsets)
    together = start_of(case, 2).draws(range(40))
    for replica in (0, 17, 39):
        alone = start_of(case, 2).draws(range(replica, replica + 1))
        assert all(np.array_equal(a[0], b[replica]) for a, b in zip(alone, together, strict=True))


def test_a_draw_without_the_state_is_started_and_leaves(sweep):
    start = {"state": "S-On", "settled": True}
    results = sweep(replicas=100, model={"N": 3}, initial=start, time={"duration": 10})
    case = case_of("S-On", N=3)
    assert all(np.isfinite(part).all() for part in start_of(case, 1).draws(range(100))[:7])
    settled = Settled(1, case.model, "S-On", range(100))
    steady = ~settled.drifting.any(1)
    on = np.array([hybridsim.replay(results, 0, i).series["r_x"].min() == 1 for i in range(100)])
    assert 0 < on[steady].sum() < steady.sum()
    assert np.array_equal(on[steady], settled.has_state[steady])


def test_some_small_random_draws_lack_the_periodic_state():
    assert set(Settled(1, model_of(N=25), "S-P", range(4)).has_state) == {False, True}
    assert Settled(1, model_of(N=800, frequencies=STRATIFIED), "S-P", range(2)).has_state.all()


@pytest.mark.parametrize("state", ["S-On", "I-Off"])
@pytest.mark.parametrize(
    "model",
    [
        {"N": 20, "frequencies": {"sampling": "quantile"}},
        {"N": 20, "frequencies": {"sampling": "quantile", "distribution": "uniform"}},
        {"N": 20, "frequencies": STRATIFIED | {"distribution": "uniform"}},
        {"N": 20, "frequencies": 5},
        {"frequencies": [4, 5, 6]},
        {"frequencies": [4, 5, 6, 30]},
        {"N": "inf"},
        {"N": "inf", "phase_lags": "uniform"},
        *({"N": 6, "frequencies": {"draw": i}} for i in range(4)),
    ],
)
def test_copies_are_recognised(state, model):
    case = case_of(state, **model, K_x=4)
    assert start_of(case, 5).differs == any(
        not np.array_equal(*part) for part in start_of(case, 5).draws(range(2))[:7]
    )


@pytest.mark.parametrize(
    ("model", "initial", "message"),
    [
        ({"K_x": 3.1}, {}, "no S-On .* K_x_1 = 3.1013"),
        ({"K": 2}, {}, "no S-On .* too weak"),
        ({"frequencies": [-20, 20]}, {}, "no S-On .* too weak"),
        ({"K_x": 4}, {"state": "S-P"}, "no S-P .* no stable branch"),
        ({"K_theta": 0}, {"state": "S-P"}, "no S-P .* no stable branch"),
        ({"frequencies": {"center": 0}}, {"state": "S-P"}, "no S-P .* does not turn"),
        ({"eta": -1}, {"state": "I-Off"}, "no I-Off"),
        ({}, {"state": "random"}, "initial.settled: needs a state"),
        *(
            ({}, {key: 0}, f"initial.{key}: a settled")
            for key in ("r_theta", "psi", "theta", "k", "x")
        ),
    ],
)
def test_what_cannot_be_settled_is_refused_before_any_work(tmp_path, model, initial, message):
    with pytest.raises(InputError, match=message):
        hybridsim.run({"model": model, "initial": initial | {"settled": True}}, tmp_path / "out.h5")
    assert not list(tmp_path.iterdir())


def first_and_late_period(state, settled, **model):
    """The means of r_theta and k and the amplitude of x, over the first period and a late one."""
    config = read_config({"model": model, "initial": {"state": state, "settled": settled}})
    omega, theta, beta, x, k, *_ = start_of(config, 1).draws(range(1)).rows(0)
    system = hybridsim.System(omega=omega, beta=beta, K_x=model["K_x"])
    start = hybridsim.State(theta=theta, x=x, k=k)
    run = hybridsim.simulate(system, start, 100)
    step = 2 * np.pi * 100 / np.ptp(np.unwrap(run.psi)) / 8
    for now in (start, run.final):
        states = [now := hybridsim.simulate(system, now, step).final for _ in range(8)]
        r_theta = np.abs(np.exp(1j * np.array([each.theta for each in states])).mean(1)).mean()
        swing = np.sqrt(2) * np.std([each.x for each in states], axis=0).mean()
        yield np.array([r_theta, np.mean([each.k for each in states]), swing])


@pytest.mark.parametrize(
    ("state", "frequencies", "lags", "K_x"),
    [
        ("S-On", STRATIFIED, "identical", 3.3),
        ("S-On", NORMAL | {"center": -4}, "uniform", 4),
        ("S-P", STRATIFIED, STRATIFIED | {"distribution": "normal", "center": 2}, 3.1),
        ("S-P", STRATIFIED | {"distribution": "uniform"}, "identical", 3.1),
        ("S-P", (3.5 + np.random.default_rng(1).gamma(2, 1, 4000)).tolist(), [0, 1, 2], 3.1),
    ],
    ids=range(5),
)
def test_only_the_settled_start_has_no_transient(state, frequencies, lags, K_x):
    model = {"N": 4000, "frequencies": frequencies, "phase_lags": lags, "K_x": K_x}
    allowed = [0.01, 0.05, 0.03]
    first, late = first_and_late_period(state, True, **model)
    assert (np.abs(late - first) < allowed).all()
    first, late = first_and_late_period(state, False, **model)
    assert (np.abs(late - first) > allowed).any()


@pytest.mark.parametrize("state", ["S-On", "S-P", "I-Off"])
def test_the_infinite_system_starts_on_its_orbit(sweep, state):
    results = sweep(
        replicas=1,
        model={"N": "inf", "phase_lags": {"distribution": "uniform", "sampling": "quantile"}},
        initial={"state": state, "settled": True},
        time={"duration": 100},
    )
    series = hybridsim.replay(results, 0, 0).series
    assert max(np.ptp(series[name]) for name in ("r_theta", "k", "mean_x")) < 0.003


def test_switches_that_are_off_start_on_their_orbit():
    """With frequencies that are multiples of 2π, the orbit has the period 1."""
    omega = 2 * np.pi * np.array([1, 2, -1, 3])
    case = case_of("I-Off", frequencies=omega, phase_lags="uniform", eta=3)
    start = start_of(case, 1).draws(range(1))
    system = hybridsim.System(omega=omega, beta=start.beta[0], eta=3)
    state = hybridsim.State(theta=start.theta[0], x=start.x[0], k=start.k[0])
    assert np.ptp(start.x) > 0.1
    assert hybridsim.simulate(system, state, 1, dt=0.002).final.x == pytest.approx(start.x[0])


@pytest.mark.filterwarnings("ignore:.*quantile frequencies")
def test_only_stratified_frequencies_give_one_rate_for_either_start(sweep):
    """The rate is still ageing before t = 500, where it is a tenth above its plateau."""
    results = sweep(
        replicas=64,
        model={"N": 560},
        time={"duration": 1000},
        sweep={
            "frequencies.sampling": ["stratified", "quantile"],
            "initial.settled": [False, True],
        },
    )
    rows = results.rates(between=("S-On", "S-P"), by="age", at=[100, 500, 1000])
    rows = [row for row in rows if row["from"] == "S-On"]
    # By sampling, start and age.
    low, high = (np.reshape([row[end] for row in rows], (2, 2, 2)) for end in ("ci_low", "ci_high"))
    starts_agree = low.max(axis=1) < high.min(axis=1)
    assert starts_agree.tolist() == [[True, True], [False, False]]
    assert low[0, :, 1].max() < 1.67e-3 < high[0, :, 1].min()
