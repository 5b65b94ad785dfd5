"""Ask a scheduler which of this user's array tasks are waiting or running."""

import getpass
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

from hybridsim.errors import InputError

Tasks = set[tuple[str, int]]
"""Each one's job, and its place in the array, counted from 0."""


def slurm_tasks(cluster: str | None) -> Tasks:
    states = "PENDING,CONFIGURING,RUNNING,SUSPENDED,REQUEUED"
    words = ["squeue", "--me", "--all", "--noheader", "--array", f"--states={states}"]
    words += ["--format=%F %K", *([f"--clusters={cluster}"] if cluster else [])]
    found = re.findall(r"^(\d+) (\d+)$", _answer(words), re.MULTILINE)
    return {(job, int(index)) for job, index in found}


def grid_engine_tasks(_: str | None) -> Tasks:
    text = _answer(["qstat", "-xml", "-g", "d", "-s", "prs", "-u", getpass.getuser()])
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


def _answer(words: list[str]) -> str:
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
