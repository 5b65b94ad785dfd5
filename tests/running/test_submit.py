"""Job scripts, run by hand with their index variables set, and submitted to stand-ins."""

import json
import shutil
import signal
import sys

import pytest
from support import DATA, assert_same_data, finished, start, write_config

import hybridsim

# The program, what it prints, the index variable, its first value and the threads' variable.
SCHEDULERS = {
    "slurm": ("sbatch", "{}", "SLURM_ARRAY_TASK_ID", 0, "SLURM_CPUS_PER_TASK"),
    "pbs": ("qsub", "{}[].head", "PBS_ARRAY_INDEX", 0, "NCPUS"),
    "sge": ("qsub", "{}.1-3:1", "SGE_TASK_ID", 1, "NSLOTS"),
    "lsf": (
        "bsub",
        "Job <{}> is submitted to queue <normal>.",
        "LSB_JOBINDEX",
        1,
        "LSB_DJOB_NUMPROC",
    ),
}
RANGES = {"slurm": "--array=0-2", "pbs": "-J 0-2", "sge": "-t 1-3", "lsf": '[1-3]"'}
WAITS = {
    "slurm": "--dependency=afterany:100",
    "pbs": "depend=afterany:100[].head",
    "sge": "100",
    "lsf": "ended(100)",
}
STAND_IN = """#!{python}
import json, pathlib, sys
log = pathlib.Path({log!r})
number = 100 + len(log.read_text().splitlines())
script = sys.stdin.read() or pathlib.Path(sys.argv[-1]).read_text()
with log.open("a") as file:
    print(json.dumps([sys.argv[1:], script]), file=file)
print({answer!r}.format(number))
"""


@pytest.fixture
def cluster(tmp_path, small_config):
    """Submits to a stand-in, and returns the (arguments, script) of each call to it."""
    config, log, programs = (
        write_config(tmp_path / "c.yaml", small_config),
        tmp_path / "log",
        tmp_path / "bin",
    )
    programs.mkdir()

    def submit(scheduler, out, *words, code=0):
        program, answer, *_ = SCHEDULERS[scheduler]
        log.write_text("")
        (programs / program).write_text(
            STAND_IN.format(python=sys.executable, log=str(log), answer=answer)
        )
        (programs / program).chmod(0o755)
        words = ["submit", config, "-o", out, "--scheduler", scheduler, *words]
        # Only the stand-ins are on the path, so nothing reaches a real scheduler.
        messages = finished(start(*words, env={"PATH": str(programs)}), code)
        return messages if code else [json.loads(line) for line in log.read_text().splitlines()]

    return submit


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.slow
def test_submit_run_resubmit_and_merge(cluster, tmp_path, small_result, scheduler):
    *_, index, first, threads = SCHEDULERS[scheduler]
    out = tmp_path / "a b'c\n$(touch x)" / '"; touch y #.h5'

    def execute(script, code=0, **env):
        return finished(start(command=["bash", "-c", script], env=env, cwd=tmp_path), code)

    (_, array), (words, merge) = cluster(scheduler, out, "--shards", 3, "--option", "-q 'a b'")
    assert RANGES[scheduler] in array
    assert {WAITS[scheduler], "-q", "a b"} <= set(words)
    (tmp_path / "c.yaml").rename(tmp_path / "edited.yaml")
    for task in (first, first + 2):
        assert "(threads: 3)" in execute(array, **{index: str(task), threads: "3"})
    assert "--shard 1/3 again" in execute(merge, 75)

    (tmp_path / "edited.yaml").rename(tmp_path / "c.yaml")
    (_, array), (_, merge) = cluster(scheduler, out)
    assert "shards=(1)" in array
    assert "-J 0-0" not in array
    execute(array, **{"pbs": {}, "sge": {index: "undefined"}}.get(scheduler, {index: str(first)}))
    execute(merge)
    assert_same_data(hybridsim.load(out), small_result)
    assert cluster(scheduler, out) == []
    assert not list(tmp_path.glob("[xy]"))


@pytest.mark.parametrize(
    ("scheduler", "names"),
    [("slurm", "USR1"), ("slurm", "TERM"), ("pbs", "TERM"), ("sge", "USR1 USR2"), ("lsf", "TERM")],
)
def test_only_the_warning_of_its_end_stops_a_task(cluster, tmp_path, out, scheduler, names):
    *_, index, first, _ = SCHEDULERS[scheduler]
    write_config(tmp_path / "c.yaml", {"replicas": 2, "time": {"duration": 10_000_000}})
    (_, array), _ = cluster(scheduler, out, "--shards", 2)
    # A stand-in for the program with which a Slurm task requeues itself.
    script = f'scontrol() {{ echo "scontrol $*" >&2; }}\n{array}'
    task = start(command=["bash", "-c", script], env={index: str(first), "SLURM_ARRAY_JOB_ID": "9"})
    assert any("Running" in line for line in task.stderr)
    for name in names.split():
        task.send_signal(signal.Signals[f"SIG{name}"])
    messages = finished(task, 75)
    assert f"Stopped by SIG{name}" in messages
    assert ("scontrol requeue 9_0" in messages) == (name == "USR1")


