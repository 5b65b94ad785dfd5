"""Switches with unequal thresholds: their trajectories, and the states that they are seen in."""

import network_twin
import numpy as np
import pytest
import twins
from scipy import sparse
from support import datasets

import hybridsim
from hybridsim import InputError, Network, State, System
from hybridsim.model.records import I_OFF, S_ON, S_P
from hybridsim.sweeps.sweep import plan_sweep

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is drawn at random")

RANDOM, N, M = np.random.default_rng(26), 9, 20
OMEGA, THETA = RANDOM.normal(5, 1, N), RANDOM.uniform(0, 1, N)
# One switch is never on, and one never off.
OFFSETS, X = np.r_[RANDOM.normal(0.2, 0.4, M - 2), 40, -9], RANDOM.normal(0, 1, M)
LAGS = {"identical": np.full(M, 0.3), "spread": RANDOM.normal(0, 1, M)}
STRATIFIED = {"frequencies": {"sampling": "stratified"}}


def normal(width, sampling="stratified"):
    return {"distribution": "normal", "width": width, "sampling": sampling}


@pytest.fixture(scope="module", params=LAGS)
def solved(request):
    system = System(OMEGA, LAGS[request.param], eta=1.5 + OFFSETS, tau=5)
    theta, x, k, r_x = twins.integrate(system, State(THETA, X, 6), 4)
    assert len(r_x) > 60
    return system, theta, x, k


def test_a_trajectory_against_the_twin(solved):
    system, theta, x, k = solved
    found = hybridsim.simulate(system, State(THETA, X, 6), 4, dt=0.001)
    assert found.final.x == pytest.approx(x, abs=1e-6)
    assert (found.final.k, found.mean_x[-1]) == pytest.approx((k, x.mean()), abs=1e-6)
    assert np.exp(1j * found.final.theta) == pytest.approx(np.exp(1j * theta), abs=1e-6)


@pytest.mark.parametrize("numerics", ["fast", "plain"])
@pytest.mark.parametrize("layer", [None, "oscillators", "switches"])
def test_every_kernel_of_a_sweep_against_the_twin(sweep, solved, layer, numerics):
    """A matrix of ones is the same model, but it takes the network kernel."""
    system, theta, x, k = solved
    size = N if layer == "oscillators" else M
    model = {"frequencies": OMEGA, "phase_lags": system.beta, "eta_offsets": OFFSETS, "tau": 5}
    results = sweep(
        replicas=10,
        numerics=numerics,
        model=model | {"network": {layer: np.ones((size, size))} if layer else None},
        initial={"theta": THETA, "x": X},
        time={"duration": 4, "dt": 0.002},
        detector={"min_dwell": 1},
        series={"replicas": 9},
    )
    found = results.series(0, 9)[["r_theta", "mean_x", "k"]][-1].tolist()
    assert found == pytest.approx([abs(np.exp(1j * theta).mean()), x.mean(), k], abs=2e-5)


def test_a_trajectory_on_graphs_against_their_twin():
    shapes = {"switches": (M, M), "drive": (M, N), "feedback": (N, M)}
    layers = {n: sparse.random_array(s, density=0.5, rng=1).tocsr() for n, s in shapes.items()}
    system = System(OMEGA, LAGS["spread"], eta=1.5 + OFFSETS, tau=5, network=Network(**layers))
    _, x, k, _ = network_twin.integrate(system, start := State(THETA, X, 6), 3)
    final = hybridsim.simulate(system, start, 3, dt=0.001).final
    assert np.r_[final.x, final.k] == pytest.approx(np.r_[x, k], abs=1e-5)


def test_eta_can_say_how_many_switches_there_are():
    start = State(THETA, 0.5, 6)
    assert len(hybridsim.simulate(System(OMEGA, 0, eta=[1, 2, 3]), start, 1).final.x) == 3
    same, one = (hybridsim.simulate(System(OMEGA, 0, eta=e), start, 9) for e in ([1.6] * 4, 1.6))
    assert np.array_equal(same.k, one.k)
    with pytest.raises(InputError, match="eta has 3 values, and there are 2 switches"):
        hybridsim.simulate(System(OMEGA, [0, 1], eta=[1, 2, 3]), start, 1)


SMALL = {"replicas": 3, "time": {"duration": 150}, "series": {"replicas": 1, "interval": 1}}
RARE = {"method": "rare", "replicas": 1, "rare": {"trials": 80, "least_rate": 1e-3}}


@pytest.mark.parametrize(
    ("model", "config"),
    [
        ({}, SMALL),
        ({"phase_lags": "uniform"}, SMALL | {"initial": "S-P", "numerics": "plain"}),
        (STRATIFIED, SMALL | {"initial": {"state": "S-P", "settled": True}}),
        ({"noise": 0.1, "phase_lags": "normal"}, SMALL | {"initial": "random"}),
        ({"network": {"switches": {"graph": "ring", "degree": 4}}}, SMALL),
        (STRATIFIED, RARE),
    ],
)
def test_zero_offsets_change_no_bit(sweep, model, config):
    without, *zeros = (
        datasets(sweep(model={"N": 40, "eta_offsets": offsets} | model, **config).path)
        for offsets in (None, [0] * 40, normal(0))
    )
    assert zeros == [without, without]


