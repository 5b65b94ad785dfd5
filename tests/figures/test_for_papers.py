"""Figures of lifetimes, what their axes say, and how they fit into a user's own."""

from unittest import mock

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import hybridsim
from hybridsim import InputError, plot
from hybridsim.cli import main
from hybridsim.figures.figure import KINDS
from hybridsim.methods.auto import choice
from hybridsim.methods.rare import waits

STRATIFIED = {"frequencies": {"sampling": "stratified"}}


@pytest.fixture(scope="module")
def patchy(tmp_path_factory):
    """It has a cell without the state, one with a bound, one that was not run, and three others."""
    paired = {"N": [200, 200, 200, 300, 300], "K_x": [3, 3.2, 3.25, 3.2, 3.5]}
    config = {"method": "auto", "precision": 0.5, "model": STRATIFIED, "sweep": {"paired": paired}}
    config["rare"] = {"trials": 80, "least_rate": 1e-5}
    with (
        mock.patch.multiple(choice, _LONGEST_AWAITED=1e4),
        mock.patch.multiple(waits, _LONG_WATCH=99),
    ):
        return hybridsim.run(config, tmp_path_factory.mktemp("patchy") / "patchy.h5")


def legend_of(axes):
    (legend,) = axes.figure.legends or [axes.get_legend()]
    return [text.get_text() for text in legend.get_texts()]


def test_a_map_tells_its_kinds_of_empty_cells_apart(patchy):
    axes = plot(patchy, kinds="lifetime-map", over=("N", "K_x")).axes[0]
    *blanks, values = (mesh.get_array() for mesh in axes.collections)
    assert legend_of(axes)[:3] == ["only a bound", "no such state", "not run"]
    assert [np.argwhere(~cells.mask).tolist() for cells in blanks] == [
        [[3, 1]],
        [[0, 0]],
        [[0, 1], [2, 1], [3, 0]],
    ]
    assert values[1].tolist() == [row["lifetime"] for row in patchy.lifetimes()[1:4:2]]
    assert plot(patchy, kinds="map", over=("K_x", "N")).axes[0].get_ylabel() == "$N$"


def test_curves_show_lifetimes_and_their_bounds(patchy):
    axes, rows = plot(patchy).axes[0], patchy.lifetimes()
    assert axes.get_ylabel() == "lifetime of S-On"
    assert list(axes.containers[0][0].get_ydata()) == [row["lifetime"] for row in rows[1:3]]
    (bound,) = (line for line in axes.lines if line.get_marker() == "^" and len(line.get_xdata()))
    assert list(bound.get_ydata()) == [rows[4]["ci_low"]]


def test_the_theory_is_drawn_only_over_first_exits(sweep):
    results = sweep(model=STRATIFIED, replicas=20, time={"duration": 400}, sweep={"N": [300, 400]})
    for first in (False, True):
        (axes,) = plot(results, transition=("S-On", "S-P"), first_exits=first).axes
        assert axes.get_ylabel() == f"rate of {'first' if first else 'all'} exits, S-On → S-P"
        assert ("theory of first exits" in legend_of(axes)) == first
        rates = [row["rate"] for row in results.rates(first_exits=first)[::6]]
        assert list(axes.containers[0][0].get_ydata()) == rates


def test_a_curve_with_a_search_has_lifetimes_throughout(sweep):
    paired = {"N": [300, 400], "method": ["direct", "rare"]}
    config = {
        "model": STRATIFIED,
        "replicas": 10,
        "rare": {"trials": 80},
        "time": {"duration": 400},
    }
    results = sweep(**config, sweep={"paired": paired})
    forth, back = plot(results, kinds="rates").axes
    assert forth.containers[0][0].get_ydata()[0] == 1 / results.lifetimes()[0]["lifetime"]
    assert [axes.get_ylabel().split()[2] for axes in (forth, back)] == ["lifetime,", "all"]


def test_it_draws_on_the_axes_that_it_is_given(patchy, small_result):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plot(patchy, ax=right) is figure
    assert (left.has_data(), right.has_data(), figure.legends) == (False, True, [])
    plot(patchy, kinds="lifetime-map", ax=left)
    assert "no such state" in legend_of(left)
    with pytest.raises(InputError, match="takes 4 axes"):
        plot(small_result, kinds="series", points=[0], ax=left)
    column = Figure().subplots(4)
    plot(small_result, kinds="series", points=[0], ax=column)
    assert all(axes.has_data() for axes in column)


def test_it_follows_rc_params_and_leaves_them_alone(patchy):
    own = {
        "font.size": 17,
        "legend.fontsize": 5,
        "figure.figsize": (3.4, 5),
        "lines.markersize": 12,
    }
    with matplotlib.rc_context(own | {"axes.prop_cycle": "cycler(color=['red', 'blue'])"}):
        before, figure = dict(matplotlib.rcParams), plot(patchy)
        assert dict(matplotlib.rcParams) == before
    (axes,), line = figure.axes, figure.axes[0].containers[0][0]
    assert tuple(figure.get_size_inches()) == (3.4, 5)
    assert (axes.yaxis.label.get_size(), line.get_color(), line.get_markersize()) == (17, "red", 8)
    assert axes.figure.legends[0].get_texts()[0].get_size() == 5


def test_a_pdf_has_truetype_fonts(patchy, tmp_path):
    plot(patchy, tmp_path / "a.pdf").savefig(tmp_path / "b.pdf")
    for name in ("a.pdf", "b.pdf"):
        assert b"/FontFile2" in (tmp_path / name).read_bytes()
        assert b"/Type3" not in (tmp_path / name).read_bytes()


def test_the_help_lists_the_kinds():
    lines = CliRunner().invoke(main, ["plot", "--help"]).stdout.partition("Kinds:")[2].splitlines()
    assert [line.split()[0] for line in lines if line] == list(KINDS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transition": ("S-On", "S-On")}, "another target"),
        ({"over": ["tau"]}, "N, M, K_x"),
        ({"ax": "left"}, "Matplotlib axes"),
    ],
)
def test_bad_requests(patchy, options, message):
    with pytest.raises(InputError, match=message):
        plot(patchy, **options)