# What a user adds for the array alone, an array of their own, and the limit in the script.
EXTRAS = {
    "slurm": ("--dep=afterok:13 -d afterok:13", "--array=0-3%2", "--array=0-2%2\n"),
    "pbs": ("-W depend=afterok:13", "-J 0-3", "-J 0-2%2\n"),
    "sge": ("-hold_jid 13 -tc 13", "-t 1-4", "-tc 2\n"),
    "lsf": ("-w done(13)", "-J a[1-4]", '[1-3]%2"\n'),
}


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_options_leave_the_merge_a_plain_job_that_waits(cluster, out, scheduler):
    wait, array, limit = EXTRAS[scheduler]
    assert "--max-running" in cluster(scheduler, out, "--option", array, code=2)
    words = ["--shards", 3, "--max-running", 2, "--option", f"{wait} -q short"]
    (for_array, script), (for_merge, _) = cluster(scheduler, out, *words)
    assert f"{wait} -q short" in " ".join(for_array)
    assert limit in script
    assert {WAITS[scheduler], "-q", "short"} <= set(for_merge)
    assert [word for word in for_merge if "13" in word and not word.endswith(".sh")] == []


def test_tasks_on_another_cluster_are_looked_for_there(cluster, tmp_path, out, monkeypatch):
    monkeypatch.setitem(SCHEDULERS, "slurm", ("sbatch", "{};far"))
    squeue = tmp_path / "bin" / "squeue"
    answer = r"printf 'CLUSTER: far\n100 0\n100 2\n'"
    squeue.write_text(f'#!/bin/sh\ncase "$*" in *--clusters=far*) {answer}; esac\n')
    squeue.chmod(0o755)
    _, (for_merge, _) = cluster("slurm", out, "--shards", 3, "--option=--clusters=near,far")
    assert for_merge[-3:-1] == ["--clusters=far", "--dependency=afterany:100"]
    (_, script), _ = cluster("slurm", out)
    assert "shards=(1)" in script


def test_the_last_shard_towards_a_precision_is_left_to_finish(cluster, tmp_path, out):
    config = {"replicas": 400, "precision": 0.3, "model": {"N": 20}, "time": {"duration": 400}}
    write_config(tmp_path / "c.yaml", config)
    cluster("slurm", out, "--shards", 2)
    hybridsim.run(config, out, shard=(0, 2))
    # Shard 0 has said that it is done, and has left some of its replicas to shard 1.
    for part in tmp_path.glob("*.parts/part-*"):
        part.unlink()
    (squeue := tmp_path / "bin" / "squeue").write_text("#!/bin/sh\necho 100 1\n")
    squeue.chmod(0o755)
    ((for_merge, _),) = cluster("slurm", out)
    assert "--dependency=afterany:100" in for_merge
    hybridsim.run(config, out, shard=(1, 2))
    hybridsim.merge(out)


def test_tasks_add_points_to_a_result_with_older_numerics(cluster, tmp_path, out):
    shutil.copy(DATA / "release-0.2" / "noisy.h5", out)
    axis = {"start": 3.1, "stop": 3.35, "step": 0.05}
    config = {"replicas": 2, "model": {"N": 10}, "time": {"duration": 30}, "sweep": {"K_x": axis}}
    write_config(tmp_path / "c.yaml", config)
    cluster("slurm", out, "--shards", 1)
    (for_tasks,) = tmp_path.glob("*.jobs/*.yaml")
    hybridsim.run(for_tasks, out, shard=(0, 1))
    hybridsim.merge(out)
    assert [row["numerics"] for row in hybridsim.load(out).labels()] == ["plain"] * 5 + ["fast"]


def test_a_template_without_the_limit_is_refused(cluster, tmp_path, out):
    (template := tmp_path / "own.jinja").write_text("#!/bin/bash\n{{ python }}\n")
    assert "max_running" in cluster(
        "slurm", out, "--template", template, "--max-running", 2, code=2
    )


def test_a_dry_run_needs_no_scheduler_and_writes_nothing(tmp_path):
    config = write_config(tmp_path / "c.yaml", {})
    words = ["submit", config, "-o", tmp_path / "out.h5", "--time", "1-02:30:00", "--memory", "3g"]
    script, _ = start(*words, "--threads", 4, "--dry-run", env={"PATH": ""}).communicate()
    for line in ("--time=26:30:00", "--mem=3072M", "--cpus-per-task=4", "--array=0-15"):
        assert f"#SBATCH {line}\n" in script
    assert "--dry-run" in finished(start(*words, env={"PATH": ""}), 2)
    assert list(tmp_path.iterdir()) == [config]


@pytest.mark.parametrize(
    "words", [("--time", "4h"), ("--memory", "lots"), ("--template", "absent"), ("--option", "'")]
)
def test_bad_requests_leave_nothing(cluster, tmp_path, words):
    assert words[0].strip("-") in cluster("slurm", tmp_path / "out.h5", *words, code=2)
    assert not list(tmp_path.glob("out*"))


def test_check_is_near_what_a_run_stores(tmp_path, small_config):
    config = write_config(tmp_path / "c.yaml", small_config | {"replicas": 100})
    (row,) = json.loads(start("check", config, "--format", "json").communicate()[0])
    assert list(tmp_path.iterdir()) == [config]
    hybridsim.run(config, tmp_path / "out.h5", shard=(0, 1))
    stored = sum(path.stat().st_size for path in tmp_path.glob("*.parts/*")) / 1e6
    assert (row["points"], row["replicas"]) == (4, 400)
    assert row["disk_MB"] / 2 == pytest.approx(stored, rel=0.3)
    assert row["disk_MB"] < row["disk_MB_at_most"]