@pytest.mark.parametrize("initial", ["S-P", "I-Off", {"state": "S-On", "settled": True}])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_one_offset_for_all_is_another_eta(sweep, initial, noise):
    config = {"replicas": 1, "initial": initial, "numerics": "plain", "time": {"duration": 10}}
    shifted, whole = (
        sweep(model=STRATIFIED | own | {"noise": noise}, series={"replicas": 0}, **config)
        for own in ({"eta": -0.5, "eta_offsets": 2}, {"eta": 1.5})
    )
    assert shifted.series(0, 0)["mean_x"] == pytest.approx(whole.series(0, 0)["mean_x"], abs=1e-6)


def test_switches_that_are_never_on_leave_the_visits_of_the_others(sweep):
    """With the couplings raised to make up for them, the others are the paper's model."""
    config = {"replicas": 16, "numerics": "plain", "time": {"duration": 80, "dt": 0.01}}
    config |= {"initial": {"state": "S-On", "k": 6}, "detector": {"periodic_level": 0.8}}
    model = STRATIFIED | {"N": 50}
    stuck = {"eta_offsets": [0] * 30 + [1e3] * 20, "K": 10, "K_x": 3.2 / 0.6}
    # They start off, and the others where the paper's start has them.
    start = {"initial": config["initial"] | {"x": [3] * 30 + [-3] * 20}}
    ours = sweep(model=model | stuck, **config | start).visits()
    theirs = sweep(model=model, **config).visits()
    assert {S_ON, S_P} == set(theirs["state"])
    assert ours[["replica", "state"]].tolist() == theirs[["replica", "state"]].tolist()
    assert ours["start"] == pytest.approx(theirs["start"], abs=0.05)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(
    ("state", "code", "r_x"), [("I-Off", I_OFF, 0.2), ("S-P", S_P, 0.5), ("S-On", S_ON, 0.7)]
)
def test_each_state_is_found_and_named_with_switches_stuck_on_and_off(
    sweep, state, code, r_x, noise
):
    offsets = np.r_[[-30] * 20, np.linspace(-0.02, 0.02, 50), [30] * 30]
    model = {"N": 3000, "eta_offsets": offsets, "K": 8, "K_x": 6.3, "eta": 2.7, "noise": noise}
    initial = {"state": state, "settled": True}
    results = sweep(replicas=1, model=STRATIFIED | model, initial=initial, time={"duration": 100})
    (visit,) = results.visits()
    assert (visit["state"], visit["mean_r_x"]) == (code, pytest.approx(r_x, abs=0.04))


def test_each_draw_has_its_own_levels(sweep):
    """A seventh of a Lorentzian's thresholds are out of reach here, give or take a tenth."""
    model = {"N": 300, "M": 12, "K_x": 9, "eta_offsets": {"distribution": "lorentzian", "width": 4}}
    (point,) = plan_sweep({"model": model}).points
    ceilings = point.start.draws(range(40)).ranges[:, 1]
    assert np.ptp(ceilings) > 0.25
    assert point.start.draws(range(7, 8)).ranges[0, 1] == ceilings[7]


def test_a_schedule_of_eta_leads_through_the_states_with_stuck_switches(sweep):
    offsets = [-30] * 2 + [0] * 5 + [30] * 3
    results = sweep(
        replicas=1,
        model=STRATIFIED | {"N": 2000, "eta_offsets": offsets, "K": 8, "K_x": 6.3},
        schedule={"eta": {"values": [2, 4], "rate": 0.002}},
    )
    assert results.visits()["state"].tolist() == [S_ON, S_P, I_OFF]


@pytest.mark.parametrize("network", [None, {"oscillators": {"graph": "ring", "degree": 2}}])
@pytest.mark.parametrize("sampling", ["quantile", "stratified"])
def test_offsets_in_order_do_not_follow_the_lags(sampling, network):
    law = normal(1, sampling)
    model = {"N": 2000, "phase_lags": law, "eta_offsets": law, "network": network}
    draws = plan_sweep({"model": model}).points[0].start.draws(range(1))
    assert abs(np.corrcoef(draws.beta[0], draws.offsets[0])[0, 1]) < 0.07
    assert np.median(np.abs(np.sort(draws.offsets[0]) - np.sort(draws.beta[0]))) < 2e-3


def test_offsets_from_a_file_set_M_and_follow_the_graphs_names(sweep, tmp_path):
    (tmp_path / "edges.txt").write_text("a b\nb c\nc a\n")
    (tmp_path / "offsets.txt").write_text("c 0.3\na 0.1\nb 0.2\n")
    layer = {"switches": {"file": str(tmp_path / "edges.txt"), "directed": False}}
    model = {"N": 20, "eta_offsets": {"file": str(tmp_path / "offsets.txt")}, "network": layer}
    results = sweep(replicas=1, model=model, time={"duration": 10})
    assert hybridsim.replay(results, 0, 0).eta_offsets.tolist() == [0.1, 0.2, 0.3]
    with pytest.raises(InputError, match=r"eta_offsets.values: 2 values, but M is 3"):
        hybridsim.read_config({"model": {"M": 3, "eta_offsets": [0, 1]}})
