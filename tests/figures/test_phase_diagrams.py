"""Runs are laid on the branches of the theory."""

import math

import numpy as np
import pytest
from drawn import lines

import hybridsim
from hybridsim import plot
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
    assert np.nanmin(drawn["stable"][0]) == pytest.approx(InfiniteSystem().K_x_2)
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
