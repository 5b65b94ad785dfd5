import shutil

import h5py
import numpy as np
import pytest

import hybridsim
from hybridsim import InputError, replay, sensitivity


def test_any_replica_replays_with_the_same_visits(small_result):
    for point, replica in [(0, 1), (2, 8), (3, 5)]:
        found = replay(small_result, point, replica)
        assert np.array_equal(found.visits, small_result.visits(point, replica))
        assert len(found.series) == 6001
    stored = small_result.series(1, 4)
    assert np.array_equal(replay(small_result, 1, 4, interval=0.5).series, stored)


def test_a_replay_that_differs_says_so(small_result, tmp_path):
    with h5py.File(shutil.copy(small_result.path, tmp_path), "a") as file:
        file["visits/end"][0] += 1e-9
    with pytest.warns(hybridsim.HybridsimWarning, match="another processor"):
        replay(hybridsim.load(tmp_path / small_result.path.name), 0, 0)


def test_one_draw_from_many_starts(sweep):
    config = {"replicas": 6, "model": {"N": 30}, "time": {"duration": 50}}
    plain, repeated = sweep(**config), sweep(**config, sweep={"frequencies.draw": [2, 5]})
    assert [row["frequencies.draw"] for row in repeated.labels()] == [2, 5]
    for replica in (0, 3):
        assert np.array_equal(replay(repeated, 1, replica).omega, replay(plain, 0, 5).omega)
    assert len(set(repeated.replicas(1)["mean_r_theta"])) == 6
    assert repeated.replicas(1)[5]["final_k"] == plain.replicas()[5]["final_k"]


@pytest.mark.filterwarnings("ignore:dt = 0.16 is too large")
def test_sensitivity_finds_a_step_that_is_too_large(sweep):
    config = {"replicas": 100, "model": {"N": 50, "frequencies": {"sampling": "quantile"}}}
    with pytest.warns(hybridsim.HybridsimWarning, match="too large"):
        results = sweep(**config, time={"duration": 600}, sweep={"time.dt": [0.025, 0.16]})
    fine, coarse = (
        {(row["change"], row["from"], row["to"]): row for row in sensitivity(results, point)}
        for point in (0, 1)
    )
    assert fine["dt / 2", "S-On", "S-P"]["note"] == "no shift beyond noise"
    assert "BEYOND" in coarse["dt / 2", "S-On", "S-P"]["note"]
    longer = sweep(**config, time={"duration": 600, "dt": 0.025}, detector={"min_dwell": 4 * np.pi})
    row = fine["min_dwell * 2", "S-On", "S-P"]
    assert row["shift"] == pytest.approx(longer.rates()[0]["rate"] / results.rates()[0]["rate"] - 1)


def test_levels_are_varied_where_they_matter(sweep):
    model = {"N": 20, "phase_lags": {"distribution": "normal", "width": 0.3}}
    rows = sensitivity(sweep(replicas=20, model=model, time={"duration": 100}), 0, replicas=10)
    levels = {"levels 0.8, 0.2", "levels 0.95, 0.05", "periodic_level 0.75", "periodic_level 0.85"}
    assert levels < {row["change"] for row in rows}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda results: replay(results, 4, 0), "no point 4"),
        (lambda results: replay(results, 0, 9), "0 to 8"),
        (lambda results: replay(results, 0, 0, interval=-1), "interval"),
        (lambda results: sensitivity(results, -1), "0 to 3"),
        (lambda results: results.survival(times=[np.nan]), "finite"),
        (lambda results: results.rates(precision=0), "above 0"),
    ],
)
def test_bad_requests(small_result, call, message):
    with pytest.raises(InputError, match=message):
        call(small_result)
