"""What `plot` draws by default, and how it fits into a user's own figures."""

import math

import matplotlib
import pytest
from click.testing import CliRunner
from drawn import legend_of
from matplotlib.figure import Figure

from hybridsim import InputError, plot
from hybridsim.cli import main
from hybridsim.figures.figure import KINDS


@pytest.mark.parametrize(
    "kind", sorted(KINDS.keys() - {"fluctuations", "hysteresis", "jumps", "raster"})
)
def test_every_axis_is_labelled(small_result, kind):
    points = [] if kind in ("rates", "lifetimes") or kind.endswith("map") else [3]
    figure = plot(small_result, kinds=[kind], points=points)
    assert figure.axes
    for axes in (axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"):
        assert any(other.get_xlabel() for other in axes.get_shared_x_axes().get_siblings(axes))
        assert any(other.get_ylabel() for other in axes.get_shared_y_axes().get_siblings(axes))


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"model": {"frequencies": [4, 5]}, "sweep": {"K_x": [3, 4]}},
        {"model": {"K": 1}, "sweep": {"K_x": [3, 4], "phase_lags": ["normal", [0, 1]]}},
        {"initial": "random", "sweep": {"N": [10, math.inf]}},
        {"schedule": {"eta": {"values": [1, 2], "rate": 0.05}}, "series": {"replicas": 0}},
    ],
)
def test_any_result_has_a_default_figure(sweep, tmp_path, config):
    figure = plot(sweep(replicas=1, time={"duration": 20}, **config), tmp_path / "a.svg")
    assert "<svg" in (tmp_path / "a.svg").read_text()
    assert figure.axes[0].has_data()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "a.h5"}, ".png"),
        ({"kinds": ["loop"]}, "Choose from"),
        ({"kinds": ["hysteresis"]}, "needs a schedule"),
        ({"points": [4]}, "0 to 3"),
        ({"window": (400, 500)}, "between 0 and 300"),
    ],
)
def test_bad_requests(small_result, options, message):
    with pytest.raises(InputError, match=message):
        plot(small_result, **options)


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
def test_bad_requests_2(patchy, options, message):
    with pytest.raises(InputError, match=message):
        plot(patchy, **options)
