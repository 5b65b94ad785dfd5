"""Single precision, its noise, and replicas that step together."""

import numpy as np
import pytest

from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep

SHARED = {"graph": "erdos-renyi", "degree": 6, "draw": 0}
CROSS = {"graph": "random-bipartite", "degree": 6, "draw": 0}
WEIGHTED = np.random.default_rng(1).uniform(-0.3, 1, (37, 37)) * (np.arange(37) % 3 > 0)
EVERY_LAYER = {"oscillators": SHARED, "switches": SHARED, "drive": CROSS, "feedback": CROSS}


def point_of(model, **more):
    return plan_sweep({"model": model, **more}).points[0]


def run(point, replicas):
    engine = engine_of(point.settings)
    return engine.run(engine.setup(Unit(point, replicas)))


@pytest.mark.parametrize("dt", [0.05, 0.001])
@pytest.mark.parametrize(
    "model",
    [
        {"N": 24, "network": {"oscillators": {"graph": "complete"}}},
        {"N": 17, "network": {"oscillators": SHARED}},
        {"network": {"oscillators": WEIGHTED}},
        {"N": 37, "network": {"drive": WEIGHTED}, "phase_lags": "uniform"},
        {"N": 21, "M": 50, "network": {"feedback": CROSS}, "phase_lags": "normal"},
        {"N": 40, "M": 13, "network": EVERY_LAYER},
    ],
)
def test_it_follows_the_plain_path(model, dt):
    """The switches flip in this time, and k moves."""
    config = {"initial": "S-P", "time": {"duration": 3, "dt": dt}, "series": {"replicas": [1]}}
    fast, plain = (point_of(model | {"tau": 2}, **config, numerics=n) for n in ("fast", "plain"))
    assert (fast.settings.fast, plain.settings.fast) == (True, False)
    ours, theirs = run(fast, range(3)), run(plain, range(3))
    assert np.ptp(theirs["series"]["k"]) > 0.1
    for name in ("r_theta", "k", "mean_x"):
        assert ours["series"][name] == pytest.approx(theirs["series"][name], abs=1e-4)
    for name in ("mean_frequency", "share_on"):
        assert ours["nodes"][name] == pytest.approx(theirs["nodes"][name], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("numerics", ["fast", "plain"])
@pytest.mark.parametrize(
    "network", [None, {"oscillators": SHARED}, {"oscillators": WEIGHTED}, EVERY_LAYER]
)
def test_company_and_pauses_change_no_bit(network, numerics, monkeypatch):
    """Seven replicas make a full group and a short one. Small buffers fill at uneven times."""
    model = {"N": 37, "noise": 0.1, "network": network}
    config = {"initial": "S-P", "time": {"duration": 40}, "detector": {"min_dwell": 0.1}}
    point = point_of(model, **config, numerics=numerics, series={"replicas": [2, 5]})
    alone = [run(point, range(i, i + 1)) for i in range(7)]
    monkeypatch.setattr("hybridsim.kernels.batch.BUFFER_ROWS", 40)
    engine, output, saved = engine_of(point.settings), [], None
    setup = engine.setup(Unit(point, range(7)))
    while not output or output[-1][0] != "nodes":
        batch = engine.batch_class()(setup)
        if saved:
            batch.restore(saved)
        output, saved = output + batch.advance(333), batch.save()
    for table in ("replicas", "visits", "series", "nodes"):
        rows = np.concatenate([rows for name, rows in output if name == table])
        expected = np.concatenate([own[table] for own in alone if table in own])
        assert len(expected) >= 7
        assert repr(rows[np.argsort(rows["replica"], kind="stable")].tolist()) == repr(
            expected.tolist()
        )


def kicks(N, steps, keys):
    """The turns of free oscillators in each step, in standard deviations."""
    point = point_of({"N": N, "K": 0, "noise": 0.3, "frequencies": 0}, initial={"theta": 0})
    engine = engine_of(point.settings)
    setup = engine.setup(Unit(point, range(1)))
    batch = engine.batch_class()(setup._replace(draws=setup.draws._replace(noise_key=keys)))
    phases = [np.zeros(N)]
    for _ in range(steps):
        batch.advance(1)
        phases.append(batch.final_state().theta)
    assert point.settings.fast
    return np.angle(np.exp(1j * np.diff(phases, axis=0))) / np.sqrt(2 * 0.3 * point.settings.dt)


@pytest.mark.parametrize("own_keys", [False, True])
def test_kicks_are_independent_and_have_five_normal_moments(own_keys):
    N = 50_000
    keys = 2**16 * np.arange(N)[None] + 7 if own_keys else np.array([7])
    found = kicks(N, 40, keys)
    for power, moment, variance in ((1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96), (5, 0, 945)):
        error = np.sqrt(variance / found.size)
        assert (found**power).mean() == pytest.approx(moment, abs=3.5 * error)
    for steps, nodes in ((1, 0), (2, 0), (0, 1), (0, 2), (0, 32), (1, 1)):
        later, earlier = found[steps:, nodes:], found[: 40 - steps, : N - nodes]
        for power in (1, 2):
            assert abs(np.corrcoef(later.ravel() ** power, earlier.ravel() ** power)[0, 1]) < 0.003
    # The mean over the oscillators is what the switches feel.
    assert N * (found.mean(1) ** 2).mean() == pytest.approx(1, abs=0.6)


def test_the_mean_kick_of_a_step_is_that_of_independent_ones():
    assert 256 * kicks(256, 4000, np.array([3])).mean(1).var() == pytest.approx(1, abs=0.07)


def test_a_new_key_changes_the_noise_of_its_oscillator_alone():
    keys = 2**16 * np.arange(40)[None]
    changed = kicks(40, 6, keys) != kicks(40, 6, keys + (np.arange(40) == 33))
    assert changed[:, 33].all()
    assert changed.sum() == 6


def test_a_decaying_coupling_ends_at_zero():
    """Subnormal numbers would slow every later step."""
    model = {"N": 20, "tau": 2, "eta": 20, "network": {"oscillators": SHARED}}
    found = run(point_of(model, time={"duration": 80}), range(1))["replicas"]
    assert found["final_k"] == 0
    assert 0 < found["final_r_theta"] < 1


@pytest.mark.parametrize(
    ("model", "fast"),
    [
        ({"noise": 0.1}, True),
        ({"noise": 0.1, "N": 8}, False),
        ({"drive": "pulse"}, False),
        ({"feedback": "frequency"}, False),
    ],
)
def test_which_points_are_in_single_precision(model, fast):
    assert point_of(model).settings.fast == fast
