"""How each scheduler takes a job, and names it."""

import re
import shlex
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from hybridsim.errors import HybridsimError, InputError


class Scheduler(NamedTuple):
    program: tuple[str, ...]
    job_id: str  # a pattern for it in the program's output
    after: Callable[[Sequence[str]], list[str]]  # the options to wait for jobs, however they end
    reads_script: bool = False  # from standard input

    def command(self, script: Path, options: Sequence[str], after: Sequence[str]) -> list[str]:
        words = [*self.program, *(self.after(after) if after else ()), *options]
        return words if self.reads_script else [*words, script.name]

    def shown(self, script: Path, options: Sequence[str], after: Sequence[str]) -> str:
        redirection = f" < {shlex.quote(script.name)}" if self.reads_script else ""
        return shlex.join(self.command(script, options, after)) + redirection

    def submit(self, script: Path, options: Sequence[str], after: Sequence[str] = ()) -> str:
        """From the script's folder, where its logs then go. Returns the job's id."""
        with script.open() as text:
            done = subprocess.run(
                self.command(script, options, after),
                stdin=text if self.reads_script else subprocess.DEVNULL,
                cwd=script.parent,
                capture_output=True,
                text=True,
            )
        found = re.search(self.job_id, done.stdout, re.MULTILINE)
        if done.returncode or not found:
            raise HybridsimError(
                f"{self.program[0]} did not take {script}: {(done.stderr or done.stdout).strip()}\n"
                "Adjust --option, --shards, --time or --memory to this cluster's rules."
            )
        return found[1]


# "afterok" would leave the merge waiting for ever behind one failed task.
SCHEDULERS = {
    "slurm": Scheduler(
        ("sbatch", "--parsable"), r"^(\d+)", lambda ids: [f"--dependency=afterany:{':'.join(ids)}"]
    ),
    "pbs": Scheduler(
        ("qsub",), r"^(\d\S*)", lambda ids: ["-W", f"depend=afterany:{':'.join(ids)}"]
    ),
    "sge": Scheduler(("qsub", "-terse"), r"^(\d+)", lambda ids: ["-hold_jid", ",".join(ids)]),
    "lsf": Scheduler(
        ("bsub",),
        r"Job <(\d+)>",
        lambda ids: ["-w", " && ".join(f"ended({job})" for job in ids)],
        reads_script=True,
    ),
}


def active_slurm_tasks() -> set[tuple[str, int]]:
    """The job and index of each of this user's array tasks that is waiting or running."""
    states = "PENDING,CONFIGURING,RUNNING,SUSPENDED,REQUEUED"
    words = ["squeue", "--me", "--noheader", "--array", f"--states={states}", "--format=%F %K"]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise InputError(f"squeue failed: {done.stderr.strip()}. Try again when Slurm answers.")
    return {(job, int(index)) for job, index in re.findall(r"^(\d+) (\d+)$", done.stdout, re.M)}
