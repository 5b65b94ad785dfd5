"""Edge lists and matrices, and what is said where they are ambiguous."""

import gzip
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from hybridsim import HybridsimWarning, InputError

# Node 3 has a loop, and edges from 1 and 2.
A = np.array([[0, 2.5, 0, 0], [1, 0, 0, 0], [-0.5, 0, 0, 0], [0, 3, 4, 1]])
EDGES = [(int(j), int(i), float(A[i, j])) for i, j in np.argwhere(A)[::-1]]
GRAPH = nx.DiGraph([(a, b, {"weight": weight}) for a, b, weight in EDGES])


def listed(line, head="", first=0, names=None):
    names = names or range(first, first + 4)
    return head + "".join(line.format(names[a], names[b], w) + "\n" for a, b, w in EDGES)


FORMS = {
    "plain": listed("{} {} {}", "# a remark\n"),
    "from-1": listed("{}\t{}\t{}", first=1),
    "konect": listed("{} {}  {} 1700000000", "% asym signed\n% 6 4 4\n", 1),
    "names": listed('"{}", "{}", {}', names=["a", "b b", "c,c", "d"]).replace(", ", ","),
    "long-names": listed("{} {} {}", first=2**60),
    "header": listed("{1},{0},Directed,{2}", "Target,Source,Type,Weight\n"),
    "excel": listed("{};{};{}", "sep=;\nfrom;to;weight\n").replace(".", ",").replace("\n", "\r\n"),
    "exponents": listed("{}\t{}\t{:.3E}").replace(".", ","),
    "bars": listed("{}|{}|{}").replace(".", ","),
    "commas-in-names": listed('"{}","{}",{}', names=["0,0", "0,1", "1,0", "1,1"]),
    "blanks-before-quotes": listed('"{}"; "{}"; "{}"'),
    "titles": listed("{},{},{}", "Survey, 2024\nExported,3,\n,,\nEdge,,Data\nfrom,to,w\n-,-,Hz\n"),
    "title-with-blanks": listed("{} {} {}", "Run 3 of the survey\n\n"),
    "title-as-wide": listed("{} {} {}", "Survey of contacts\n\n"),
    "short-title": listed("{},{},{}", "Survey of 2024\n", names="abcd"),
    "source-in-title": listed("{} {} {}", "Source: our survey\nfrom to w\n"),
    "remarks-after-tabs": listed("{}\t{}\t{}").replace("\n", "\t# seen\n", 1),
    "tight-remarks": listed("{} {} {} #seen"),
    "units": listed("{};{};{}", "a;b;weight (nS)\n(name);(name);nS\n", names="abcd"),
    "empty-columns": listed(",{},,{},{},,", ",source,,target,weight,,\n"),
    "empty-tabs": listed("{}\t\t{}\t{}", names=["a 1", "a 2", "b", "c"]),
    "remarks-at-ends": listed("{} {} {} # 3 seen"),
    "header-in-remark": listed("{1} {2} {0}", "# made by us\n# target weight source\n"),
    "quoted-decimals": listed('{},{},"{}"').replace(".", ","),
    "bars-in-names": listed("{},{},{}", names=["gi|1", "gi|2", "gi|3", "gi|4"]),
    "digits-in-names": listed("{}\t{}\t{}", names=["1,2-a", "1,3-a", "2,3-a", "2,4-a"]),
    "hashes-in-names": listed('"{}",{},{}', "source,target,weight\n", names=["#a", "%b", "c", "d"]),
    "tuples": listed("{} {} {}", names=[(0, 0), (0, 1), (1, 0), (1, 1)]),
    "joined": listed("{},{},{}", "from,to,w\n")
    .replace("\n2,3", "\nfrom,to,w\n2,3")
    .replace("\n1,3", "\nfrom,to,w\n1,3"),
    "code-page": listed("{},{},{}", names=["Zoä", "Zoè", "Zoé", "Zoü"]).encode("cp1252"),
    "index": lambda path: pd.DataFrame(EDGES, columns=["a", "b", "weight"]).to_csv(path),
    "rows-of-R": '"from" "to" "weight"\n'
    + "".join(f'"{i}" {a} {b} {w}\n' for i, (a, b, w) in enumerate(EDGES, 1)),
    "numbered-out-of-order": lambda path: pd.DataFrame(A).iloc[[2, 0, 3, 1], ::-1].to_csv(path),
    "corner": lambda path: pd.DataFrame(A, [*"abcd"], [*"abcd"]).to_csv(path, index_label="node"),
    "utf-16": listed("{}\t{}\t{}").encode("utf-16"),
    "gzip": gzip.compress(listed("{} {} {}").encode()),
    "attributes": lambda path: nx.write_edgelist(GRAPH, path),
    "gml": lambda path: nx.write_gml(GRAPH, path),
    "graphml": lambda path: nx.write_graphml(GRAPH, path),
    "a.mtx": lambda path: io.mmwrite(path, sparse.coo_array(A)),
    "dense.mtx": lambda path: io.mmwrite(path, A),
    "a.npy": lambda path: np.save(path, A),
    "a.npz": lambda path: sparse.save_npz(path, sparse.csc_array(A)),
    "dense.npz": lambda path: np.savez(path, A),
    "savetxt": lambda path: np.savetxt(path, A),
    "pandas": lambda path: pd.DataFrame(A).to_csv(path),
    "pandas-header": lambda path: pd.DataFrame(A).to_csv(path, index=False),
    "numbered-with-corner": lambda path: pd.DataFrame(A).to_csv(path, index_label="area"),
    "names-like-numbers": lambda path: pd.DataFrame(A, *[["3a", "3b", "4p", "NaN"]] * 2).to_csv(
        path
    ),
    "matrix-of-R": lambda path: pd.DataFrame(A, [*"abcd"], [*"abcd"]).to_csv(
        path, sep=" ", index_label=False
    ),
    "pandas-tabs": lambda path: pd.DataFrame(A).to_csv(path, sep="\t"),
    "labelled": lambda path: pd.DataFrame(A, [*"abcd"], [*"abcd"])[[*"dbca"]].to_csv(path),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_matrix(read, name):
    model = {"N": 4} if name == "long-names" else {}
    assert read(FORMS[name], name, model=model).tolist() == A.tolist()


def test_options(read):
    text = FORMS["plain"]
    assert read(text, transpose=True).tolist() == A.T.tolist()
    assert read(text, weighted=False).tolist() == (A != 0).tolist()
    assert read("0 1 2\n1 1 3\n", directed=False).tolist() == [[0, 2], [2, 3]]
    assert read("0,1\n1,0\n", format="matrix").tolist() == [[0, 1], [1, 0]]
    assert read("% sym unweighted\n1 3\n").tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    "text", ["u v\nv u\n", "node1 node2\nnode2 node1\n", "source,target\nsource,a\na,source\n"]
)
def test_names_that_are_like_a_header_are_told_from_one(read, text):
    assert read(text).tolist() == [[0, 1], [1, 0]]


