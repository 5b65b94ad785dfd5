"""Runs are laid on the branches of the theory."""

import math

import numpy as np
import pytest
from drawn import lines
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support import write_config

import hybridsim
from hybridsim import plot
from hybridsim.figures import phase_diagrams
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


def test_branches_show_the_theory_and_the_replicas(small_result):
    drawn = lines(plot(small_result, kinds=["branches"]).axes[0])
    assert drawn["stable S-P"][0].min() == pytest.approx(InfiniteSystem().K_x_low)
    assert np.array_equal(drawn["$N$ = 50"][1], small_result.replicas()["mean_r_x"][18:])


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


def test_a_config_gives_its_branches_and_multipliers_with_no_run(tmp_path):
    path = write_config(tmp_path / "model.YAML", {"model": {"tau": 0.2}})
    branches, sizes, circle = plot(path, kinds=["branches", "multipliers"]).axes
    assert lines(branches)["Neimark–Sacker"].ravel() == pytest.approx([3.5289, 0.4355], abs=1e-4)
    assert lines(sizes)["Neimark–Sacker"].ravel() == pytest.approx([3.5289, 1], abs=1e-4)
    assert np.hypot(*lines(circle)["stable S-P"]).max() == pytest.approx(1, abs=1e-4)
    assert plot({}, over="tau").axes[0].get_xscale() == "log"


@pytest.mark.parametrize("over", [("tau", "K_x"), ("K_x", "tau")])
def test_a_phase_diagram_has_each_region_in_its_place(over, monkeypatch):
    monkeypatch.setattr(phase_diagrams, "_COLUMNS", 6)
    figure = plot({"sweep": {"tau": [0.5, 1, 6], "K_x": [2.9, 3.2, 3.6]}}, over=over)
    (axes,), canvas = figure.axes, FigureCanvasAgg(figure)
    canvas.draw()
    pixels, keys = (
        np.asarray(canvas.buffer_rgba())[::-1] / 255,
        figure.subfigs[0].subfigs[0].legends,
    )
    for K_x, patch in zip((2.94, 3.05, 3.2, 3.5), keys[0].legend_handles, strict=False):
        place = {"tau": 2, "K_x": K_x}
        x, y = axes.transData.transform([place[key] for key in over]).astype(int)
        assert InfiniteSystem(**place).region in patch.get_label()
        assert pixels[y, x] == pytest.approx(patch.get_facecolor(), abs=0.01)
    assert lines(axes)["Bogdanov–Takens"][over.index("tau")] == pytest.approx(4.78, abs=0.01)
