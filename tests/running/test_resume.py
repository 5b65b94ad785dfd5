"""Resuming, extending, sharding and merging compute what is missing, and nothing else."""

import errno
import logging
import shutil
import zipfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context

import numpy as np
import pytest
from support import DATA, assert_same_data

import hybridsim
from hybridsim import HybridsimError, HybridsimWarning, InputError, Unfinished
from hybridsim.kernels import batch
from hybridsim.model.records import TABLES
from hybridsim.running import helpers, tasks, workers
from hybridsim.sweeps import packs, parts, result_writer


@pytest.fixture
def started(monkeypatch):
    """The (N, K_x, replica) of each replica that is run from its start."""
    seen = []

    def note(*units):
        seen.extend((p.model.N, p.model.K_x, i) for p, replicas in units for i in replicas)

    def counted(task, *rest):
        note(*[] if task.checkpoint else [task.unit])
        return tasks.run_task(task, *rest)

    monkeypatch.setattr(workers, "run_together", lambda own: note(*own) or tasks.run_together(own))
    monkeypatch.setattr(helpers, "run_task", counted)
    return seen


def folder(out):
    return parts.Folder(out).path


def test_extending_computes_only_the_new_part(out, small_config, small_result, started):
    hybridsim.run(small_config | {"replicas": 5, "model": {"K_x": 3.25}, "sweep": {"N": [50]}}, out)
    assert_same_data(hybridsim.run(small_config, out), small_result)
    assert len(started) == len(set(started)) == 36
    turned = hybridsim.run(small_config | {"sweep": {"K_x": [3.25, 3.2], "N": [50, 21]}}, out)
    assert [row | {"point": 3} for row in turned.rates(point=0)] == small_result.rates()[-6:]
    assert len(started) == 36
    assert list(out.parent.iterdir()) == [out]


def test_a_file_of_the_first_release_is_recognised_and_extended(out):
    old = hybridsim.load(shutil.copy(DATA / "format-1.h5", out))
    config, visits, before = old.config.model_dump(), old.visits(), out.read_bytes()
    hybridsim.run(config, out)
    assert out.read_bytes() == before
    extended = hybridsim.run(config | {"replicas": 5}, out)
    assert np.array_equal(extended.visits()[extended.visits()["replica"] < 3], visits)
    assert len(extended.replicas()) == 10
    assert extended.provenance["extends_versions"] == "0.1.0"


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("change", "keys"),
    [
        ({"seed": 8}, "seed"),
        ({"sweep": {"N": [21, 50], "K_x": [3.2, 3.3]}}, "model.K_x"),
        ({"time": {"duration": 400, "burn_in": 60}}, "time.duration, time.burn_in"),
        ({"series": {"replicas": [0], "interval": 0.5}}, "series.replicas"),
        ({"sweep": {"paired": {"N": [21, 50], "K_x": [3.2, 3.25]}}}, "sweep"),
    ],
)
def test_a_conflict_is_refused_with_its_keys(out, small_config, finished, change, keys):
    hybridsim.run(small_config, out, shard=None if finished else (0, 2))
    before = {path: path.read_bytes() for path in out.parent.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=rf"differs in {keys}\. "):
        hybridsim.run(small_config | change, out)
    assert {path: path.read_bytes() for path in out.parent.rglob("*") if path.is_file()} == before


def test_a_finished_result_does_not_lose_replicas(out, small_config):
    hybridsim.run(small_config, out)
    with pytest.raises(InputError, match=r"differs in replicas \(9 there\)"):
        hybridsim.run(small_config | {"replicas": 8}, out)


def test_overwriting_gives_up_another_sweeps_work(out, small_config, small_result):
    hybridsim.run(small_config | {"seed": 8}, out, shard=(0, 2))
    assert_same_data(hybridsim.run(small_config, out, overwrite=True), small_result)
    assert list(out.parent.iterdir()) == [out]


