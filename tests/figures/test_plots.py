import math

import numpy as np
import pytest

import hybridsim
from hybridsim import InputError, plot
from hybridsim.figures.figure import KINDS
from hybridsim.theory import InfiniteSystem


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    config = {
        "replicas": 3,
        "model": {"N": math.inf},
        "schedule": {"K_x": {"values": [3.6, 3.0, 3.6], "rate": 0.005, "hold": 20}},
        "series": {"replicas": 0},
    }
    return hybridsim.run(config, tmp_path_factory.mktemp("ramp") / "ramp.h5")


def lines(axes):
    return {line.get_label(): np.array(line.get_data(), float) for line in axes.lines}


@pytest.mark.parametrize(
    "kind", sorted(KINDS.keys() - {"fluctuations", "hysteresis", "jumps", "raster"})
)
def test_every_axis_is_labelled(small_result, tmp_path, kind):
    figure = plot(small_result, tmp_path / "a.svg", kinds=[kind])
    assert "<svg" in (tmp_path / "a.svg").read_text()
    assert figure.axes
    for axes in (axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"):
        assert any(other.get_xlabel() for other in axes.get_shared_x_axes().get_siblings(axes))
        assert any(other.get_ylabel() for other in axes.get_shared_y_axes().get_siblings(axes))


def test_series_shade_the_visits(small_result):
    axes = plot(small_result, kinds=["series"], points=[3]).axes[2]
    assert np.array_equal(axes.lines[0].get_ydata(), small_result.series(3, 0)["r_theta"])
    shaded = [path.vertices[:, 0] for bars in axes.collections for path in bars.get_paths()]
    spans = sorted((x.min(), x.max()) for x in shaded)
    assert np.allclose(spans, small_result.visits(3, 0)[["start", "end"]].tolist())


def test_branches_show_the_theory_and_the_replicas(small_result):
    drawn = lines(plot(small_result, kinds=["branches"]).axes[0])
    assert np.nanmin(drawn["stable"][0]) == pytest.approx(InfiniteSystem().K_x_2)
    assert np.array_equal(drawn["$N$ = 50"][1], small_result.replicas()["mean_r_x"][18:])


@pytest.mark.filterwarnings("ignore:.*quantile frequencies")
def test_rates_are_drawn_with_their_intervals_and_bounds(sweep):
    model = {"frequencies": {"sampling": "quantile"}}
    results = sweep(replicas=6, model=model, time={"duration": 200}, sweep={"N": [40, 60, 3000]})
    rows, axes = results.rates()[::6], plot(results, kinds=["rates"]).axes[0]
    line, _, (bars,) = axes.containers[0]
    assert list(line.get_ydata()[:2]) == [row["rate"] for row in rows[:2]]
    assert bars.get_segments()[0][:, 1] == pytest.approx([rows[0]["ci_low"], rows[0]["ci_high"]])
    (bound,) = (line for line in axes.lines if line.get_marker() == "v" and len(line.get_xdata()))
    assert (rows[2]["count"], bound.get_ydata()[2]) == (0, rows[2]["ci_high"])


def test_a_map_puts_each_rate_in_its_cell_under_the_theory(sweep):
    axis = {"K_x": [3.25, 3.2, 9], "eta": [1.5, 1.52]}
    results = sweep(replicas=8, model={"N": 30}, time={"duration": 200}, sweep=axis)
    rates, axes = [row["rate"] for row in results.rates()[::6]], plot(results, kinds="map").axes[0]
    no_event, measured = (mesh.get_array() for mesh in axes.collections)
    assert measured.tolist() == [rates[2:4], rates[:2], [None, None]]
    assert no_event.count() == 2
    assert np.interp(1.5, *lines(axes)["$K^x_1$"]) == pytest.approx(3.1013, abs=1e-4)


def test_maps_share_one_colour_scale(sweep):
    axes = {"N": [15, 40], "K_x": [3.15, 3.25], "eta": [1.5, 1.55]}
    results = sweep(replicas=4, time={"duration": 300}, sweep=axes)
    seen = [row["rate"] for row in results.rates(between=("S-On", "S-P")) if row["rate"]]
    figure = hybridsim.plot(results, kinds="map")
    bars = [axes.get_ylim() for axes in figure.axes if axes.get_label() == "<colorbar>"]
    assert bars == [pytest.approx((min(seen), max(seen)))] * 4


def test_a_replica_without_a_stored_series_is_replayed(small_result):
    axes = plot(small_result, points=[3], replica=2).axes[2]
    replayed = hybridsim.replay(small_result, 3, 2).series
    assert np.array_equal(axes.lines[0].get_ydata(), replayed["r_theta"])


def test_a_ramp_draws_its_loop_diagram_and_jumps(ramp, tmp_path):
    loop, diagram, jumps = plot(ramp, tmp_path / "a.pdf").axes
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    down, up = lines(loop)["decreasing"], lines(loop)["increasing"]
    assert np.interp(3.2, *down[:, ::-1]) == 1
    assert np.interp(3.2, *up) == pytest.approx(0.62, abs=0.04)
    assert f"1× at {ramp.transitions()['K_x'][0]:.3f}" in [
        text.get_text() for text in diagram.texts
    ]
    assert sum(bar.get_height() for bar in jumps.patches) == 6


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
    figure = plot(sweep(replicas=1, time={"duration": 20}, **config), tmp_path / "a.png")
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
