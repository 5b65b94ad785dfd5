"""Which columns of a table hold the ends of its edges, and which their weights."""

import pytest

from hybridsim import HybridsimWarning, InputError, read_config

SIGNED = [[0, 1], [-1, 0]]
REGULONS = "tf,grade,target,mode\na,A,b,-1\nb,B,a,1\n"
FLAGS = "source\ttarget\tis_directed\tis_inhibition\na\tb\t1\t1\nb\ta\t1\t0\n"
WIDE = "#Pair ID\tNumber A\tNumber B\tSymbol A\tSymbol B\n7\t10\t20\ta\tb\n8\t20\t10\tb\ta\n"
SIF = "Source\tEffect\tTarget\na\t-1\tb\nb\t1\ta\n"


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (REGULONS, {"source": "tf", "weight": "mode"}, SIGNED),
        (REGULONS, {"source": 1, "target": 3, "weight": 4}, SIGNED),
        (REGULONS, {"source": "Target", "target": "TF", "weight": "mode"}, [[0, -1], [1, 0]]),
        (FLAGS, {"weight": "is_inhibition", "directed": True}, [[0, 0], [1, 0]]),
        (WIDE, {"source": "Symbol A", "target": "Symbol B", "weighted": False}, [[0, 1], [1, 0]]),
        ("left,right\na,b\nb,a\n", {"source": "left", "target": "right"}, [[0, 1], [1, 0]]),
        ("tf,target\na,b\nb,a\n", {}, [[0, 1], [1, 0]]),
        ("tf,gene,mode\na,b,-1\nb,a,1\n", {"weighted": True}, SIGNED),
        ("0 1 1700 -1\n1 0 1800 1\n", {"source": 1, "target": 2, "weight": 4}, SIGNED),
    ],
)
def test_names_places_and_keys_choose_the_columns(read, text, keys, expected):
    assert read(text, **keys).tolist() == expected


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (REGULONS, {"weight": "mode"}, "Set `source`.*: 'tf', 'grade', 'target', 'mode'"),
        (REGULONS, {"source": "factor"}, "Choose from: 'tf', 'grade', 'target', 'mode'"),
        (REGULONS, {"source": "target"}, "which two columns"),
        (FLAGS, {}, "Set `weight`.*: 'is_directed', 'is_inhibition'"),
        (FLAGS, {"weighted": True}, "Set `weight`.*: 'is_directed', 'is_inhibition'"),
        (WIDE, {}, "Set `source`.*: 'Pair ID', 'Number A'"),
        ("key,kind,name\n1,binds,a (binds) b\n2,binds,b (binds) c\n", {}, "'key', 'kind', 'name'"),
        ("tf,grade,target\na,A,b\nb,B,a\n", {"weighted": False}, "'tf', 'grade', 'target'"),
        ("a pd b\nb pd c\n", {"weighted": False}, "`format: sif`"),
        ("graph [ node [ id 0 ] ]", {"source": 1}, "no table of edges"),
    ],
)
def test_any_other_table_is_refused_with_its_columns(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_chosen_columns_need_no_weights_but_unused_numbers_are_named(read):
    with pytest.warns(HybridsimWarning, match="'Pair ID' are left unused"):
        assert read(WIDE, source="Symbol A", target="Symbol B").tolist() == [[0, 1], [1, 0]]


def test_the_header_of_a_sif_file_names_its_relation(read):
    assert read(SIF, "signed.sif", weight="Effect").tolist() == SIGNED
    with pytest.warns(HybridsimWarning, match="left unused. Set `weight: Effect`"):
        assert read(SIF, "signed.sif").tolist() == [[0, 1], [1, 0]]


def test_each_choice_of_columns_is_a_graph_of_its_own(tmp_path):
    (path := tmp_path / "edges.csv").write_text("tf,first,second\na,b,c\nb,a,a\nc,a,a\n")
    layer = {"file": path, "source": "tf", "target": 2, "weighted": False}
    axis = {"network.switches.target": ["first", 3]}
    config = read_config({"model": {"network": {"switches": layer}}, "sweep": axis})
    acted_on_by_a = [own.weights.toarray()[:, 0].tolist() for own in config.graphs.values()]
    assert acted_on_by_a == [[0, 1, 0], [0, 0, 1]]