def test_shards_of_two_counts_make_the_whole(out, small_config, small_result, started):
    hybridsim.run(small_config, out, shard="3/4")
    hybridsim.run(small_config, out, shard=(1, 4))
    with pytest.raises(Unfinished, match=r"18 replicas .* point 0, .* --shard 0/4, 2/4 again"):
        hybridsim.merge(out)
    for shard in range(3):
        hybridsim.run(small_config, out, shard=(shard, 3))
    hybridsim.merge(out)
    assert_same_data(hybridsim.load(out), small_result)
    hybridsim.run(small_config, out, shard=(0, 3))
    hybridsim.merge(out)
    assert len(started) == 36
    assert list(out.parent.iterdir()) == [out]


def test_shards_share_an_extension_evenly(out, small_config, started):
    hybridsim.run(small_config, out)
    for shard in range(3):
        started.clear()
        hybridsim.run(small_config | {"replicas": 18}, out, shard=(shard, 3))
        assert len(started) == 12


def test_a_run_in_progress_is_readable_and_says_how_complete(out, small_config, small_result):
    hybridsim.run(small_config, out, shard=(0, 3))
    assert [(row["done"], row["replicas"]) for row in hybridsim.status(out)] == [(3, 9)] * 4
    with pytest.warns(HybridsimWarning, match="33.3 %"):
        results = hybridsim.load(out)
    hybridsim.run(small_config, out)
    assert results.complete == pytest.approx(1 / 3)
    assert {row["replicas"] for row in results.rates()} == {3}
    for point, replica in results.replicas()[["point", "replica"]].tolist():
        assert np.array_equal(results.visits(point, replica), small_result.visits(point, replica))
    assert hybridsim.load(out).complete == 1


@pytest.mark.filterwarnings("ignore:.*unfinished")
@pytest.mark.parametrize("shard", [(0, 36), (99, 100)])
def test_every_analysis_takes_a_run_with_little_or_nothing_done(out, small_config, shard):
    results = hybridsim.run(small_config, out, shard=shard)
    assert sum(row["replicas"] for row in results.rates(0.1)[::6]) == (shard[0] == 0)
    assert "unfinished" in hybridsim.report(results).read_text()
    assert len(results.basins()) == 20


def test_many_replicas_leave_few_files(out, monkeypatch):
    monkeypatch.setattr(parts, "SECONDS", 0.001)
    config = {"replicas": 100_000, "model": {"N": 2}, "time": {"duration": 6.5}}
    hybridsim.run(config, out, shard=(0, 1))
    assert len(list(folder(out).iterdir())) < 10


def test_a_checkpoint_resumes_under_any_threads_and_shards(
    out, small_config, small_result, started, monkeypatch
):
    monkeypatch.setattr(batch, "_SLICE", 500_000)
    counted = helpers.run_task

    def stopped_in_its_second_task(task, go_on):
        if task.checkpoint:
            raise KeyboardInterrupt
        return counted(task, lambda steps: False)

    with monkeypatch.context() as patch:
        patch.setattr(workers, "_BRIEF", 0)
        patch.setattr(helpers, "run_task", stopped_in_its_second_task)
        with pytest.raises(KeyboardInterrupt):
            hybridsim.run(small_config, out, threads=1)
    under_way = sum(row["under_way"] for row in hybridsim.status(out))
    assert under_way >= 8
    started.clear()
    for shard in range(5):
        hybridsim.run(small_config, out, shard=(shard, 5), threads=3)
    assert not list(folder(out).glob("checkpoint-*"))
    assert_same_data(hybridsim.run(small_config, out), small_result)
    assert len(started) <= 36 - under_way


@pytest.fixture
def unmerged(out, small_config, monkeypatch):
    """The one part of a run that met a full disk at the merge."""

    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(result_writer, "_write_table", full_disk)
        with pytest.raises(HybridsimError, match="No space left"):
            hybridsim.run(small_config, out)
    (part,) = folder(out).glob("part-*")
    return part


