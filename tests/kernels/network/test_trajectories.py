"""The network kernel against reference trajectories, a slow twin and the all-to-all kernel."""

import json

import networkx as nx
import numpy as np
import pytest
from network_twin import integrate
from scipy import sparse
from scipy.integrate import trapezoid
from support import DATA

from hybridsim import HybridsimWarning, InputError, Network, State, System, simulate

REFERENCE = json.loads((DATA / "network-trajectories.json").read_text())
PARAMETERS = ("omega", "beta", "K", "K_x", "K_theta", "eta", "tau")
ALL = ("oscillators", "switches", "drive", "feedback")


def miss(final, theta, x, fed_back, name="k"):
    turn = np.angle(np.exp(1j * (final.theta - np.array(theta))))
    return np.abs([*turn, *(final.x - x), *(getattr(final, name) - np.array(fed_back))]).max()


def reference_miss(row, dt):
    system = System(**{name: row[name] for name in PARAMETERS}, network=Network(**row["network"]))
    final = simulate(system, State(row["theta"], row["x"], row["k"]), row["t_end"], dt).final
    assert np.ndim(final.k) == ("feedback" in row["network"])
    return miss(final, *(row["final"][name] for name in ("theta", "x", "k")))


@pytest.mark.parametrize("row", REFERENCE)
def test_reference_trajectories(row):
    assert reference_miss(row, 0.001) < 1e-6


def test_the_error_falls_as_the_cube_of_the_step():
    steps = [0.02, 0.01, 0.005, 0.0025]
    misses = [max(reference_miss(row, dt) for row in REFERENCE) for dt in steps]
    assert np.polyfit(np.log(steps), np.log(misses), 1)[0] > 2.6


def example(layers, lags=0.6, N=11, M=10, weighted=True, normalize="rows", **options):
    random = np.random.default_rng(5)
    shapes = dict(zip(ALL, [(N, N), (M, M), (M, N), (N, M)], strict=True))
    weights = {
        name: (random.random(shape) < 0.4) * (random.uniform(-0.3, 1, shape) if weighted else 1)
        for name, shape in shapes.items()
    }
    np.fill_diagonal(weights["switches"], abs(weights["switches"].diagonal()))
    weights["oscillators"][0] = weights["drive"][1] = 0
    network = Network(**{name: weights[name] for name in layers}, normalize=normalize)
    if options.get("drive") == "pulse":
        options |= {"K_theta": 6, "eta": 5.5}
    omega, beta = random.normal(5, 1.5, N), 0.3 + lags * random.normal(size=M)
    system = System(omega, beta, tau=2, network=network, **options)
    fed_back = random.uniform(0.5, 1, N if "feedback" in layers else None)
    x = random.normal(0.3, 1, M) if lags else np.full(M, 0.3)
    return system, State(random.uniform(0, 2, N), x, 5 * fed_back, fed_back)


@pytest.mark.parametrize(
    ("layers", "options"),
    [
        (["oscillators"], {}),
        (["switches"], {}),
        (["drive"], {"weighted": False, "lags": 0}),
        (["feedback"], {"lags": 0}),
        (ALL, {"normalize": "mean"}),
        (["oscillators", "switches"], {"normalize": "none", "K_x": 1}),
        ([], {"feedback": "frequency"}),
        (["feedback"], {"feedback": "frequency"}),
        ([], {"drive": "pulse", "lags": 3, "M": 4}),
        ([], {"drive": "pulse", "feedback": "frequency", "lags": 0}),
        (["drive"], {"drive": "pulse", "lags": 0}),
        (["drive"], {"drive": "pulse", "weighted": False, "M": 4}),
        (ALL, {"drive": "pulse", "feedback": "frequency", "M": 4}),
    ],
    ids=str,
)
def test_against_the_twin(layers, options):
    system, state = example(layers, **options)
    *expected, time_on = integrate(system, state, 2.0)
    assert ((time_on > 0.05) & (time_on < 1.95)).any()
    found = simulate(system, state, 2.0, 0.001)
    name = "s" if system.feedback == "frequency" else "k"
    assert miss(found.final, *expected, name) < (1e-4 if system.drive == "pulse" else 1e-5)
    assert trapezoid(found.r_x, found.t) == pytest.approx(time_on.mean(), abs=2e-3)
    assert found.k[-1] == pytest.approx(np.mean(found.final.k))
    assert found.mean_x[-1] == pytest.approx(found.final.x.mean())


def test_a_complete_graph_with_loops_is_the_all_to_all_model():
    system, state = example([])
    ones = Network(np.ones((11, 11)), np.ones((10, 10)), np.ones((10, 11)), np.ones((11, 10)))
    plain = simulate(system, state, 4.0, 0.002)
    wired = simulate(System(**vars(system) | {"network": ones}), state, 4.0, 0.002)
    for name in ("t", "r_theta", "k", "mean_x"):
        assert getattr(wired, name) == pytest.approx(getattr(plain, name), abs=1e-5)
    assert np.exp(1j * wired.psi) == pytest.approx(np.exp(1j * plain.psi), abs=1e-5)


