"""A random graph reads back the same, whoever wrote it. A damaged copy is refused."""

import gzip
import warnings
import zipfile

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

from hybridsim import HybridsimWarning, InputError
from hybridsim.graphs.edges import GraphOptions
from hybridsim.graphs.notes import Notes
from hybridsim.graphs.reader import read_graph

WORDS = [
    "José",
    "爹",
    "a|b",
    "x;y",
    "p53",
    "NaN",
    "=1+1",
    "<b>",
    "R&D",
    "{x}",
    "O'Neil",
    "α-7",
    "a#",
]
WORDS += ["1,2-diol", "true", "$x$", "*", "weight"]
PHRASES = ["New York", "Smith, J", 'say "hi"', "(0, 1)", "Area 1 2", "Gene # 3"]


@st.composite
def graphs(draw):
    """Each node is on a ring, so that lists name them all."""
    pool = draw(st.sampled_from([WORDS, WORDS + PHRASES, None]))
    size = draw(st.integers(4, 7))
    names = draw(st.permutations(pool or range(size)))[:size]
    graph = nx.DiGraph() if draw(st.booleans()) else nx.Graph()
    graph.add_nodes_from(names)
    more = draw(st.lists(st.tuples(*[st.sampled_from(names)] * 2), max_size=8))
    for ends in [*zip(names, names[1:] + names[:1], strict=True), *more]:
        weight = draw(st.sampled_from([1, -1])) * 10 ** draw(st.floats(-9, 9))
        graph.add_edge(*ends, weight=float(f"{weight:.{draw(st.integers(0, 11))}e}"))
    return graph


def of_igraph(graph):
    places = {node: i for i, node in enumerate(graph)}
    own = igraph.Graph([(places[a], places[b]) for a, b in graph.edges], graph.is_directed())
    own.vs["name"] = list(map(str, graph))
    own.es["weight"] = [weight for *_, weight in graph.edges(data="weight")]
    return own


def in_archive(graph, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("graph.gml", "\n".join(nx.generate_gml(graph)))


def by_rows(graph):
    return nx.to_scipy_sparse_array(graph, sorted(graph)).T


def table(**options):
    return lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, **options)


# These say where they end, or how much they hold.
CLOSED = {
    "a.gml": nx.write_gml,
    "a.graphml": nx.write_graphml,
    "a.gexf": nx.write_gexf,
    "igraph.gml": lambda graph, path: of_igraph(graph).write_gml(str(path)),
    "igraph.graphml": lambda graph, path: of_igraph(graph).write_graphml(str(path)),
    "a.mtx": lambda graph, path: io.mmwrite(path, by_rows(graph)),
    "dense.mtx": lambda graph, path: io.mmwrite(path, by_rows(graph).toarray()),
    "a.npy": lambda graph, path: np.save(path, by_rows(graph).toarray()),
    "a.npz": lambda graph, path: sparse.save_npz(path, by_rows(graph)),
    "a.zip": in_archive,
    "a.csv.gz": lambda graph, path: path.write_bytes(
        gzip.compress(nx.to_pandas_edgelist(graph).to_csv().encode(), mtime=0)
    ),
}
OPEN = {
    "a.csv": table(index=False),
    "a.tsv": table(sep="\t"),
    "excel.csv": table(sep=";", decimal=",", index=False, encoding="utf-8-sig"),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).T.to_csv(path),
    "igraph.net": lambda graph, path: of_igraph(graph).write_pajek(str(path)),
}
# These writers cannot protect blanks or quotes in names.
OF_WORDS = {
    "a.net": nx.write_pajek,
    "a.edgelist": nx.write_edgelist,
    "weighted.edgelist": nx.write_weighted_edgelist,
}
OF_ASCII = {"a.ncol": lambda graph, path: of_igraph(graph).write_ncol(str(path))}
LISTS = ("a.csv.gz", "a.csv", "a.tsv", "excel.csv", "a.edgelist", "weighted.edgelist", "a.ncol")


def read_back(path, graph):
    """Give the weights in the order of the sorted nodes."""
    directed = graph.is_directed() if path.name in LISTS or path.name == "matrix.csv" else None
    matrix = read_graph(path, GraphOptions(Notes(path.name), "oscillators", directed=directed))
    weights, names = matrix.weights.toarray(), matrix.names[0]
    if names is None:
        return weights.tolist()
    assert sorted(names.tolist()) == sorted(graph)
    return weights[np.ix_(order := np.argsort(names), order)].tolist()


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(graphs())
def test_every_writer_gives_the_same_matrix(tmp_path_factory, graph):
    folder, expected = tmp_path_factory.mktemp("graph"), by_rows(graph).toarray().tolist()
    writers = CLOSED | OPEN
    if not set(graph) & set(PHRASES):
        writers |= OF_WORDS | (OF_ASCII if str(list(graph)).isascii() else {})
    for name, write in writers.items():
        write(graph, folder / name)
        assert read_back(folder / name, graph) == expected, name


@pytest.fixture
def small():
    weights = [2.5e-7, -31.25, 4e8, 1.5, 7]
    ends = ["ab", "bc", "cd", "da", "ba"]
    return nx.DiGraph([(*own, {"weight": w}) for own, w in zip(ends, weights, strict=True)])


def outcomes(path, graph, copies):
    """Give what each copy reads as, unless it is refused or warned of."""
    for copy in copies:
        path.write_bytes(copy)
        with warnings.catch_warnings(action="error", category=HybridsimWarning):
            try:
                yield read_back(path, graph)
            except (InputError, HybridsimWarning):
                continue


@pytest.mark.parametrize("name", CLOSED)
def test_a_copy_that_is_cut_short_is_refused_or_whole(tmp_path, small, name):
    CLOSED[name](small, path := tmp_path / name)
    data = path.read_bytes()
    lengths = {*range(0, len(data), 11), *range(len(data) - 30, len(data) + 1)}
    found = list(outcomes(path, small, (data[:length] for length in sorted(lengths))))
    assert found == [by_rows(small).toarray().tolist()] * max(1, len(found))


@pytest.mark.parametrize("name", CLOSED | OPEN | OF_WORDS)
def test_a_copy_with_a_zeroed_block_is_refused_or_whole(tmp_path, small, name):
    (CLOSED | OPEN | OF_WORDS)[name](small, path := tmp_path / name)
    data = path.read_bytes()
    # Zero bytes are numbers like any other in the data of a .npy file, which has no checksum.
    starts = range(0, 128 - 8 if name == "a.npy" else len(data), max(1, len(data) // 40))
    copies = [data, *(data[:i] + bytes(8) + data[i + 8 :] for i in starts)]
    found = list(outcomes(path, small, copies))
    assert found == [by_rows(small).toarray().tolist()] * max(1, len(found))
