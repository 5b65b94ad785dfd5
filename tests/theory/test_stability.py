"""Multipliers and bifurcations against runs at N = .inf, which another kernel makes."""

import math
from unittest import mock

import numpy as np
import pytest

from hybridsim.config.reader import read_model
from hybridsim.simulation import settled
from hybridsim.theory import InfiniteSystem, bifurcations
from hybridsim.theory.steady import absence, diagram_of, start_on


def law(width, distribution="normal"):
    return {"distribution": distribution, "width": width, "sampling": "quantile"}


UNIFORM = law(math.pi, "uniform")
MODELS = {
    "the paper's": {},
    "tau 0.5": {"tau": 0.5},
    "tau 0.2": {"tau": 0.2},
    "tau 0.1": {"tau": 0.1},
    "uniform lags": {"phase_lags": UNIFORM},
    "normal lags": {"phase_lags": law(0.5)},
    "normal frequencies": {"frequencies": law(1.5), "phase_lags": law(1)},
    "normal frequencies, tau 0.3": {"frequencies": law(1.5), "tau": 0.3},
    "offsets": {"eta_offsets": law(0.1)},
    "offsets and lags": {"eta_offsets": law(0.1), "phase_lags": law(1), "tau": 10},
}


@pytest.fixture
def strobe(sweep):
    """Give k once in each period, of a run from a settled start."""

    def run(model, periods, state="S-P", **schedule):
        period = 2 * math.pi / abs(read_model(model).frequencies.center)
        steps = math.ceil(period / min(0.02, 0.015 * model.get("tau", 1) ** 0.5))
        results = sweep(
            replicas=1,
            numerics="plain",
            model=model | {"N": math.inf, "M": 2000},
            initial={"state": state, "settled": True},
            schedule=schedule,
            time={"duration": periods * period, "dt": period / steps},
            detector={"periodic_level": 0.8},
            series={"replicas": 0, "interval": period},
        )
        return results.series(0, 0)["k"]

    return run


def push(size):
    return {"pulse": {"size": size, "start": 0, "length": 2 * math.pi}}


def ends_of(model, state="S-P"):
    rows = bifurcations({"model": model})
    return [row for row in rows if row["state"] == state and row["stable_side"]]


def moved_to(end, start, finish, periods=3000):
    """The model at `start` inside an end, and a schedule that leads slowly to `finish` outside."""
    inward = 1 if end["stable_side"] == "above" else -1
    values = [end["K_x"] + inward * start, end["K_x"] - inward * finish]
    return values[0], {"values": values, "times": [0, periods * 0.3]}


@pytest.mark.parametrize("name", MODELS)
def test_a_small_push_decays_as_the_multipliers_say(strobe, name):
    theory = InfiniteSystem(**MODELS[name])
    model = MODELS[name] | {"K_x": theory.K_x_high - 0.2 * (theory.K_x_high - theory.K_x_low)}
    expected = InfiniteSystem(**model).multipliers()[0]
    k = strobe(model, 60, eta=push(0.001)) - strobe(model, 60, eta=push(-0.001))
    # Prony's method: the two slowest modes make each value a sum of the two before it.
    k = k[11 : 11 + min(48, round(4 / -math.log(abs(expected))) + 4)]
    weights = np.linalg.lstsq(np.transpose([k[1:-1], k[:-2]]), k[2:])[0]
    measured = max(np.roots([1, *-weights]), key=lambda root: (round(abs(root), 9), root.imag))
    assert measured == pytest.approx(complex(expected.real, abs(expected.imag)), abs=0.004)


@pytest.mark.parametrize("name", MODELS)
def test_runs_bracket_each_end_and_jump_where_it_is_subcritical(strobe, name):
    states = ("S-P", "S-On") if "eta_offsets" in MODELS[name] else ("S-P",)
    for state, end in [(own, row) for own in states for row in ends_of(MODELS[name], own)]:
        assert end["criticality"] == (None if end["kind"] == "fold" else "subcritical")
        for finish, stays in ((-0.001, True), (0.001, False)):
            K_x, path = moved_to(end, 0.002, finish)
            k = strobe(MODELS[name] | {"K_x": K_x}, 3000, state, K_x=path)
            assert (np.ptp(k) < 0.2) if stays else (np.ptp(k[[0, -1]]) > 0.4), (end, finish)


def test_past_a_supercritical_end_the_state_lives_on_with_a_small_oscillation(strobe):
    model = {"tau": 0.07}
    end = ends_of(model)[0]
    assert (end["kind"], end["criticality"]) == ("neimark-sacker", "supercritical")
    swings = []
    for past in (0.00005, 0.0002):
        beyond = model | {"K_x": end["K_x"] - past}
        assert "modulation" in InfiniteSystem(**beyond).note
        assert absence(read_model(beyond), "S-P") is None
        k = strobe(beyond, 16_000, eta=push(1e-4))[-2000:]
        swings.append(k.std())
        spectrum = np.abs(np.fft.rfft(k - k.mean()))
        assert 5 * spectrum.argmax() / len(k) == pytest.approx(end["frequency"], rel=0.1)
    assert swings[1] / swings[0] == pytest.approx(2, rel=0.15)


def random_model(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def one_of(*options):
        return options[random.integers(len(options))]

    center, width, swing = between(2, 12), between(0.5, 2), between(1, 3)
    frequencies = law(width, one_of("lorentzian", "normal")) | {"center": one_of(1, -1) * center}
    return {
        "tau": between(0.15, 30),
        "K": width * between(4, 10),
        "K_theta": swing * math.hypot(1, center),
        "eta": swing * random.uniform(0.4, 0.9),
        "frequencies": frequencies,
        "phase_lags": one_of(0, UNIFORM, law(between(0.1, 1.5), one_of("normal", "uniform"))),
        "eta_offsets": one_of(None, None, law(between(0.03, 0.3), one_of("normal", "uniform"))),
    }


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(i, marks=pytest.mark.slow) for i in range(8, 24))]
)
def test_stable_states_stay_and_unstable_ones_leave(strobe, seed):
    model, random = random_model(seed), np.random.default_rng(seed)
    diagram, tried = diagram_of(read_model(model)), 0
    assert diagram.is_whole
    for piece in (own for own in diagram.pieces if own.state == "S-P"):
        # Near a bifurcation it takes too long to tell, and the finite M would decide.
        clear = [own for own in piece.orbits if 0.01 < abs(own.growth[0]) < 2 and own.value > 0]
        for orbit in random.permutation(np.array([*clear, None], object)[:-1])[:1]:
            start = start_on(diagram, orbit)
            with (
                mock.patch.object(settled, "steady_state", return_value=start),
                mock.patch.object(settled, "absence", return_value=None),
            ):
                k = strobe(model | {"K_x": orbit.value}, round(900 / orbit.period), eta=push(3e-4))
            away, tried = np.abs(k - start.k) / model["K"], tried + 1
            if piece.stable:
                assert away[-20:].max() < 0.003, orbit.value
            elif away.max() <= 0.02:  # Near a fold, the stable orbit to which it goes is close by.
                (goal,) = diagram.orbits("S-P", orbit.value, only_stable=True)
                missed = np.abs(k[-20:] - start_on(diagram, goal).k).max() / model["K"]
                assert missed < 0.003 < away[-1] / 2, orbit.value
    assert tried
