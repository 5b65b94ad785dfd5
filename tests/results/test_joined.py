"""Several results, read as one."""

import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from support import DATA

import hybridsim
from hybridsim import InputError
from hybridsim.cli import main
from hybridsim.results.catalogue import CATALOGUE

BASE = {"replicas": 6, "time": {"duration": 200}, "model": {"N": 30}}


def joined(*results):
    return hybridsim.load([own.path for own in results])


def test_equal_points_pool_and_others_stand_side_by_side(sweep):
    one = sweep(**BASE, sweep={"K_x": [3.2, 3.25]})
    other = sweep(**BASE, seed=2, numerics="plain", sweep={"K_x": [3.2000000000000006, 3.15]})
    rows = joined(one, other).rates()[::6]
    assert [(row["K_x"], row["seed"], row["replicas"]) for row in rows] == [
        (3.2, "1 2", 12),
        (3.25, 1, 6),
        (3.15, 2, 6),
    ]
    for name in ("count", "exposure"):
        assert rows[0][name] == pytest.approx(one.rates()[0][name] + other.rates()[0][name])
    assert rows[2] == other.rates()[6] | {"point": 2}


def test_a_replica_in_two_files_counts_once(sweep):
    fewer, more = sweep(**BASE), sweep(**BASE | {"replicas": 9})
    for order in ((fewer, more), (more, fewer), (more, more)):
        assert joined(*order).rates() == more.rates()
        assert np.array_equal(joined(*order).visits(), more.visits())


def test_a_replica_is_found_across_chunks_and_files(sweep, monkeypatch):
    fewer, more = sweep(**BASE), sweep(**BASE | {"replicas": 9})
    every = more.visits()
    monkeypatch.setattr("hybridsim.sweeps.files.CHUNK_ROWS", 3)
    both = joined(fewer, more)
    for replica in range(9):
        assert np.array_equal(both.visits(0, replica), every[every["replica"] == replica])


def test_rows_of_a_replaced_file_are_not_mixed_with_the_earlier_ones(sweep):
    one, other = sweep(**BASE), sweep(**BASE | {"replicas": 9})
    read = joined(one, other)._contents.reader(0)
    other.path.replace(one.path)
    with pytest.raises(hybridsim.HybridsimError, match="was replaced while it was being read"):
        read("visits")


def test_a_pooled_replica_replays_with_its_own_seed(sweep):
    ring = {"model": {"N": 12, "network": {"oscillators": {"graph": "erdos-renyi", "degree": 4}}}}
    one, other = (sweep(**BASE | ring, seed=seed, series={"replicas": 1}) for seed in (1, 2))
    both = pickle.loads(pickle.dumps(joined(one, other)))
    assert np.array_equal(both.series(0, 7)["r_theta"], other.series(0, 1)["r_theta"])
    assert np.array_equal(hybridsim.replay(both, 0, 8).visits, both.visits(0, 8))
    assert np.array_equal(both.nodes(0, 8)["omega"], other.nodes(0, 2)["omega"])
    assert (both.network(0, 8).oscillators != other.network(0, 2).oscillators).nnz == 0
    with pytest.raises(InputError, match="Load just one"):
        _ = both.config


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"model": {"N": 30, "tau": 50}}, r"tau \(25.0 and 50.0\)"),
        ({"model": {"N": 30, "noise": 0.1}}, "noise"),
        ({"detector": {"min_dwell": 3}}, "detector.min_dwell"),
        ({"time": {"duration": 200, "burn_in": 50}}, "time.burn_in"),
        ({"time": {"duration": 200, "dt": 0.02}}, "time.dt"),
    ],
)
def test_points_that_differ_in_their_rates_are_not_pooled(sweep, change, name):
    with pytest.raises(InputError, match=name):
        joined(sweep(**BASE), sweep(**BASE | change, seed=2))


def test_one_draw_under_two_seeds_is_two_systems(sweep):
    config = BASE | {"model": {"N": 30, "frequencies": {"draw": 0}}}
    with pytest.raises(InputError, match="own `draw`"):
        joined(sweep(**config), sweep(**config, seed=2))


def test_what_differs_between_files_labels_their_points(sweep):
    slow = BASE | {"model": {"N": 40, "tau": 50}}
    both = joined(sweep(**BASE), sweep(**slow), sweep(**BASE, initial="S-P"))
    assert [(row["N"], row["tau"], row["initial.state"]) for row in both.labels()] == [
        (30, 25, "S-On"),
        (40, 50, "S-On"),
        (30, 25, "S-P"),
    ]
    assert both.scaling() == []
    cube = both.to_xarray("lifetimes")
    assert cube["replicas"].fillna(0).values.tolist() == [[6, 6], [6, 0]]


def test_auto_points_of_two_seeds_pool(sweep):
    config = {"method": "auto", "precision": 0.5, "initial": "S-P"}
    config |= {"model": {"frequencies": {"sampling": "stratified"}}}
    one, other = sweep(**config), sweep(**config, seed=2)
    (row,), parts = joined(one, other).lifetimes(), one.lifetimes() + other.lifetimes()
    assert row["replicas"] == sum(own["replicas"] for own in parts)
    assert row["ci_high"] / row["ci_low"] < max(own["ci_high"] / own["ci_low"] for own in parts)
    assert sorted(own["lifetime"] for own in [row, *parts])[1] == row["lifetime"]


@pytest.mark.slow
def test_every_command_that_reads_takes_files_of_any_release(sweep, tmp_path):
    new = sweep(**BASE | {"model": {"N": 33}})
    paths = [DATA / "release-0.2/lags.h5", DATA / "release-0.3/network.h5", new.path]
    points = sum(len(hybridsim.load(path).labels()) for path in paths)
    for words in (
        *([name, "--format=json"] for name in (*CATALOGUE, "status")),
        ["replay", "--point", points - 1, "--replica", 0, "--visits"],
        ["sensitivity", "--point", points - 1],
        ["plot", "-o", tmp_path / "a.png"],
        ["report", "-o", tmp_path / "a.html"],
    ):
        done = CliRunner().invoke(main, list(map(str, [*words, *paths])), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        if words[0] in ("lifetimes", "status"):
            assert len(json.loads(done.stdout)) == points


def test_an_unfinished_run_joins_with_its_gaps(sweep, out):
    hybridsim.run(BASE, out, shard=(1, 2))
    whole = sweep(**BASE)
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        assert np.array_equal(hybridsim.load([out, whole.path]).visits(), whole.visits())


def test_no_files_are_refused():
    with pytest.raises(InputError, match="at least one file"):
        hybridsim.load([])
