"""The kernel against its plain twin and against closed forms."""

import math

import numpy as np
import pytest
import twins

import hybridsim
from hybridsim import InputError, State, System, simulate
from hybridsim.kernels import batch


def lorentzian(N):
    return 5 + np.tan(np.pi * ((np.arange(N) + 0.5) / N - 0.5))


def assert_matches_twin(system, state, duration, dt, tolerance):
    theta, x, k, r_x = twins.integrate(system, state, duration)
    final = simulate(system, state, duration, dt).final
    assert np.abs(np.exp(1j * final.theta) - np.exp(1j * theta)).max() < tolerance
    assert np.abs(final.x - x).max() < tolerance
    assert abs(final.k - k) < tolerance
    return r_x


RANDOM = np.random.default_rng(3)
SWITCHES = {
    "one switch": (0.3, 0.2),
    "three lags": ([0.0, 1.0, -2.0], [0.5, -0.2, 1.0]),
    "uniform lags": (RANDOM.uniform(-np.pi, np.pi, 40), RANDOM.normal(0.5, 1, 40)),
    "avalanche": (RANDOM.normal(0, 1e-3, 25), 0.2),
    "two clusters": (np.repeat([0.0, 2.0], 9), 0.2),
    "same lag, spread start": (0.0, RANDOM.normal(0.2, 0.5, 20)),
    "start on zero": (np.linspace(-2, 2, 7), 0.0),
}


@pytest.mark.parametrize("switches", SWITCHES)
@pytest.mark.parametrize(("dt", "tolerance"), [(0.002, 1e-6), (None, 5e-3)])
def test_twin(switches, dt, tolerance):
    beta, x = SWITCHES[switches]
    system, state = System(lorentzian(11), beta), State(np.linspace(0, 1, 11), x, 4)
    assert len(assert_matches_twin(system, state, 3, dt, tolerance)) > 2


@pytest.mark.parametrize("N", [1, 2, 7, 8, 9, 17])
def test_sizes_around_the_vector_width(N):
    system, state = System(np.linspace(3, 6, N), 0.0), State(np.linspace(0, 2, N), 0.1, 4)
    assert_matches_twin(system, state, 2, 0.002, 1e-6)
    trajectory = simulate(system, state, 2, 0.002)
    Z = trajectory.r_theta[-1] * np.exp(1j * trajectory.psi[-1])
    assert np.exp(1j * trajectory.final.theta).mean() == pytest.approx(Z)


def test_switches_with_one_lag_merge_once_their_start_is_forgotten():
    system = System([4.5, 5, 5.5], 0.0, K_x=3)
    state = State([0, 0.1, 0.2], np.linspace(-0.2, 0.4, 6), 4)
    r_x = assert_matches_twin(system, state, 40, 0.005, 1e-5)
    assert r_x[-1][0] > 38


@pytest.mark.parametrize("M", [1, 30])
@pytest.mark.parametrize(("depth", "falls"), [(1e-4, True), (-1e-4, False)])
def test_a_dip_between_step_ends_is_found(M, depth, falls):
    # One oscillator drives x = A + C cos(5t + φ), whose minimum falls in the middle of a step.
    C, lowest = 10 / math.sqrt(26), 0.325
    A, phase = C - depth, math.pi - 5 * lowest
    assert A + C * math.cos(math.pi + 5 * 0.025) > 0.01
    system = System([5.0], np.linspace(0, 1e-6, M), K_x=A + 1.5)
    state = State([phase + math.atan(5) + math.pi / 2], A + C * math.cos(phase), 6)
    assert simulate(system, state, 0.6, dt=0.05).r_x.min() == (0 if falls else 1)


def test_plain_kuramoto():
    N = 4001
    system = System(lorentzian(N), 0.0, K_theta=0, tau=math.inf)
    trajectory = simulate(system, State(np.zeros(N), -1, k=4), 100)
    assert np.all(trajectory.k == 4)
    assert trajectory.r_theta[1000:].mean() == pytest.approx(math.sqrt(1 - 2 / 4), abs=1e-3)


