"""Settled starts, against the theory and against the dynamics."""

import numpy as np
import pytest

import hybridsim
from hybridsim import InputError, read_config
from hybridsim.plan.draws import draw, draws_differ
from hybridsim.plan.settled import Settled
from hybridsim.plan.states import steady_state, why_absent
from hybridsim.theory import InfiniteSystem

STRATIFIED = {"sampling": "stratified"}
NORMAL = {"distribution": "normal", "width": 2}


def model_of(**model):
    return read_config({"model": model}).model


def case_of(state, **model):
    config = read_config({"model": model, "initial": {"state": state, "settled": True}})
    return config.model, config.initial


@pytest.mark.parametrize("lags", ["identical", "uniform"])
@pytest.mark.parametrize("frequencies", [{}, {"center": -3}, NORMAL])
def test_the_periodic_state_is_the_stable_branch_of_the_theory(lags, frequencies):
    model = {"phase_lags": lags, "frequencies": frequencies, "eta": 1.7}
    theory = InfiniteSystem(**model)
    middle = (theory.K_x_2 + theory.K_x_3) / 2
    expected = 6 * InfiniteSystem(**model, K_x=middle).r_x_stable
    assert steady_state(model_of(**model, K_x=middle), "S-P").k == pytest.approx(expected, abs=0.01)
    for K_x in (theory.K_x_2 - 0.005, theory.K_x_3 + 0.005):
        assert "no stable branch" in why_absent(model_of(**model, K_x=K_x), "S-P")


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
    model, initial = case_of(state, N=25, phase_lags="normal")
    together = draw(2, model, initial, range(40))
    for replica in (0, 17, 39):
        alone = draw(2, model, initial, range(replica, replica + 1))
        assert all(np.array_equal(a[0], b[replica]) for a, b in zip(alone, together, strict=True))


def test_a_draw_without_the_state_is_started_and_leaves(sweep):
    start = {"state": "S-On", "settled": True}
    results = sweep(replicas=100, model={"N": 3}, initial=start, time={"duration": 10})
    model, initial = case_of("S-On", N=3)
    assert all(np.isfinite(part).all() for part in draw(1, model, initial, range(100)))
    settled = Settled(1, model, "S-On", range(100))
    steady = ~settled.drifting.any(1)
    on = np.array([hybridsim.replay(results, 0, i).series["r_x"].min() == 1 for i in range(100)])
    assert 0 < on[steady].sum() < steady.sum()
    assert np.array_equal(on[steady], settled.has_state[steady])


def test_some_small_random_draws_lack_the_periodic_state():
    assert set(Settled(1, model_of(N=25), "S-P", range(8)).has_state) == {False, True}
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
    assert draws_differ(5, *case) == any(
        not np.array_equal(*part) for part in draw(5, *case, range(2))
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