@pytest.mark.parametrize("turns", [0.3, 0.5, 1, 1.001, 2, 40.37])
@pytest.mark.parametrize("feedback", ["coupling", "frequency"])
def test_a_fast_oscillator_neither_locks_nor_drags_its_neighbours(turns, feedback):
    """It turns this often in a step, and its neighbours are locked."""
    nu, N, duration = 2 * np.pi * turns / 0.05, 41, 20
    ring = Network(nx.circulant_graph(N, range(1, 11)))
    system = System([5 + nu, *[5] * (N - 1)], 0, K_theta=0, network=ring, feedback=feedback)
    final = simulate(system, State(np.zeros(N), 3, 6), duration, 0.05).final
    slowed = 5 + np.sqrt(nu**2 - 6**2)
    # Beside its slowing, its phase has a wobble of k/ν.
    assert abs(np.angle(np.exp(1j * (final.theta[0] - slowed * duration)))) < 0.03 + 18 / nu
    dragged = (nu - np.sqrt(nu**2 - 6**2)) / (N - 1) * duration
    moved = np.angle(np.exp(1j * (final.theta[1:] - 5 * duration)).mean())
    assert moved == pytest.approx(dragged, rel=0.2, abs=0.003)


@pytest.mark.parametrize("graph", [nx.cycle_graph(8), nx.cycle_graph(8, nx.DiGraph)])
def test_the_largest_safe_step_is_stable_for_any_eigenvalue(graph):
    system = System(np.full(8, 5.0), 0, K=7.5, K_theta=0, network=Network(graph))
    theta = np.random.default_rng(1).uniform(0, 0.5, 8)
    assert simulate(system, State(theta, 3, 7.5), 40, 0.05).r_theta[-1] > 1 - 1e-12


def test_switches_that_chatter_slide_along_zero():
    """Each of two switches undoes the other, and they spiral in to endless flips."""
    network = Network(switches=[[0, -1, 0.5], [1, 0, -0.5], [0, 0, 1]], normalize="none")
    system = System([5], 0, K_x=1, K_theta=0, eta=0, network=network)
    found = simulate(system, State([0], [0.3, 0.2, 1], 6), 2000)
    assert np.abs(found.final.x[:2]).max() < 0.01
    assert found.r_x[1000:].mean() == pytest.approx(2 / 3, abs=0.02)


def test_every_form_of_a_layer_gives_the_same_matrix():
    graph = nx.DiGraph([(2, 0, {"weight": -2}), (0, 1)])
    expected = [[0, 0, -2], [1, 0, 0], [0, 0, 0]]
    for given in (graph, sparse.coo_matrix(expected), sparse.dok_array(expected), expected):
        assert Network(given).oscillators.toarray().tolist() == expected
    two_kinds = nx.Graph([("a", "x"), ("b", "x")])
    nx.set_node_attributes(two_kinds, {"a": 0, "b": 0, "x": 1}, "bipartite")
    both = Network(drive=two_kinds, feedback=two_kinds)
    assert (both.drive.shape, both.feedback.shape) == ((1, 2), (2, 1))


def test_weights_limit_the_step():
    system = System([5, 5], 0, network=Network(10 * np.ones((2, 2)), normalize="none"))
    assert simulate(system, State([0, 1], 3, 6), 1).t[1] <= 0.375 / 120
    with pytest.warns(HybridsimWarning, match="the coupling 120"):
        simulate(system, State([0, 1], 3, 6), 0.1, 0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Network([[1, 2, 3]]), "square"),
        (lambda: Network("edges.txt"), "not a matrix"),
        (lambda: Network(nx.Graph()), "no nodes"),
        (lambda: Network([[1j]]), "real weights"),
        (lambda: Network([[np.nan]]), "NaN"),
        (lambda: Network(switches=[[-1]]), "negative weight on itself"),
        (lambda: Network(sparse.coo_array((10**9, 10**9))), "the limit is"),
        (lambda: Network([[1]], normalize="row"), "Choose from"),
        (lambda: System([1], 0, network=np.eye(1)), "not a Network"),
        (lambda: System([1], 0, noise=-1), "at least 0"),
        (lambda: System([1], 0, drive="square"), "'sine', 'pulse'"),
        (lambda: simulate(System([1], 0, network=Network(np.eye(2))), State(0, 1, 1), 1), "1 × 1"),
        (lambda: simulate(System([1, 2], 0), State([0, 0], 1, [1, 2]), 1), "feedback layer"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()