def test_a_layer_between_two_kinds_of_node_numbers_each_kind(read):
    assert read("0 0\n1 0\n2 1\n", layer="drive").tolist() == [[1, 1, 0], [0, 0, 1]]
    found = read("0 0\n", layer="feedback", model={"N": 3, "M": 2})
    assert found.tolist() == [[1, 0], [0, 0], [0, 0]]


GAPS = "1 2\n2 1\n2 5\n"


@pytest.mark.parametrize(
    ("options", "nodes", "last_edge"),
    [
        ({"model": {"N": 3}}, 3, (2, 1)),
        ({"model": {"N": 5}}, 5, (4, 1)),
        ({"first": 1}, 5, (4, 1)),
        ({"first": 0, "model": {"N": 8}}, 8, (5, 2)),
    ],
)
def test_gaps_in_the_numbering(read, options, nodes, last_edge):
    found = read(GAPS, **options)
    assert (len(found), found[last_edge], found.sum()) == (nodes, 1, 3)


@pytest.mark.parametrize(
    ("text", "message", "answer"),
    [
        (GAPS, "`first: 1`", {"first": 1}),
        ("0 1\n1 2\n2 0\n", "`directed: false`", {"directed": True}),
        ("0 1\n1 0\n0 1\n", "repeat", {"weighted": True}),
        ("0,1,1,1\n0,0,1,1\n0,0,0,1\n0,0,0,0\n", "triangular", {"directed": False}),
        ("0 1 {'length': 2.5}\n1 0 {}\n", "`weight: length`", {"weighted": False}),
        ("a,b # seen\nb,a\na,b\n", "'b # seen' are taken for two nodes", None),
        ("a,b\nb,a\nB,a\n", "'B' and 'b' are taken for two nodes", {"model": {"N": 3}}),
        ("Left Right\na b\nb a\n", "line 1 is read as an edge", None),
        ("a,b,1\nb,a,2\n#c,a,3\n", "'#c,a,3' is taken for a comment", None),
        (
            "from,to,w,sign\n0,1,2,+\n1,0,2,-\n",
            "in the column 'sign' are left unused",
            {"weight": "w"},
        ),
        (",a,B\na,0,1\nb,1,0\n", "no row is named as the columns 'B'", None),
    ],
)
def test_a_doubtful_reading_warns_until_it_is_answered(read, text, message, answer):
    with pytest.warns(HybridsimWarning, match=message):
        read(text)
    if answer:
        with warnings.catch_warnings(action="error"):
            read(text, **answer)


@pytest.mark.parametrize(
    "signs", [("+", "\u2212"), ("Activation", "repression"), ("activates", "INHIBITION"), (1, "-")]
)
def test_weight_chooses_a_column_and_understands_signs(read, told, signs):
    text = "id,source,target,effect,score\n1,a,b,{},0.5\n2,b,a,{},7\n".format(*signs)
    for weight in ("effect", "Effect", 4):
        assert read(text, weight=weight).tolist() == [[0, -1], [1, 0]]
    assert "left unused: the column 'score'" in told()
    assert read(text, weight=5).tolist() == [[0, 7], [0.5, 0]]
    plain = "A,B,Mode\nx,y,{}\ny,x,{}\n".format(*signs)
    assert read(plain, weight="mode").tolist() == [[0, -1], [1, 0]]


