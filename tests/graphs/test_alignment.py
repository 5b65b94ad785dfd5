"""One name is one node: in every layer, in files of values, and in results."""

import csv
import io
import shutil
from pathlib import Path

import h5py
import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner
from support import assert_same_data, write_config

import hybridsim
from hybridsim import HybridsimWarning, InputError, Network
from hybridsim.cli import main
from hybridsim.sweeps.description import config_text
from hybridsim.sweeps.sweep import plan_sweep, plan_with_warnings

FILES = Path(__file__).parent.parent / "data/graphs"
SHORT = {"replicas": 2, "time": {"duration": 40}}
STAR = {"file": "names-oscillators.csv"}  # Its nodes are c, a and b.
AXIS = {"network.oscillators.normalize": ["rows", "mean"]}
DRIVE = {"file": "names-drive.csv"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(own := shutil.copytree(FILES, tmp_path / "in"))
    (own / "omega.csv").write_text("node,omega\na,4.5\nb,5.5\nc,5\n")
    return own


def saved(name, text):
    Path(name).write_text(text)
    return {"file": name}


def models(**model):
    axes = model.pop("sweep", {})
    return [point.model for point in plan_sweep({"model": model, "sweep": axes}).points]


def weights(model, layer):
    return model.layers[layer].matrix.weights.toarray().tolist()


@pytest.mark.usefixtures("folder")
class TestOrder:
    def test_the_first_layer_sets_it_at_each_point(self):
        ring = saved("ring.txt", "a b\nb c\nc a\na c\n")
        first, second = models(
            network={"drive": DRIVE},
            frequencies={"file": "omega.csv"},
            phase_lags=saved("lags.csv", "s2,s1\n0.25,0.5\n"),
            sweep={"network.oscillators": [STAR, ring]},
        )
        assert weights(first, "drive") == [[9, 0, 0], [0, 1, 1]]
        assert weights(second, "drive") == [[0, 0, 9], [1, 1, 0]]
        assert (first.frequencies.values, second.frequencies.values) == (
            [5, 4.5, 5.5],
            [4.5, 5.5, 5],
        )
        assert first.phase_lags.values == [0.5, 0.25]

    def test_a_layer_between_the_kinds_may_leave_nodes_out(self):
        (model,) = models(network={"oscillators": STAR, "drive": saved("d.txt", "b s\n")})
        assert weights(model, "drive") == [[0, 0, 1]]

    def test_another_may_once_the_size_confirms_it(self):
        given = {"network": {"oscillators": STAR}, "frequencies": saved("w", "a 1\nz 2\nb 3\nc 4")}
        with pytest.raises(InputError, match=r"lacks: 'z'.* set N"):
            models(**given)
        (model,) = models(N=4, **given)
        assert weights(model, "oscillators")[3] == [1, 0, 1, 0]
        assert model.frequencies.values == [1, 2, 3, 4]

    def test_other_values_do_not_inherit_the_names(self):
        (model,) = models(
            network={"oscillators": STAR},
            frequencies={"file": "omega.csv"},
            sweep={"frequencies": [[1, 2, 3]]},
        )
        assert model.frequencies.values == [1, 2, 3]

    def test_consecutive_numbers_are_places(self, caplog):
        numbered = saved("d.txt", "1 1 7\n2 1 8\n3 2 9\n") | {"format": "edges"}
        index = {"file": "omega-with-index.csv"}
        (model,) = models(network={"oscillators": STAR, "drive": numbered}, frequencies=index)
        assert weights(model, "drive") == [[7, 8, 0], [0, 0, 9]]
        assert model.frequencies.values == [4.5, 5, 5.5]
        assert "taken in that one's order: 'c', 'a', 'b'" in caplog.text

    @pytest.mark.parametrize(
        ("graph", "values", "message"),
        [
            ("a b\nb a\n", "a 1\nB 2\n", "lacks: 'B'. And it lacks 'b'"),
            ("a b\nb a\nb c\n", "a 1\nb 2\n", "that frequencies lacks: 'c'"),
            ("0 1\n1 0\n", "node,w\n0,1\n7,2\n", "lacks: 7. And it lacks 1"),
            ("10 20\n20 10\n", "node,w\n10,1\n30,2\n", "lacks: 30. And it lacks 20"),
        ],
    )
    def test_names_that_do_not_match_are_listed(self, graph, values, message):
        network = {"oscillators": saved("g.edges", graph)}
        with pytest.raises(InputError, match=message):
            models(network=network, frequencies=saved("w", values), sweep=AXIS)


def test_python_graphs_are_matched_too():
    star = nx.DiGraph(["ca", "cb"])
    drive = pd.DataFrame([[1, 2, 3]], ["s"], [*"abc"])
    assert Network(star, drive=drive).drive.toarray().tolist() == [[3, 1, 2]]
    with pytest.raises(InputError, match="lacks: 'z'"):
        Network(star, drive=drive.rename(columns={"a": "z"}))


def test_a_result_keeps_the_names(folder, out, tmp_path):
    network = {"drive": saved("d.csv", "from,to\npi,=s\n1e3,$^$\n007,$^$\nÉ,$^$\nx,=s\n")}
    model = {"network": network, "frequencies": saved("w", "x,1\nÉ,2\npi,3\n1e3,4\n007,5.0\n")}
    path = write_config(folder / "c.yaml", SHORT | {"model": model})
    hybridsim.run(path, out, shard=(0, 2))
    with pytest.warns(HybridsimWarning, match="complete|finished"):
        copy = config_text(hybridsim.load(out)._contents.sweep.description.config)
    expected = hybridsim.run(path, tmp_path / "whole.h5")
    (folder / "d.csv").unlink()
    (folder / "w").unlink()
    path.write_text(copy)  # As `submit` gives it to its jobs.
    assert_same_data(results := hybridsim.run(path, out), expected)
    nodes = results.nodes(0, 1)
    assert dict(nodes[["oscillator_name", "omega"]].tolist()) == {
        "x": 1, "É": 2, "pi": 3, "1e3": 4, "007": 5
    }  # fmt: skip
    assert nodes["switch_name"].tolist() == ["$^$", "=s", "", "", ""]
    words = ["replay", str(out), "--point=0", "--replica=0", "--nodes", "--format=csv"]
    rows = list(csv.DictReader(io.StringIO(CliRunner().invoke(main, words).stdout)))
    assert rows[1]["switch_name"] == "'=s"
    (figure := hybridsim.plot(results, kinds=["raster"])).savefig(io.BytesIO())
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["$^$", "=s"]
    with h5py.File(out) as file:
        (group,) = file["graphs"].values()
        assert group["source_name"].asstr()[-1] == "É"


def test_check_says_how_it_read_each_file(folder):
    layer = {"file": "regulation.tsv", "source": 1, "target": 2, "weight": 3}
    model = {"network": {"switches": layer}, "frequencies": {"file": "omega.csv"}}
    result = CliRunner().invoke(
        main, ["check", str(write_config(folder / "c.yaml", {"model": model}))]
    )
    for words in (
        "regulation.tsv: format: an edge list; encoding: utf-8; separator: tabs; header: none",
        "weights: column 3, from -1 to 1",
        "direction: each edge acts from its source on its target",
        "left unused: column 4.",
        "omega.csv: format: text",
    ):
        assert words in result.stderr


def test_a_generator_that_misses_its_degree_gives_the_true_one(sweep):
    model = {"network": {"oscillators": {"graph": "barabasi-albert", "degree": 90}}}
    with pytest.warns(HybridsimWarning, match="mean degree of only 49.5"):
        results = sweep(**SHORT, model=model)
    assert results.network(0).oscillators.nnz == 4950
    assert len(plan_with_warnings({"model": model | {"N": 5000}}).points) == 1
