"""Networks in configs and in results."""

import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import networkx as nx
import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from network_twin import integrate
from support import assert_same_data, write_config

import hybridsim
from hybridsim import InputError, State, System, read_config
from hybridsim.cli import main
from hybridsim.kernels import batch
from hybridsim.running.tasks import Simulation
from hybridsim.simulation.layers import matrix_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep

SHORT = {"replicas": 4, "time": {"duration": 60}}
SPARSE = {"graph": "erdos-renyi", "degree": 6}
CROSS = {"graph": "random-bipartite", "degree": 6}
EVERYTHING = SHORT | {
    "model": {
        "N": 21,
        "M": 13,
        "noise": 0.1,
        "network": {"oscillators": SPARSE, "switches": SPARSE, "drive": CROSS, "feedback": CROSS},
    },
    "schedule": {"K_x": {"values": [3.6, 3], "times": [0, 60]}},
    "series": {"replicas": [1], "interval": 0.05},
}


def point_of(model, **more):
    return plan_sweep({"model": model, **more}).points[0]


def drawn(layer, N=64, name="oscillators", seed=1, number=0, M=None):
    model = point_of({"N": N, "M": M, "network": {name: layer}}).model
    return matrix_of(seed, name, model, number).weights.toarray()


def command(*words):
    result = CliRunner().invoke(main, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    ("layer", "expected"),
    [
        ({"graph": "ring", "degree": 6}, nx.circulant_graph(64, [1, 2, 3])),
        ({"graph": "lattice"}, nx.grid_graph([8, 8], periodic=True)),
        ({"graph": "lattice", "degree": 6}, nx.grid_graph([4, 4, 4], periodic=True)),
        ({"graph": "Watts–Strogatz", "degree": 4, "rewire": 0}, nx.circulant_graph(64, [1, 2])),
    ],
)
def test_regular_families(layer, expected):
    assert np.array_equal(drawn(layer), nx.to_numpy_array(expected, sorted(expected)))


@pytest.mark.parametrize(
    "graph", ["erdos-renyi", "random-regular", "watts-strogatz", "barabasi-albert"]
)
def test_random_families(graph):
    layer = {"graph": graph, "degree": 10}
    A = drawn(layer, 400)
    assert np.array_equal(A, A.T)
    assert (A.trace(), A.sum(axis=1).mean()) == (0, pytest.approx(10, rel=0.06))
    recipe = point_of(
        {"N": 400, "network": {"oscillators": layer, "normalize": "none"}}
    ).model.network.oscillators
    assert 0.5 < A.sum(axis=1).max() / recipe.gain(A.shape) <= 1
    assert np.array_equal(drawn(layer, number=3), drawn(layer | {"draw": 3}, number=1))
    assert not np.array_equal(drawn(layer), drawn(layer, number=1))
    assert not np.array_equal(drawn(layer), drawn(layer, seed=2))
    assert not np.array_equal(drawn(layer), drawn(layer, name="switches"))


def test_directed_bipartite_and_dense_graphs():
    A = drawn({"graph": "erdos-renyi", "probability": 0.1, "directed": True}, 200)
    assert (A.mean(), (A * A.T).mean()) == pytest.approx((0.1, 0.01), rel=0.15)
    C = drawn(CROSS, 300, "drive", M=200)
    assert (C.shape, C.sum() / 200) == ((200, 300), pytest.approx(6, rel=0.1))
    assert set(drawn({"graph": "random-regular", "degree": 61}).sum(axis=1)) == {61}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"network": {"oscillators": {}}}, "needs a `graph` or a `file`"),
        ({"network": {"oscillators": {"graph": "ring"}}}, "degree: missing"),
        ({"network": {"oscillators": {"graph": "ring", "degree": 3}}}, "even number"),
        ({"network": {"oscillators": {"graph": "ring", "degree": 100}}}, "the 99 nodes"),
        ({"network": {"oscillators": {"graph": "ring", "degree": 2, "draw": 0}}}, "unused"),
        ({"N": 99, "network": {"switches": {"graph": "lattice"}}}, "try 10\\^2"),
        ({"network": {"drive": SPARSE}}, "Use random-bipartite"),
        ({"N": 10**7, "network": {"oscillators": SPARSE}}, "the limit is 20,000,000"),
        ({"network": {"oscillators": {"file": "absent.txt"}}}, "there is no file"),
        ({"N": np.inf, "noise": 0.1}, "infinite N does not apply to noise"),
    ],
)
def test_faults(config, message):
    with pytest.raises(InputError, match=message):
        read_config({"model": config})