MARKET = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0 1 1\n1 2 1\n2 0 1\n", {}, "Set `format`"),
        (GAPS, {"model": {"N": 8}}, "Set `first`"),
        (GAPS, {"first": 2}, "`first` is 2"),
        (FORMS["plain"], {"model": {"N": 3}}, "4 × 4, but N is 3"),
        (FORMS["plain"], {"directed": False}, "2.5 one way|1 one way"),
        ("0 1 1 7\n1 0 1 8\n", {}, "set `source` and `target`"),
        ("from,to,year\n0,1,1999\n1,0,2001\n", {}, "Set `weight`.*'year'"),
        ("0 1\n1 0 3\n", {}, "line 1 does not have 3"),
        ("0;1;1,234\n1;0;2,500\n", {}, "thousands"),
        ("# remark\n0 1 2\n1 0 2,500\n", {}, "line 3 has '2,500', whose comma could"),
        ("0 1 2,5\n1 0 2\n1,1,3\n", {}, "line 3 does not have 3 values"),
        ("0;1;2,5\n1;0;1.250\n", {}, "line 2 has '1.250' with a point"),
        ("0 1 1\n1 0 x\n", {}, "'x' in place of a weight"),
        ("0 1 nan\n1 0 1\n", {}, "line 1 has 'nan'"),
        ("0 1\n1 0\n1 2\nTotal 3\n", {}, "line 4 .* looks like a total"),
        ("0 0 -1\n", {"layer": "switches"}, "negative weight on itself"),
        ("0 999999999999\n", {"first": 0}, "the limit is"),
        (",0,1,0\n1,0,0,1\n0,1,0,0\n1,1,0,0\n", {}, "an empty cell"),
        (",0,1,2\n1,0,0,1\n0,1,0,0\n1,1,0,0\n", {}, "first cell is empty"),
        ("0 1 x\n1 0 1\n", {"weighted": True}, "'x' in place of a weight"),
        ("Zo\ufffd Zoe\nZoe Zo\ufffd\n", {}, "unknown character"),
        ("a b 1\nb a 2\n", {"weight": 4}, "Choose from: 3"),
        (
            "a b + 1\nb a Unknown 2\n",
            {"source": 1, "target": 2, "weight": 3},
            "line 2 has 'Unknown'",
        ),
        (MARKET + "2 2 1\n1 2 1\n", {"weight": 3}, "nothing to choose"),
        ("a b\nb a 2\nb c 1\n", {}, "line 1 does not have 3 values"),
        ("from,to,w\nx,y,\nb,a,2\nb,c,1\n", {}, "line 2 has an empty cell"),
        ("from,to,w\nx,y,n/a\nb,a,2\nb,c,1\n", {}, "line 2 has 'n/a'"),
        ("from,to,w\na,b,2\nb,a,1\nTotal,,3\n", {}, "line 4 .* looks like a total"),
        ("from,to,w\na,b,2\nb,,1\n", {}, "line 3 lacks a node"),
        ("1,2,3,4\n1x,2,3,4\n", {"layer": "drive"}, "line 2 has '1x'"),
        (",b,2\nb,a,1\nb,c,1\n", {}, "line 1 lacks a node"),
        ("from,to,w\n", {}, "no data"),
        ("% asym signed\n% 3 2 2\n1 2 1\n2 1 1\n", {}, "cut short"),
        ("digraph G {\na -> b\n}\n", {}, "format is unknown"),
        (MARKET + "2 2 1\n1 2 1.5.3\n", {}, "'1.5.3'"),
        ("# nothing\n", {}, "no data"),
        (b"\x00\x01\x02\x03" * 9, {}, "not text"),
        (b"\x93NUMPY broken", {}, "damaged"),
        (gzip.compress(b"0 1\n", mtime=0)[:-6], {}, "damaged"),
        ("graph [ node [ id 0 ] edge [ source 0 target 7 ] ]", {}, "does not declare"),
        ("<graphml", {}, "as GraphML"),
        (MARKET + "2 2 1\n1 2 0,5\n", {}, "'0,5'"),
        (MARKET.replace("real", "pattern") + "2 2 1\n1 2 5\n", {}, "not have the 2 values"),
        (MARKET + "2 2 2\n1 2 1\n", {}, "as Matrix Market"),
        (MARKET + "5 5 99999999999\n", {}, "the limit is"),
        (MARKET + "2 2 1\n1 2 1\n", {"first": 1}, "not an edge list"),
    ],
)
def test_refusals_name_the_file_and_the_remedy(read, content, options, message):
    with pytest.raises(InputError, match=f"(?s)my-graph.*({message})"):
        read(content, "my-graph", **options)
