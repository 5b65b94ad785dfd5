"""Maps put each number in its cell."""

import numpy as np
import pytest
from drawn import legend_of, lines

import hybridsim
from hybridsim import plot


def test_a_map_puts_each_rate_in_its_cell_under_the_theory(sweep):
    axis = {"K_x": [3.25, 3.2, 9], "eta": [1.5, 1.52]}
    results = sweep(replicas=8, model={"N": 30}, time={"duration": 200}, sweep=axis)
    rates, axes = [row["rate"] for row in results.rates()[::6]], plot(results, kinds="map").axes[0]
    no_event, measured = (mesh.get_array() for mesh in axes.collections)
    assert measured.tolist() == [rates[2:4], rates[:2], [None, None]]
    assert no_event.count() == 2
    assert np.interp(1.5, *lines(axes)["S-On begins"]) == pytest.approx(3.1013, abs=1e-4)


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


def test_maps_share_one_colour_scale(sweep):
    axes = {"N": [15, 40], "K_x": [3.15, 3.25], "eta": [1.5, 1.55]}
    results = sweep(replicas=4, time={"duration": 300}, sweep=axes)
    seen = [row["rate"] for row in results.rates(between=("S-On", "S-P")) if row["rate"]]
    figure = hybridsim.plot(results, kinds="map")
    bars = [axes.get_ylim() for axes in figure.axes if axes.get_label() == "<colorbar>"]
    assert bars == [pytest.approx((min(seen), max(seen)))] * 4
