"""Sample files of every format, and what the specifications of the formats allow."""

from pathlib import Path

import networkx as nx
import pytest

from hybridsim import HybridsimWarning, InputError, Network, read_config

FILES = Path(__file__).parent.parent / "data/graphs"
PAIR, CHAIN = [[0, 1], [2, 0]], [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
KONECT = [[0, 3, 0, 0, 0], [3, 0, 1, 0, 0], [0, 1, 0, 0, 0], [0] * 5, [0] * 5]


@pytest.fixture
def shipped(read):
    return lambda name, **options: read((FILES / name).read_bytes(), name, **options).tolist()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("exponent.gml", {}, [[0, 0.5], [2e-5, 0]]),
        ("repeated.gml", {"weighted": True}, PAIR),
        ("header.csv", {"directed": True}, [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
        ("header-in-remark.txt", {"weighted": False}, [[0, 1], [1, 0]]),
        ("gephi.csv", {}, [[0, 3, 0], [3, 0, 1], [0, 1, 0]]),
        ("sign.graphml", {"weight": "sign"}, [[0, 1], [-1, 0]]),
        ("default-weight.graphml", {}, [[0, 1], [2.5, 0]]),
        ("drive-unmarked.graphml", {"layer": "drive"}, [[1, 1, 0], [0, 0, 1]]),
        ("drive-reversed.graphml", {"layer": "feedback"}, [[1, 1, 0], [0, 0, 1]]),
        ("accents.csv", {}, PAIR),
        ("out.konect", {}, KONECT),
        ("interactions.sif", {"weighted": False, "directed": True}, CHAIN),
        ("regulation.tsv", {"source": 1, "target": 2, "weight": 3}, [[0, -1], [1, 0]]),
        ("pajek.net", {}, [[0, 4, 0], [4, 0, 1], [0, 1, 0]]),
        ("title.csv", {}, PAIR),
        ("trailing-remark.txt", {}, PAIR),
        ("padded-boolean.graphml", {}, [[0, 1], [1, 0]]),
        ("unsigned.mtx", {}, [[0, 3], [4, 0]]),
        ("windows-1252.csv", {}, PAIR),
    ],
)
def test_each_kind_is_read_right(shipped, name, options, expected):
    assert shipped(name, **options) == expected


@pytest.mark.parametrize(
    ("name", "options", "kind", "message"),
    [
        ("repeated.gml", {}, HybridsimWarning, "1 edges repeat"),
        ("sign.graphml", {}, HybridsimWarning, "`weight: sign`"),
        ("header-in-remark.txt", {}, InputError, "which column holds the weights.*'time'"),
        ("regulation.tsv", {}, InputError, "which two columns hold the ends"),
        ("drive-reversed.graphml", {"layer": "drive"}, InputError, "no edge runs from an osc"),
        ("cut-short.mtx", {}, InputError, "4 entries, where its header says 6"),
    ],
)
def test_or_says_why_not(shipped, name, options, kind, message):
    with pytest.raises(kind, match=message):
        shipped(name, **options)


def test_what_is_unused_or_guessed_is_named(shipped, told):
    nested = shipped("nested.graphml")
    assert (len(nested), nested[1][0], nested[4][3]) == (5, 1, 1)
    for name in ("title.csv", "windows-1252.csv"):
        shipped(name)
    shipped("header.csv", directed=True)
    for words in (
        "are flattened",
        "line 1 ('Survey of contacts') is no data",
        "encoding: cp1252",
        "header: line 1 ('Gene1,Gene2')",
    ):
        assert words in told()


GEXF = """<gexf xmlns="http://gexf.net/1.3"><meta><creator>us</creator></meta><graph>
<attributes class="edge"><attribute id="0" title="gain"><default>5</default></attribute>
</attributes>
<nodes><node id="0" label="b"/><node id="1" label="a"/><node id="2" label="c"/></nodes><edges>
<edge source="0" target="1" weight="2"><attvalues><attvalue for="0" value="7"/></attvalues></edge>
<edge source="1" target="2" type="directed"/></edges></graph></gexf>"""
MIXED = [[0, 2, 0], [2, 0, 0], [0, 1, 0]]
GRAPHML = """<graphml><key id="w" attr.name="weight"/><graph edgedefault="directed">
<node id="b"/><node id="a"/><node id="c"/><edge source="a" target="c"/>
<edge source="b" target="a" directed="false"><data key="w">2</data></edge></graph>{}</graphml>"""
PAJEK = '% ours\n*Network x\n*Vertices 3\n1 "b b" 0.1 0.2 box ic Red\n'


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (GEXF, {}, MIXED),
        (GEXF, {"weight": "gain"}, [[0, 7, 0], [7, 0, 0], [0, 5, 0]]),
        (GRAPHML.format(""), {}, MIXED),
        (PAJEK + '*Arcs\n2 3\n*Edges\n1 2 2 c Blue l "x"\n', {}, MIXED),
        (PAJEK + "*Arcslist\n1 2\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", {}, CHAIN),
        (PAJEK + "*Matrix\n0 2 0\n2 0 1\n0 0 0\n", {}, MIXED),
        ("*Vertices 3 2\n*Edges\n3 1 4\n2 3 5\n", {"layer": "drive"}, [[4, 5]]),
        ("a pd b\nb pd c\n", {"format": "sif", "directed": True}, CHAIN),
        ('A title\n*Vertices 3\n1 "graph [1]"\n*Arcslist\n1 -2\n2 3\n', {}, CHAIN),
        (
            "graph [ node [ id 1 In-Degree 1 ] node [ id 2 ] edge [ source 1 target 2 w 2 ] ]",
            {},
            [[0, 2], [2, 0]],
        ),
        (
            "a 1\t-1\tb\tc\nb\t1\ta 1\nb\t1\ta 1\nd\n",
            {"format": "sif", "weight": 2},
            [[0, 1, 0, 0], [-1, 0, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 0]],
        ),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 0) {}\n", {"directed": True}, CHAIN),
        ("a b {'weight': np.float64(2.0)}\nb a {'weight': 1}\n", {}, PAIR),
    ],
)
def test_what_the_specifications_allow(read, text, options, expected):
    assert read(text, **options).tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRAPHML.format("<graph/>"), "holds 2 graphs"),
        (GRAPHML.format("").replace("<edge ", "<hyperedge/><edge ", 1), "hyperedges"),
        (GRAPHML.format("").replace('"c"/><e', '"a"/><e'), "declares the node 'a' twice"),
        ("graph [ node [ id 0 ] ] graph [ node [ id 0 ] ]", "holds 2 graphs"),
        ("graph [ node [ id 0 ] edge [ source 0 target 0 weight 1 weight 2 ] ]", "'1 2' in place"),
        (PAJEK + "*Arcs\n1 4\n", "line 6, '4' is not a vertex"),
        (PAJEK + "*Arcs\n1 2\n" + PAJEK, "more than one network"),
        ("*Vertices 99999999999\n", "the limit is"),
        ("<html><body>Not found</body></html>", "XML of the kind 'html'"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_graph_in_python_is_read_as_its_file_is(read):
    graph = nx.DiGraph([("2", "0", {"value": 3, "gain": 5}), ("0", "1", {"value": 4, "gain": 6})])
    expected = [[0, 0, 3], [4, 0, 0], [0, 0, 0]]
    assert read(lambda path: nx.write_graphml(graph, path)).tolist() == expected
    assert Network(oscillators=graph).oscillators.toarray().tolist() == expected
    config = read_config({"model": {"network": {"switches": {"matrix": graph, "weight": "gain"}}}})
    assert next(iter(config.graphs.values())).weights.data.tolist() == [5, 6]
