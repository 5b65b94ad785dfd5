"""A run to a precision stops at the same replica however it is divided."""

import numpy as np
import pytest
import synthetic
from support import assert_same_data

import hybridsim
from hybridsim import HybridsimWarning
from hybridsim.running.goals import stages

CONFIG = {
    "replicas": 2000,
    "precision": 0.12,
    "time": {"duration": 400, "burn_in": 50},
    "sweep": {"N": [20, 30]},
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return hybridsim.run(CONFIG, tmp_path_factory.mktemp("precision") / "plain.h5", threads=1)


def error(results, point):
    rows = results.rates(between=("S-On", "S-P"), point=point)
    return max(row["ci_high"] / row["rate"] - 1 for row in rows)


def test_each_point_stops_at_the_first_stage_that_is_precise_enough(plain, sweep):
    for point in plain._contents.sweep.points:
        used = len(plain.replicas(point.number))
        before = stages(point)[stages(point).index(used) - 1]
        fewer = sweep(**CONFIG | {"precision": None, "replicas": before})
        assert error(plain, point.number) <= 0.12 < error(fewer, point.number)
    assert "imprecise" not in {row["kind"] for row in plain.warnings()}


@pytest.mark.parametrize("order", [[0, 1, 2], [4, 2, 0, 1, 3]])
def test_shards_stop_where_a_plain_run_does(plain, out, order):
    for shard in order:
        hybridsim.run(CONFIG, out, shard=(shard, len(order)), threads=2)
    hybridsim.merge(out)
    assert_same_data(hybridsim.load(out), plain)
    assert list(out.parent.iterdir()) == [out]


def test_a_coarser_precision_is_refined(plain, out):
    coarse = len(hybridsim.run(CONFIG | {"precision": 0.3}, out).replicas())
    assert coarse < len(plain.replicas())
    assert_same_data(hybridsim.run(CONFIG, out, threads=3), plain)


def test_a_point_that_cannot_get_there_says_so(sweep, caplog):
    results = sweep(**CONFIG | {"replicas": 40})
    assert "not reached at points 0, 1." in caplog.text
    notes = [row["note"] for row in results.warnings() if row["kind"] == "imprecise"]
    assert "±12 % was not reached with 40 replicas" in notes[0]


def test_copies_do_not_pass_for_precision(sweep):
    model = {"N": 20, "frequencies": {"sampling": "quantile"}}
    with pytest.warns(HybridsimWarning, match="copies"):
        results = sweep(precision=0.1, model=model, initial={"theta": 0}, time={"duration": 400})
    assert {"copies", "imprecise"} <= {row["kind"] for row in results.warnings()}
    assert len(results.replicas()) < 200


@pytest.mark.parametrize("process", ["Poisson", "a third frozen"])
def test_stopping_keeps_the_coverage(process):
    assert synthetic.coverage_when_stopped(synthetic.population(process, 5000), 0.25, 300)[0] > 0.92


def test_replicas_differ_by_point(sweep):
    axes = {"paired": {"N": [20, 30], "replicas": [3, 5]}}
    results = sweep(time={"duration": 50}, sweep=axes)
    assert [row["replicas"] for row in results.rates()[::6]] == [3, 5]


def test_lowering_replicas_keeps_the_finished_work(out, sweep, monkeypatch):
    config = {"replicas": 40, "model": {"N": 20}, "time": {"duration": 100}}
    expected = sweep(**config)
    hybridsim.run(config, out, shard=(0, 2))
    monkeypatch.setattr("hybridsim.running.workers.run_task", None)  # Nothing is left to run.
    lowered = hybridsim.run(config | {"replicas": 12}, out)
    assert np.array_equal(lowered.replicas(), expected.replicas()[:12])
    assert np.array_equal(
        hybridsim.run(config | {"replicas": 20}, out).replicas(), expected.replicas()[:20]
    )


@pytest.mark.parametrize("shards", [1, 3])
def test_a_point_does_not_stop_before_a_listed_series(sweep, out, shards):
    config = CONFIG | {"precision": 0.9, "sweep": {"N": [20]}}
    assert len(sweep(**config).replicas()) < 50
    for shard in range(shards):
        hybridsim.run(
            config | {"series": {"replicas": [50], "interval": 5}}, out, shard=(shard, shards)
        )
    hybridsim.merge(out)
    assert len((results := hybridsim.load(out)).replicas()) == 64
    assert np.array_equal(results.series(0, 50), hybridsim.replay(out, 0, 50, interval=5).series)


def test_a_listed_series_that_is_still_to_run_is_called_so(out):
    config = {"replicas": 4, "series": {"replicas": [3]}, "time": {"duration": 10}}
    with (
        pytest.warns(HybridsimWarning, match="unfinished"),
        pytest.raises(hybridsim.InputError, match="is listed"),
    ):
        hybridsim.run(config, out, shard=(0, 2)).series(0, 3)
