"""How each scheduler takes a job, names it, and lists the user's tasks that have yet to end."""

import getpass
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from hybridsim.errors import HybridsimError, InputError

_Tasks = set[tuple[str, int]]
"""Array tasks, each as its job and its place in the array, counted from 0."""


def _slurm_tasks(cluster: str | None) -> _Tasks:
    states = "PENDING,CONFIGURING,RUNNING,SUSPENDED,REQUEUED"
    words = ["squeue", "--me", "--all", "--noheader", "--array", f"--states={states}"]
    words += ["--format=%F %K", *([f"--clusters={cluster}"] if cluster else [])]
    found = re.findall(r"^(\d+) (\d+)$", _output_of(words), re.MULTILINE)
    return {(job, int(index)) for job, index in found}


def _grid_engine_tasks(_: str | None) -> _Tasks:
    text = _output_of(["qstat", "-xml", "-g", "d", "-s", "prs", "-u", getpass.getuser()])
    try:
        jobs = ElementTree.fromstring(text or "<none/>").iter("job_list")
    except ElementTree.ParseError:
        raise InputError("This qstat is not Grid Engine's. Choose another --scheduler.") from None
    return {
        (job.findtext("JB_job_number", ""), int(index) - 1)
        for job in jobs
        # Neither one that is being deleted nor one in error will do any work.
        if (index := job.findtext("tasks", "")).isdecimal()
        and not set(job.findtext("state", "")) & set("dE")
    }


def _output_of(words: list[str]) -> str:
    if not shutil.which(words[0]):
        return ""
    # People set these to narrow what squeue shows them.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    done = subprocess.run(words, env=plain, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(
            f"{words[0]} failed: {done.stderr.strip()}. Try again when the scheduler answers."
        )
    return done.stdout


class Job(NamedTuple):
    """A job that a scheduler has taken."""

    id: str
    cluster: str | None = None  # Slurm names it, if it was asked for one.


class Scheduler(NamedTuple):
    """The commands and the options of one kind of scheduler."""

    program: tuple[str, ...]
    job_id: str  # a pattern for it in the program's output, and perhaps for the cluster
    after: Callable[[Sequence[str]], list[str]]  # the options to wait for jobs, however they end
    # Patterns for an option with its value, among options that are written a word to a line:
    makes_array: str
    array_only: str  # waits and limits, which would upset the merge
    several_only: str = ""  # what a lone task must do without, where that is no array
    unbundled: Callable[[str], str] = str  # splits a word that holds several options
    queued: Callable[[str | None], _Tasks] = lambda cluster: set()
    reads_script: bool = False  # from standard input

    def _lines(self, options: Sequence[str]) -> str:
        """Write options a word to a line. NUL, which no word can hold, stands for its breaks."""
        return self.unbundled("".join(word.replace("\n", "\0") + "\n" for word in options))

    def _without(self, pattern: str, options: Sequence[str]) -> list[str]:
        kept = re.sub(f"(?m)^({pattern})\n", "", self._lines(options))
        return [line.replace("\0", "\n") for line in kept.split("\n")[:-1]]

    def check(self, options: Sequence[str]) -> None:
        """Refuse any of the user's options that would make an array job of its own."""
        if re.search(f"(?m)^({self.makes_array})$", self._lines(options)):
            raise InputError(
                f"--option {shlex.join(options)}: submit makes the array itself. Give --shards for "
                "the number of tasks, --max-running for how many run at once, or --name."
            )

    def task_options(self, options: Sequence[str], tasks: int) -> list[str]:
        """Keep those of the user's options that suit an array of so many tasks."""
        alone = tasks == 1 and self.several_only
        return self._without(self.several_only, options) if alone else list(options)

    def merge_options(self, options: Sequence[str], awaited: Sequence[Job]) -> list[str]:
        """Keep the user's options that suit the merge, and then add its wait for some jobs.

        The wait comes last, since the last option of a kind counts.
        """
        words = self._without(self.array_only, options)
        if not awaited:
            return words
        # A job can wait only for those of its own cluster.
        cluster = awaited[-1].cluster
        words += [f"--clusters={cluster}"] if cluster else []
        return words + self.after([job.id for job in awaited if job.cluster == cluster])

    def command(self, script: Path, options: Sequence[str]) -> list[str]:
        """Give the words of the command that submits a script."""
        return [*self.program, *options, *([] if self.reads_script else [script.name])]

    def shown(self, script: Path, options: Sequence[str]) -> str:
        """Write the command that submits a script as the user would type it."""
        redirection = f" < {shlex.quote(script.name)}" if self.reads_script else ""
        return shlex.join(self.command(script, options)) + redirection

    def submit(self, script: Path, options: Sequence[str], unset: Collection[str]) -> Job:
        """Submit from the script's folder, where its logs go, without the variables `unset`."""
        with script.open() as text:
            done = subprocess.run(
                self.command(script, options),
                stdin=text if self.reads_script else subprocess.DEVNULL,
                cwd=script.parent,
                env={name: value for name, value in os.environ.items() if name not in unset},
                capture_output=True,
                text=True,
                errors="replace",
            )
        found = re.search(self.job_id, done.stdout, re.MULTILINE)
        if done.returncode or not found:
            raise HybridsimError(
                f"{self.program[0]} did not take {script}: {(done.stderr or done.stdout).strip()}\n"
                "Adjust --option, --shards, --time or --memory to this cluster's rules."
            )
        return Job(*found.groups())