def test_what_does_not_apply_is_named():
    with pytest.raises(InputError, match="Give `s` instead"):
        read_config({"model": {"feedback": "frequency"}, "initial": {"k": 1}})
    network = {"oscillators": nx.cycle_graph(9)}
    rows = hybridsim.theory.predict({"sweep": {"model": [{}, {"network": network, "noise": 1}]}})
    assert rows[0]["K_x_1"] > 0
    assert {rows[1][name] for name in ("K_0", "K_x_1", "region", "escape_rate")} == {None}
    assert "not apply to a network and noise" in rows[1]["note"]


@pytest.mark.parametrize(
    ("model", "differ"),
    [
        ({"drive": "pulse"}, False),
        ({"noise": 0.1}, True),
        ({"frequencies": 5, "network": {"oscillators": SPARSE}}, True),
        ({"frequencies": 5, "network": {"oscillators": SPARSE | {"draw": 0}}}, False),
        ({"network": {"oscillators": SPARSE | {"draw": 0}}}, True),
    ],
)
def test_a_point_knows_whether_its_replicas_differ(model, differ):
    model = {"N": 20, "frequencies": {"sampling": "quantile"}} | model
    point = point_of(model, initial={"theta": [*range(20)]}, time={"duration": 10})
    work, output = Simulation(Unit(point, range(2))), []
    while not work.finished:
        output += work.advance()
    ends = {r for table, rows in output if table == "replicas" for r in rows["final_r_theta"]}
    assert point.is_random == (len(ends) == 2) == differ


@pytest.mark.parametrize(
    "network",
    [
        {"switches": {"graph": "erdos-renyi", "degree": 2, "draw": 0}},
        {"switches": {"graph": "erdos-renyi", "degree": 2, "draw": 0, "directed": True}},
        *({"switches": {"graph": "erdos-renyi", "degree": 5, "draw": i}} for i in range(4)),
        {"switches": {"graph": "erdos-renyi", "degree": 2}},
        {"switches": {"graph": "erdos-renyi", "degree": 30}},
        {"switches": {"graph": "erdos-renyi", "degree": 30}, "normalize": "mean"},
        {"switches": {"graph": "erdos-renyi", "degree": 0}},
        {"switches": {"graph": "random-regular", "degree": 4}, "normalize": "none"},
        {"switches": {"graph": "watts-strogatz", "degree": 4}},
        {"switches": {"graph": "watts-strogatz", "degree": 4, "rewire": 0}, "normalize": "mean"},
        {"switches": {"graph": "barabasi-albert", "degree": 4}, "normalize": "mean"},
        {"drive": CROSS},
        {"drive": {"graph": "random-bipartite", "probability": 1}},
    ],
)
def test_a_generated_graph_gets_the_detector_of_its_matrix(network):
    name, generated = next(iter(network)), point_of({"network": network})
    given = point_of({"network": network | {name: matrix_of(1, name, generated.model, 0).weights}})
    assert generated.case.detector == given.case.detector


def test_lone_switches_do_not_pass_for_s_p(sweep):
    layer = {"graph": "erdos-renyi", "degree": 2, "draw": 0}
    results = sweep(**SHORT, model={"K_x": 3.6, "network": {"switches": layer}})
    assert results.occupancy()[0]["occupancy"] == 1 > 0.9 > results.replicas()["mean_r_x"].max()


