"""Paths as shells and people give them, and files that change under a reader."""

import copy
import errno
import os
import pickle
import shutil
from pathlib import Path

import h5py
import pytest
from click.testing import CliRunner
from support import assert_same_data, write_config

import hybridsim
from hybridsim import HybridsimError, HybridsimWarning, InputError
from hybridsim.cli import main
from hybridsim.paths import bare_name

CONFIG = {"replicas": 2, "model": {"N": 10}, "time": {"duration": 30}}
MORE = CONFIG | {"replicas": 4}


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    home, here = tmp_path / "home", tmp_path / "here"
    here.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(here)
    for command in (
        "init ~/c.yaml",
        "submit ~/c.yaml --output=~/o.h5 --dry-run",
        "run ~/small.yaml --output=~/o.h5 --shard 0/1",
        "status ~/o.h5",
        "merge ~/o.h5",
        "plot ~/o.h5 --output=~/o.png",
    ):
        done = CliRunner().invoke(main, command.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        assert "/~/" not in done.stdout
        write_config(home / "small.yaml", CONFIG)
    assert hybridsim.run(MORE, "~/o.h5").path == hybridsim.load("~/o.h5").path == home / "o.h5"
    assert list(here.iterdir()) == []
    assert {path.name for path in home.glob("?*.*")} == {"c.yaml", "small.yaml", "o.h5", "o.png"}


@pytest.mark.parametrize("path", [None, 3, "a\0b"])
def test_what_is_no_path(path):
    for call in (hybridsim.load, hybridsim.merge, hybridsim.status, hybridsim.report):
        with pytest.raises(InputError, match="not a path"):
            call(path)


def test_a_link_stays_a_link_and_its_target_keeps_its_mode(tmp_path, sweep):
    target, link = tmp_path / "scratch" / "data.h5", tmp_path / "latest.h5"
    link.symlink_to("scratch/data.h5")
    hybridsim.run(CONFIG, link)
    target.chmod(0o600)
    hybridsim.run(MORE, link, shard=(0, 2))
    hybridsim.run(MORE, target, shard=(1, 2))
    hybridsim.merge(link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert_same_data(hybridsim.load(target), sweep(**MORE))
    assert not list(tmp_path.rglob("*.parts"))


def test_work_that_was_begun_beside_a_link_is_finished(tmp_path, out):
    hybridsim.run(CONFIG, out)
    hybridsim.run(MORE, out, shard=(0, 1))
    out.rename(target := tmp_path / "moved.h5")
    out.symlink_to(target)
    hybridsim.merge(out)
    assert out.is_symlink()
    assert len(hybridsim.load(target).replicas()) == 4


def test_a_write_protected_result_is_left_alone(out):
    hybridsim.run(CONFIG, out)
    out.chmod(0o444)
    before = out.read_bytes()
    hybridsim.run(CONFIG, out)
    for overwrite in (False, True):
        with pytest.raises(InputError, match="write-protected"):
            hybridsim.run(MORE, out, overwrite=overwrite)
    assert list(out.parent.iterdir()) == [out]
    out.chmod(0o644)
    hybridsim.run(MORE, out, shard=(0, 1))
    out.chmod(0o444)
    with pytest.raises(InputError, match="write-protected"):
        hybridsim.merge(out)
    assert out.read_bytes() == before


def test_only_an_extension_is_cut_from_a_name():
    names = ["run_K3.2", "run_K3.2.h5", "run.quantile", "out.HDF5"]
    expected = ["run_K3.2", "run_K3.2", "run.quantile", "out"]
    assert [bare_name(Path(name)) for name in names] == expected


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc")
def test_the_merge_closes_both_files_before_the_rename(out, monkeypatch):
    """Windows refuses to rename an open file, or over one."""
    hybridsim.run(CONFIG, out)
    replace, held = Path.replace, {}

    def watched(self, target):
        now = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
        held[target] = now & {str(self), str(target)}
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", watched)
    hybridsim.run(MORE, out)
    assert held[out] == set()


@pytest.mark.parametrize(
    "error",
    [
        OSError(errno.ESTALE, "Stale file handle"),
        KeyError(f"file read failed: errno = {errno.ESTALE}, error message = 'Stale file handle'"),
    ],
)
def test_a_stale_handle_is_not_damage(out, monkeypatch, error):
    results, read, failures = hybridsim.run(CONFIG, out), h5py.Dataset.__getitem__, [error]

    def failing(*arguments, **options):
        if failures:
            raise failures.pop()
        return read(*arguments, **options)

    monkeypatch.setattr(h5py.Dataset, "__getitem__", failing)
    with pytest.raises(HybridsimError, match="replaced while it was being read"):
        results.rates()
    failures.append(error)
    assert len(hybridsim.run(MORE, out).replicas()) == 4
    assert not failures


def test_results_warn_once_that_their_file_was_replaced(out):
    unread, read = hybridsim.run(CONFIG, out), hybridsim.load(out)
    read.rates()
    pickled = pickle.dumps(read)
    assert pickle.loads(pickled).rates() == read.rates()
    hybridsim.run(CONFIG | {"model": {"N": 12}}, out, overwrite=True)
    for results in (unread, read, pickle.loads(pickled)):
        with pytest.warns(HybridsimWarning, match="replaced"):
            assert results.labels()[0]["N"] == 12
        assert results.rates()[0]["N"] == 12


def test_a_snapshot_stays_put_and_its_copies_follow_the_run(out):
    hybridsim.run(MORE, out, shard=(0, 2))
    with pytest.warns(HybridsimWarning, match="unfinished"):
        snapshot = hybridsim.load(out)
    pickled = pickle.dumps(snapshot)
    with pytest.warns(HybridsimWarning, match="unfinished"):
        assert copy.deepcopy(snapshot).complete == 0.5
    hybridsim.run(MORE, out)
    assert len(snapshot.replicas()) == 2
    del snapshot
    assert len(pickle.loads(pickled).replicas()) == 4


def test_a_result_that_is_gone_says_so(tmp_path, out):
    results = hybridsim.run(CONFIG, out)
    shutil.move(out, tmp_path / "elsewhere.h5")
    with pytest.raises(InputError, match="no such file"):
        results.rates()
