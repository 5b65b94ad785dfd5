"""Job scripts, run by hand with their index variables set, and submitted to stand-ins."""

import json
import sys

import pytest
from support import assert_same_data, finished, start, write_config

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