@pytest.mark.parametrize(
    ("short", "spelled"),
    [
        ({"graph": "watts-strogatz", "degree": 4}, {"rewire": 0.1, "normalize": "rows"}),
        ({"graph": "lattice"}, {"degree": 4}),
        (SPARSE, {"directed": False}),
    ],
)
def test_a_default_is_stored_and_may_be_spelled_out(out, caplog, monkeypatch, short, spelled):
    def config(layer, **section):
        return SHORT | {"model": {"N": 16, "network": {"oscillators": layer, **section}}}

    hybridsim.run(config(short), out, shard=(0, 2))
    hybridsim.run(config(short | spelled), out, shard=(1, 2))
    caplog.clear()
    with caplog.at_level("INFO", "hybridsim"):
        results = hybridsim.run(config(short, normalize="rows"), out)
    assert "Running" not in caplog.text
    with pytest.raises(InputError, match="count twice"):
        plan_sweep(config(short) | {"sweep": {"network.oscillators": [short, short | spelled]}})
    monkeypatch.setattr("hybridsim.config.network._NORMALIZE", "mean")
    monkeypatch.setattr(
        "hybridsim.config.network._DEFAULTS", {short["graph"]: {"rewire": 1, "degree": 2}}
    )
    assert np.array_equal(hybridsim.replay(out, 0, 3).visits, results.visits(0, 3))
    for name, value in spelled.items():
        assert results.points()[0][f"network.oscillators.{name}"] == value
        assert getattr(hybridsim.load(out).config.model.network.oscillators, name) == value


def test_only_given_keys_label_the_points_on_an_axis_of_networks():
    model = {"N": 36, "network": {"switches": {"graph": "watts-strogatz", "degree": 4}}}
    axis = {"network": [None, {"oscillators": {"graph": "lattice"}}]}
    labels = plan_sweep(read_config({"model": model, "sweep": axis})).description.labels
    implied = {name for name in labels if name.endswith(("degree", "rewire", "normalize"))}
    assert implied == {"network.switches.degree"}


def test_under_frequency_feedback_k_is_stored_as_K(sweep):
    axes = {"initial": ["I-Off", "S-P", {"state": "S-On", "s": 0.5}]}
    points = sweep(**SHORT, model={"N": 9, "feedback": "frequency"}, sweep=axes).points()
    assert [(row["initial.k"], row["initial.s"]) for row in points] == [(6, 0), (6, 0.75), (6, 0.5)]


def test_a_draw_fixes_the_shuffle_of_quantiles(sweep):
    ring, law = {"oscillators": {"graph": "ring", "degree": 4}}, {"sampling": "quantile"}
    axes = {"frequencies.draw": [None, 2]}
    results = sweep(**SHORT, model={"frequencies": law, "network": ring}, sweep=axes)
    own, *shared = (hybridsim.replay(results, *at).omega for at in [(0, 2), (1, 0), (1, 3)])
    assert np.array_equal(shared, [own, own])
    with pytest.raises(InputError, match="nothing is drawn"):
        read_config({"model": {"frequencies": law | {"draw": 2}}})


def test_a_conflict_beside_an_axis_keeps_its_message():
    model = {"N": 99, "network": {"switches": {"graph": "lattice"}}}
    with pytest.raises(InputError, match="has 2 dimensions"):
        read_config({"model": model, "sweep": {"network.switches.degree": [4]}})


def test_ordered_values_are_shuffled_over_the_nodes(sweep):
    laws = {"frequencies": {"sampling": "quantile"}}
    laws["phase_lags"] = {"distribution": "normal", "sampling": "stratified", "draw": 0}
    ring = {"oscillators": {"graph": "ring", "degree": 4}}
    results = sweep(**SHORT, model=laws, sweep={"network": [None, ring]})
    plain, first, second = (hybridsim.replay(results, *at) for at in [(0, 0), (1, 0), (1, 1)])
    for name in ("omega", "beta"):
        assert np.array_equal(np.sort(getattr(first, name)), getattr(plain, name))
        assert abs(np.corrcoef(np.argsort(getattr(first, name)), np.arange(100))[0, 1]) < 0.3
    assert np.array_equal(first.beta, second.beta)
    assert not np.array_equal(first.omega, second.omega)