def test_work_stored_twice_counts_once(unmerged, out, small_result, caplog):
    shutil.copy(unmerged, unmerged.with_stem("part-copy"))
    with caplog.at_level(logging.INFO):
        hybridsim.merge(out)
    assert "36 replicas were stored twice" in caplog.text
    assert_same_data(hybridsim.load(out), small_result)


@pytest.mark.parametrize("name", ["part-1.zip", "part-0123-4567.h5"])
def test_foreign_work_is_named_and_kept(unmerged, out, small_config, tmp_path, name):
    hybridsim.run(small_config | {"seed": 8}, tmp_path / "other.h5", shard=(0, 2))
    foreign = shutil.copy(*folder(tmp_path / "other.h5").glob("part-*"), folder(out) / name)
    with pytest.raises(InputError, match=name):
        hybridsim.merge(out)
    assert foreign.exists()
    assert not out.exists()


@pytest.mark.parametrize("where", [None, 0.01, 0.5], ids=str)
def test_a_damaged_part_is_never_read_and_is_redone(
    unmerged, out, small_config, small_result, where
):
    data = bytearray(unmerged.read_bytes())
    if where is None:
        del data[len(data) // 2 :]
    else:
        data[int(where * len(data))] ^= 4
    unmerged.write_bytes(data)
    with pytest.warns(HybridsimWarning, match="damaged|unfinished"):
        assert hybridsim.load(out).complete == 0
    with pytest.warns(HybridsimWarning, match=unmerged.name):
        assert_same_data(hybridsim.run(small_config, out), small_result)


def test_a_part_that_claims_to_be_compressed_is_damaged(unmerged, out):
    data = bytearray(unmerged.read_bytes())
    data[data.index(b"PK\x01\x02") + 10] = zipfile.ZIP_LZMA  # in the directory's first entry
    unmerged.write_bytes(data)
    with pytest.warns(HybridsimWarning, match="damaged|unfinished"):
        assert hybridsim.load(out).complete == 0


def test_no_changed_bit_of_a_part_changes_what_is_read(tmp_path):
    buffer = packs.UnitBuffer(tmp_path, "", 7, range(2))
    buffer.add("visits", visits := np.frombuffer(bytes(range(128)), TABLES["visits"]))
    packs.write(path := tmp_path / "part.zip", [buffer])
    buffer.close()
    whole, caught = path.read_bytes(), 0
    for bit in range(8 * len(whole)):
        path.write_bytes((int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole)))
        with closing(packs.Reader()) as reader:
            try:
                (entry,) = reader.index(path)
                (rows,) = reader.rows(path, entry, "visits")
                assert (entry["key"], rows.tolist()) == (7, visits.tolist())
            except packs.Damaged:
                caught += 1
    assert caught > 8 * visits.nbytes


def test_a_damaged_manifest_is_not_believed(unmerged, out, small_config, small_result):
    (manifest,) = folder(out).glob("sweep-*")
    manifest.write_text(manifest.read_text().replace('"replicas": 9', '"replicas": 8'))
    with pytest.raises(InputError, match="Start its run again"):
        hybridsim.merge(out)
    assert_same_data(hybridsim.run(small_config, out), small_result)


def test_a_pool_of_processes(out, small_config, small_result):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_same_data(hybridsim.run(small_config, out, executor=pool), small_result)


@pytest.mark.slow
def test_a_dask_cluster(out, small_config, small_result):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        with pytest.raises(InputError, match="get_executor"):
            hybridsim.run(small_config, out, executor=client)
        results = hybridsim.run(small_config, out, executor=client.get_executor())
        assert cluster.scheduler.n_tasks > 0
    assert_same_data(results, small_result)


@pytest.mark.parametrize("shard", ["3/3", "1", "-1/2", "a/b", (0.5, 2), "0/0"])
def test_bad_shards(out, shard):
    with pytest.raises(InputError, match="COUNT"):
        hybridsim.run({}, out, shard=shard)
    assert not list(out.parent.iterdir())