def test_a_decaying_coupling_never_becomes_subnormal():
    k = simulate(System([5.0], 0.0, K_theta=0, tau=1), State([0], -1, 4), 800).k
    assert k[-1] == 0
    assert k[k > 0].min() > np.finfo(float).tiny


def test_plain_hopfield():
    # The second switch is pulled on at a known time, and then doubles the pull.
    system = System([5.0], 0.0, K_theta=0, K_x=4, eta=1.5, tau=2)
    final = simulate(system, State([0], [1, -1], k=0), 3).final
    crossing = math.log(3)
    after = math.exp(crossing - 3)
    assert final.x == pytest.approx(
        [2.5 + (0.5 + 0.5 / 3 - 2.5) * after, 2.5 * (1 - after)], abs=1e-10
    )
    assert final.k == pytest.approx(3 * (1 - math.exp(-1.5)) + 3 * (1 - after**0.5), abs=1e-8)


def test_a_switch_at_rest_on_zero_stays_off():
    trajectory = simulate(System([5.0], 0.0, K_theta=0, eta=0), State([0], 0, 0), 5)
    assert not trajectory.r_x.any()
    assert not trajectory.mean_x.any()


@pytest.mark.parametrize("turns_per_step", [0.5, 1, 1.0001, 2, -1, 40])
def test_a_fast_oscillator_neither_locks_nor_disturbs_the_rest(turns_per_step):
    N, dt, k, duration = 100, 0.05, 6, 20
    nu = 2 * np.pi * turns_per_step / dt
    system = System([5.0] * (N - 1) + [5 + nu], 0.0, K_theta=0, tau=math.inf)
    theta = simulate(system, State([0.0] * (N - 1) + [1.0], 3, k), duration, dt).final.theta
    # Two clusters: their phase difference obeys Adler's equation, φ' = ν − k sin φ,
    # and the mean phase advances at the mean frequency.
    beat = math.copysign(math.sqrt(nu**2 - k**2), nu)
    angle = math.atan((nu * math.tan(0.5) - k) / beat) + beat * duration / 2
    difference = 2 * math.atan((k + beat * math.tan(angle)) / nu)
    bulk = (5 + (nu - beat) / N) * duration
    # The wobble within a turn, of k/ν either way, is too fast for the step.
    assert (
        abs(np.exp(1j * (theta[-1] - theta[0])) - np.exp(1j * difference)) < 2 * k / abs(nu) + 0.01
    )
    assert abs(np.exp(1j * theta[0]) - np.exp(1j * bulk)) < 3e-3


@pytest.mark.parametrize("omega", [[5.0, 1000.0], [-3000.0, 5.0], [1000.0]])
def test_a_tiny_system_with_a_frequency_far_in_the_tail(omega):
    # A sweep meets these at its default step, which knows the distribution and not the draw.
    system, state = System(omega, 0.0), State(np.zeros(len(omega)), 0.2, 4)
    with pytest.warns(hybridsim.HybridsimWarning):
        coarse = simulate(system, state, 3, dt=0.05).final
    assert coarse.x == pytest.approx(simulate(system, state, 3).final.x, abs=0.03)


def test_pauses_do_not_change_the_result(monkeypatch):
    system, state = System(lorentzian(20), np.linspace(-1, 1, 9)), State(np.zeros(20), 0.1, 4)
    whole = simulate(system, state, 50)
    monkeypatch.setattr(batch, "_SLICE", 700)
    monkeypatch.setattr(batch, "BUFFER_ROWS", 8)
    paused = simulate(system, state, 50)
    assert np.array_equal(whole.mean_x, paused.mean_x)
    assert np.array_equal(whole.final.theta, paused.final.theta)


def test_series_span_the_duration_at_any_interval():
    system, state = System(lorentzian(8), [0, 1]), State(np.zeros(8), [1, 2], 4)
    every, some = simulate(system, state, 1.03, 0.05), simulate(system, state, 1.03, interval=0.2)
    assert every.t == pytest.approx(np.linspace(0, 1.03, 22))
    assert np.array_equal(some.r_theta, every.r_theta[[0, 4, 8, 12, 16, 20, 21]])
    assert (every.mean_x[0], every.k[0], every.r_x[0]) == (1.5, 4, 1)
    assert every.mean_x[-1] == pytest.approx(every.final.x.mean())