@pytest.mark.parametrize(
    "options",
    [{}, {"drive": "pulse", "feedback": "frequency"}, {"network": None, "phase_lags": "normal"}],
)
def test_threads_shards_and_pauses_change_no_bit(sweep, out, monkeypatch, options):
    config = EVERYTHING | {"model": EVERYTHING["model"] | options}
    expected = sweep(1, **config)
    monkeypatch.setattr(batch, "_SLICE", 100_000)
    monkeypatch.setattr(hybridsim.sweeps.parts, "SECONDS", 0)  # Every slice ends in a checkpoint.
    for shard in range(3):
        hybridsim.run(config, out, threads=2, shard=(shard, 3))
    hybridsim.merge(out)
    assert_same_data(found := hybridsim.load(out), expected)
    assert found.nodes(0, 1).tobytes() == expected.nodes(0, 1).tobytes()
    assert np.array_equal(hybridsim.replay(found, 0, 2).visits, expected.visits(0, 2))
    assert found.provenance["computed_with"][0]["networkx"] == nx.__version__


@pytest.mark.parametrize("layers", [{}, {"network": {"oscillators": SPARSE}, "K_x": 2.5}])
def test_the_table_of_nodes_against_the_twin(sweep, layers):
    model = EVERYTHING["model"] | {"noise": 0, "frequencies": "normal", "phase_lags": "normal"}
    model |= layers
    start = {"theta": 0.1 * np.arange(21), "x": 0.5, "k": 3}
    time, series = {"duration": 4, "burn_in": 1, "dt": 0.002}, {"replicas": [1]}
    config = {"model": model, "initial": start, "time": time, "detector": {"min_dwell": 1}}
    results = sweep(**config, replicas=3, series=series)
    assert len(results._contents.select("nodes")) == 21
    for number in (1, 2):  # One is stored, and one is run again.
        nodes = results.nodes(0, number)
        system = System(
            nodes["omega"],
            nodes["beta"][:13],
            K_x=model.get("K_x", 3.2),
            network=results.network(0, number),
        )
        early, late = (integrate(system, State(**start), duration) for duration in (1, 4))
        assert nodes["mean_frequency"] == pytest.approx((late[0] - early[0]) / 3, abs=1e-4)
        assert nodes["share_on"][:13] == pytest.approx((late[3] - early[3]) / 3, abs=1e-4)
        assert np.isnan(nodes["share_on"][13:]).all()
    rows = command("replay", results.path, "--point=0", "--replica=2", "--nodes", "--format=json")
    assert json.loads(rows)[-1]["share_on"] is None


def test_the_raster_shows_the_switches_and_the_report_is_written(sweep, small_result, tmp_path):
    results = sweep(**EVERYTHING)
    (axes,) = hybridsim.plot(results, kinds=["raster"], replica=1, window=(0, 60)).axes
    assert axes.images[0].get_array().mean(axis=0).tolist() == results.series(0, 1)["r_x"].tolist()
    assert "<img" in hybridsim.report(results, tmp_path / "page.html").read_text()
    (axes,) = hybridsim.plot(small_result, kinds=["raster"], points=[0], window=(0, 150)).axes
    on = axes.images[0].get_array().mean(axis=0)
    assert on[::10].tolist() == small_result.series(0, 0)["r_x"][:301].tolist()


@pytest.fixture
def own(tmp_path):
    """A config with its graph, in a folder of their own."""
    (tmp_path / "in").mkdir()
    nx.write_edgelist(nx.wheel_graph(12).to_directed(), tmp_path / "in/edges.txt", data=False)
    model = {"network": {"oscillators": {"file": "edges.txt"}}}
    return write_config(tmp_path / "in/c.yaml", SHORT | {"model": model})


