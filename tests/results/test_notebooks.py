"""What people type in a notebook."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import hybridsim
from hybridsim import HybridsimWarning, InputError


def test_points_and_replicas_from_frames_and_cubes(small_result):
    row = small_result.to_pandas("replicas").iloc[13]
    cell = small_result.to_xarray()["point"].sel(N=21, K_x=3.25)
    assert isinstance(row["point"], float)
    for point in (row["point"], cell):
        replica = row["replica"]
        assert np.array_equal(small_result.series(point, replica), small_result.series(1, 4))
        assert np.array_equal(small_result.transitions(point), small_result.transitions(1))
        assert small_result.rates(point=point) == small_result.rates(point=1)
        assert small_result.survival(point) == small_result.survival(1)
        replayed = hybridsim.replay(str(small_result.path), point, replica, interval=50)
        assert np.array_equal(replayed.visits, small_result.visits(1, 4))
    figure = hybridsim.plot(small_result.path, points=row["point"], replica=row["replica"])
    assert np.array_equal(figure.axes[3].lines[0].get_ydata(), small_result.series(1, 4)["k"])


@pytest.mark.parametrize("point", [1.5, np.nan, "1", [0, 1], np.arange(2)])
def test_what_is_no_point(small_result, point):
    with pytest.raises(InputError, match="There is no point"):
        small_result.visits(point)


def test_a_table_names_the_options_that_it_takes(small_result):
    with pytest.raises(InputError, match="It takes point=, replica="):
        small_result.to_pandas("series")
    with pytest.raises(InputError, match=r"'N'.*no options"):
        small_result.to_xarray("occupancy", N=21)


def test_a_figure_can_be_shown(small_result, monkeypatch):
    matplotlib.use("agg")
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure = hybridsim.plot(small_result, kinds="basins")
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]


def test_a_partial_run_draws_the_series_that_it_has(small_config, small_result, out):
    config = small_config | {"series": {"replicas": [0, 8], "interval": 0.5}}
    hybridsim.run(config, out, shard=(1, 2))
    with pytest.warns(HybridsimWarning, match="unfinished"):
        partial = hybridsim.load(out)
    assert 0 not in partial.replicas(0)["replica"]
    drawn = hybridsim.plot(partial, points=[0], kinds="series").axes[3].lines[0].get_ydata()
    assert np.array_equal(drawn, partial.series(0, 8)["k"])
    replayed = hybridsim.plot(partial, points=[0], replica=0).axes[3].lines[0].get_ydata()
    assert replayed[-1] == small_result.series(0, 0)["k"][-1]
    assert hybridsim.plot(partial).axes
