"""Time series are those that are stored or replayed."""

import numpy as np

import hybridsim
from hybridsim import plot


def test_series_shade_the_visits(small_result):
    axes = plot(small_result, kinds=["series"], points=[3]).axes[2]
    assert np.array_equal(axes.lines[0].get_ydata(), small_result.series(3, 0)["r_theta"])
    shaded = [path.vertices[:, 0] for bars in axes.collections for path in bars.get_paths()]
    spans = sorted((x.min(), x.max()) for x in shaded)
    assert np.allclose(spans, small_result.visits(3, 0)[["start", "end"]].tolist())


def test_a_replica_without_a_stored_series_is_replayed(small_result):
    axes = plot(small_result, points=[3], replica=2).axes[2]
    replayed = hybridsim.replay(small_result, 3, 2).series
    assert np.array_equal(axes.lines[0].get_ydata(), replayed["r_theta"])