def test_a_result_holds_the_graph_and_goes_on_without_its_file(own, out, tmp_path):
    expected = hybridsim.run(read_config(own, ["replicas=6"]), tmp_path / "whole.h5")
    hybridsim.run(own, out, shard=(0, 2))
    (own.parent / "edges.txt").unlink()
    command("run", own, "-o", out)
    assert not out.with_name("out.h5.parts").exists()
    command("run", own, "-o", out, "--set", "replicas=5")
    shutil.rmtree(own.parent)
    results = hybridsim.run(read_config(hybridsim.load(out).config, ["replicas=6"]), out)
    assert_same_data(results, expected)
    assert np.array_equal(hybridsim.replay(results, 0, 5).visits, expected.visits(0, 5))
    assert (
        results.points()[0]["network.oscillators.matrix"] in hybridsim.report(results).read_text()
    )
    shifts = hybridsim.sensitivity(results, 0)
    rates = {(row["from"], row["to"]): row["rate"] for row in expected.rates() if row["rate"]}
    assert {(row["from"], row["to"]): row["rate"] for row in shifts} == rates != {}
    with h5py.File(out) as file:
        (group,) = file["graphs"].values()
        edges = set(zip(group["source"], group["target"], strict=True))
    assert edges == set(nx.wheel_graph(12).to_directed().edges)


def test_a_changed_file_is_another_sweep(own, out, tmp_path):
    hybridsim.run(own, out)
    with h5py.File(out) as file:
        copy = write_config(own.with_name("copy.yaml"), yaml.safe_load(file["config"][()]))
    with (own.parent / "edges.txt").open("a") as file:
        file.write("# A remark changes nothing.\n")
    hybridsim.run(own, out)
    with (own.parent / "edges.txt").open("a") as file:
        file.write("1 5\n")
    with pytest.raises(InputError, match=r"network\.oscillators\.matrix"):
        hybridsim.run(own, out)
    with pytest.raises(InputError, match="not the graph that this config was run with"):
        hybridsim.run(copy, tmp_path / "other.h5")


def test_a_damaged_graph_among_the_parts_is_written_again(own, out):
    hybridsim.run(own, out, shard=(0, 2))
    (path,) = out.with_name("out.h5.parts").glob("graph-*")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="missing or damaged"):
        hybridsim.load(out)
    assert hybridsim.run(own, out).complete == 1


class Remote(ThreadPoolExecutor):
    def submit(self, function, task):
        return super().submit(function, pickle.loads(pickle.dumps(task)))


def test_workers_and_submitted_jobs_get_the_graph(own, out, tmp_path, monkeypatch):
    with Remote(1) as executor:
        expected = hybridsim.run(own, tmp_path / "remote.h5", executor=executor)
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho 7\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    command("submit", own, "-o", out, "--shards", 1)
    shutil.rmtree(own.parent)
    (copy,) = out.with_name("out.h5.jobs").glob("*.yaml")
    assert_same_data(hybridsim.run(copy, out), expected)


def test_files_and_graphs_are_axes_and_check_counts_them(own, sweep):
    (own.parent / "lone.txt").write_text("0 1\n1 0\n0 4\n")
    axes = ["sweep.network.oscillators.file=[edges.txt, lone.txt]", "network.oscillators.first=0"]
    rows = json.loads(
        command("check", own, "--points", "--format=json", *(f"--set={a}" for a in axes))
    )
    facts = [
        [row[f"oscillators.{name}"] for name in ("nodes", "edges", "lone_nodes")] for row in rows
    ]
    assert facts == [[12, 44, 0], [5, 3, 2]]
    assert json.loads(command("check", own, "--format=json"))[0]["oscillators.edges"] == 44
    results = sweep(**SHORT, sweep={"network.oscillators": [nx.path_graph(7), SPARSE]})
    assert [row["N"] for row in results.labels()] == [7, 100]
    assert results.network(0).oscillators.nnz == 12