def _unbundled_for_pbs(lines: str) -> str:
    """Give each -W one attribute, and take the j out of -m.

    qsub refuses mail about tasks where there is no array.
    """
    # A value goes on past a comma, unless that is outside its quotes and before the next name.
    attribute = re.compile(r"""(?:=\s*"[^"]*"|=\s*'[^']*'|[^,]|,(?![^,]*=))+""")
    lines = re.sub(r"(?m)^(-[fhVz]+)(?=[JmW])", r"\1\n-", lines)
    lines = re.sub(r"(?m)^(-m\s*[abe]*)j", r"\1", lines)
    return re.sub(
        r"(?m)^-W\s*(.+)", lambda found: "-W\n" + "\n-W\n".join(attribute.findall(found[1])), lines
    )


# "afterok" would leave the merge waiting for ever behind one failed task.
SCHEDULERS = {
    "slurm": Scheduler(
        ("sbatch", "--parsable"),
        r"^(\d+)(?:;(\S+))?",
        lambda ids: [f"--dependency=afterany:{':'.join(ids)}"],
        # sbatch takes any unambiguous start of a long option.
        makes_array=r"--ar(r|ra|ray)?[=\s].+|-a\n?.+",
        array_only=r"--dep[a-z]*[=\s].+|-d\n?.+",
        unbundled=lambda lines: re.sub(r"(?m)^(-[HOQsvW]+)(?=[ad])", r"\1\n-", lines),
        queued=_slurm_tasks,
    ),
    "pbs": Scheduler(
        ("qsub",),
        r"^(\d\S*)",
        lambda ids: ["-W", f"depend=afterany:{':'.join(ids)}"],
        makes_array=r"-J\n?.+|-W\s*array_indices_submitted\s*=.+",
        array_only=r"-W\s*(depend|max_run_subjobs)\s*=.+",
        several_only=r"-W\s*max_run_subjobs\s*=.+",
        unbundled=_unbundled_for_pbs,
    ),
    "sge": Scheduler(
        ("qsub", "-terse"),
        r"^(\d+)",
        lambda ids: ["-hold_jid", ",".join(ids)],
        makes_array=r"-t\s.+",
        array_only=r"-(hold_jid|hold_jid_ad|tc)\s.+",
        queued=_grid_engine_tasks,
    ),
    "lsf": Scheduler(
        ("bsub",),
        r"Job <(\d+)>",
        lambda ids: ["-w", " && ".join(f"ended({job})" for job in ids)],
        makes_array=r"-J\s.+",
        array_only=r"-w\s.+|-ti",
        reads_script=True,
    ),
}
