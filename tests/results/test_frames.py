import sys

import numpy as np
import pytest

import hybridsim


def test_repr(small_result):
    lines = [line.strip() for line in repr(small_result).splitlines()]
    assert {"points: 4, with 9 replicas each", "N: 21, 50", "K_x: 3.2, 3.25"} < set(lines)


def test_a_figure_shows_itself_in_a_notebook(small_result):
    assert hybridsim.plot(small_result, kinds="basins")._repr_png_().startswith(b"\x89PNG")


def test_pandas(small_result):
    table = small_result.to_pandas()
    assert table["count"].tolist() == [row["count"] for row in small_result.rates()]
    assert table["ci_high"].dtype == float
    replicas = small_result.to_pandas("replicas", point=3)
    assert replicas["count_1_2"].sum() == small_result.rates()[18]["count"]
    with pytest.raises(hybridsim.InputError, match="Choose from"):
        small_result.to_pandas("path")


def test_a_cube_over_the_axes(small_result):
    cube = small_result.to_xarray()
    assert cube["rate"].dims == ("N", "K_x", "from_state", "to_state")
    for row in small_result.rates():
        cell = cube.sel(N=row["N"], K_x=row["K_x"], from_state=row["from"], to_state=row["to"])
        assert (cell["count"], cell["exposure"]) == (row["count"], row["exposure"])
    assert np.isnan(cube["rate"].sel(from_state="S-P", to_state="S-P")).all()
    assert np.allclose(small_result.to_xarray("occupancy")["occupancy"].sum("state"), 1)


def test_paired_and_named_axes_and_none(sweep):
    axes = {"paired": {"K_x": [3, 3], "eta": [1, 2]}, "phase_lags": ["uniform", {"center": 1}]}
    cube = sweep(replicas=1, time={"duration": 10}, sweep=axes).to_xarray("basins")
    assert cube["share"].dims == ("eta", "phase_lags", "state")
    assert cube.sel(eta=2, phase_lags="uniform")["point"] == 2
    assert sweep(replicas=1, time={"duration": 10}).to_xarray()["rate"].shape == (3, 3)


def test_a_missing_extra_is_named(small_result, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(hybridsim.HybridsimError, match="notebook"):
        small_result.to_xarray()


def test_stored_tables_can_name_their_states(small_result, sweep):
    coded, named = (small_result.to_pandas("visits", names=names) for names in (False, True))
    assert named["state"].tolist() == [("I-Off", "S-On", "S-P")[code] for code in coded["state"]]
    assert len(coded.groupby("state").mean()) > 1  # A column of text would break this.
    replicas = small_result.to_pandas("replicas", names=True, point=3)
    assert replicas["count_S-On_S-P"].sum() == small_result.rates()[18]["count"]
    assert replicas["exposure_S-P"].sum() == small_result.replicas(3)["exposure"][:, 2].sum()
    assert set(small_result.to_pandas("transitions", names=True)["to_state"]) >= {"S-On", "S-P"}
    with pytest.warns(hybridsim.HybridsimWarning, match="no state can be recognised"):
        brief = sweep(replicas=1, time={"duration": 1})
    assert brief.to_pandas("replicas", names=True)["final_state"].isna().all()


def test_replicas_can_be_an_axis_of_a_cube(sweep):
    axes = {"paired": {"replicas": [3, 5], "N": [20, 30]}}
    cube = sweep(time={"duration": 10}, sweep=axes).to_xarray()
    assert cube["replicas_used"].sel(replicas=5, from_state="S-On", to_state="S-P") == 5
