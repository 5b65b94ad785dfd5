"""The shipped configs show what the paper's figures show."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import hybridsim
from hybridsim.theory import InfiniteSystem

I_OFF, S_ON, S_P = range(3)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    folder, script = (
        tmp_path_factory.mktemp("figures"),
        ROOT / "configs/redraw.sh",
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", script, folder], env=os.environ | {"PATH": path}, check=True)
    assert len(list(folder.glob("fig*.png"))) == 9
    return {number: hybridsim.load(folder / f"fig{number}.h5") for number in range(2, 10)}


def test_fig_2_has_the_three_states(figures):
    assert list(figures[2].replicas()["final_state"]) == [I_OFF, S_ON, S_P]


@pytest.mark.parametrize(("number", "lags"), [(3, "uniform"), (4, "identical")])
def test_figs_3_and_4_lie_on_the_branches(figures, number, lags):
    misses = []
    for point, summary in zip(figures[number].points(), figures[number].replicas(), strict=True):
        r_x = InfiniteSystem(phase_lags=lags, K_x=point["K_x"], eta=point["eta"]).r_x_stable
        if r_x and summary["final_state"] == S_P:
            misses.append(abs(summary["mean_r_x"] - r_x))
    assert len(misses) > 10
    assert np.median(misses) < 0.005


def test_fig_5_has_a_loop_a_collapse_and_a_cascade(figures):
    paths = [[S_ON, S_P, S_ON], [S_ON, S_P, I_OFF], [S_P, S_ON, I_OFF]]
    for point, path in enumerate(paths):
        followed = [list(figures[5].visits(point, i)["state"]) == path for i in range(40)]
        assert np.mean(followed) > 0.9


def test_fig_6_flickers(figures):
    assert len(figures[6].visits()) > 3


def test_fig_7_swings_less_as_the_lags_spread(figures):
    swings = [np.ptp(figures[7].series(point, 0)["r_x"][-500:]) for point in (24, 25, 26)]
    assert 1 == swings[0] > swings[1] > 0.3 > 0.05 > swings[2]


def test_fig_8_follows_the_reduced_system(figures):
    finite, infinite = figures[8].replicas()["mean_r_x"].reshape(3, 2).T
    assert finite == pytest.approx(infinite, abs=0.04)
    assert np.all(figures[8].replicas()["final_state"] == S_P)


def test_fig_9_shifts_right_as_tau_falls(figures):
    periodic = (figures[9].replicas()["final_state"] == S_P).reshape(3, -1)
    slow, _, fast = (np.flatnonzero(row).max() for row in periodic)
    assert fast > slow