@pytest.mark.parametrize(
    ("omega", "parameters", "cause"),
    [
        (lorentzian(50), {"K": 60}, "coupling"),
        (lorentzian(50) + 45, {}, "centre frequency"),
        (np.repeat([-35.0, 45.0], 25), {}, "spread"),
        (lorentzian(50), {"tau": 0.05}, "tau"),
    ],
)
def test_the_default_step_follows_the_parameters(omega, parameters, cause):
    system, state = System(omega, 0.0, **parameters), State(np.linspace(0, 1, 50), 0.5, 4)
    with pytest.warns(hybridsim.HybridsimWarning, match=cause):
        simulate(system, state, 1, dt=0.05)
    default, fine = (simulate(system, state, 1, dt).final for dt in (None, 1e-4))
    assert default.x == pytest.approx(fine.x, abs=0.01)


def test_an_unsafe_step_stays_finite_or_says_why_not():
    system, state = System(lorentzian(50), 0.0), State(np.zeros(50), 3, 6)
    with pytest.warns(hybridsim.HybridsimWarning):
        assert np.isfinite(simulate(system, state, 2000, dt=2).mean_x).all()
    with pytest.warns(hybridsim.HybridsimWarning), pytest.raises(InputError, match="Leave dt out"):
        simulate(system, state, 2000, dt=1000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: System([], 0), "omega"),
        (lambda: System([[1, 2]], 0), "omega"),
        (lambda: System([1], [np.nan]), "beta holds NaN"),
        (lambda: System([1], 0, K_x=-1), "K_x"),
        (lambda: System([1], 0, tau=0), "tau"),
        (lambda: State([1j], 0, 1), "theta"),
        (lambda: State([1], 0, "four"), "k is"),
        (lambda: simulate(System([1, 2], 0), State([0], 0, 1), 1), "one phase for each"),
        (lambda: simulate(System([1], [0, 1]), State([0], [0, 0, 0], 1), 1), "x has 3"),
        (lambda: simulate(System([1], 0), State([0], 0, 1), -1), "duration"),
        (lambda: simulate(System([1], 0), State([0], 0, 1), 1, dt=0), "dt"),
        (lambda: simulate(System([1], 0), State([0], 0, 1), 1, dt=1e-300), "steps"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("width", [0.01, 0.3, 1, 3])
def test_a_crowd_of_switches_at_the_default_step(width):
    # Locked oscillators, so that the error is the switches' alone.
    beta = np.random.default_rng(0).normal(0, width, 150)
    system, state = System([5.0], beta, K_x=2.5), State([0.0], 0.3, 4)
    assert len(assert_matches_twin(system, state, 2.5, None, 5e-4)) > 400


def test_a_long_run_does_not_drift():
    system, state = System([4.0, 6.5], 0.0, K_theta=0, tau=math.inf), State([0, 1], 3, k=0)
    final = simulate(system, state, 100_000, 0.05, interval=1e5).final
    assert np.exp(1j * final.theta) == pytest.approx(
        np.exp(1j * (np.array([4e5, 6.5e5 + 1]))), abs=1e-8
    )


@pytest.mark.parametrize("N", [200, 1000])  # Small systems draw for eight steps at once.
@pytest.mark.parametrize("steps", [5, 16])
def test_noise_goes_on_from_a_final_state(N, steps):
    system = System(np.zeros(N), 0.0, K=0, noise=0.01)
    state = start = State(np.zeros(N), 0.0, 0.0)
    for _ in range(10):
        state = simulate(system, state, steps * 0.05, dt=0.05).final
    assert state.noise_steps == 10 * steps
    # The variance of N normal numbers has a relative error of √(2/N).
    assert np.var(state.theta) == pytest.approx(0.02 * steps * 0.5, rel=4 * np.sqrt(2 / N))
    if steps % 8 == 0:
        whole = simulate(system, start, steps * 0.5, dt=0.05).final
        assert state.theta == pytest.approx(whole.theta, abs=1e-9)
