"""Submit the unfinished shards of a sweep, in job scripts made from the templates in jobs/.

The shards form an array, and a merge waits for it. Every value is quoted for the shell.
"""

import json
import logging
import math
import re
import shlex
import shutil
import sys
import uuid
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import jinja2.meta

from hybridsim.errors import InputError
from hybridsim.paths import as_path, bare_name, shipped_folder
from hybridsim.running.output import Output
from hybridsim.running.schedulers import SCHEDULERS, Job, Scheduler
from hybridsim.sweeps.description import config_text
from hybridsim.sweeps.sweep import Sweep

_log = logging.getLogger(__name__)
_DEFAULT_SHARDS = 16
_WARNING_SECONDS = 120
_TIME, _MEMORY = "04:00:00", "2G"
_RESERVED_NAMES = ("all", "none", "template")  # by Grid Engine, in any letter case


class Request(NamedTuple):
    """What each task asks of the scheduler."""

    scheduler: str
    threads: int
    time: str | None
    memory: str | None
    max_running: int | None
    name: str | None
    template: str | None
    options: Sequence[str]

    @property
    def overridden(self) -> list[str]:
        """The variables that sbatch would let win over what the user asked for, or tasks need."""
        names = ["ARRAY_INX", "SIGNAL", "NO_REQUEUE", "OPEN_MODE", "WAIT"]
        names += ["TIMELIMIT"] if self.time else []
        names += ["MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"] if self.memory else []
        names += ["JOB_NAME"] if self.name else []
        return [f"SBATCH_{name}" for name in names]


def submit(sweep: Sweep, path: Path, count: int | None, request: Request, dry_run: bool) -> str:
    """Submit a sweep, and give the jobs' ids. A dry run writes nothing, and gives the script."""
    place, scheduler = Output(path.absolute()), SCHEDULERS[request.scheduler]
    folder = place.path.with_name(f"{place.path.name}.jobs")
    scheduler.check(request.options)
    if not dry_run and not shutil.which(scheduler.program[0]):
        raise InputError(
            f"There is no {scheduler.program[0]} here. Choose a --scheduler, submit from a login "
            "node, or pass --dry-run to see the scripts."
        )
    inventory = place.attempt(lambda: place.checked_inventory(place.fit(sweep)))
    sweep = inventory.sweep
    if inventory.is_merged:
        _log.info("%s holds this sweep already; there is nothing to submit.", path)
        return ""
    count = count or place.folder.last_shards() or _DEFAULT_SHARDS
    text = config_text(sweep.description.config)
    busy = _still_queued(scheduler, folder, count, text)
    shards = place.unfinished_shards(inventory, count, busy)

    # Jobs get their own copy of the config, so that the user's can be edited while they wait.
    stem = uuid.uuid4().hex[:8]
    config, array, merge = (folder / f"{stem}{end}" for end in (".yaml", ".sh", "-merge.sh"))
    contents = {config: text, merge: _render(request, config, place.path, [], count)}
    if shards:
        contents[array] = _render(request, config, place.path, shards, count)
    _log.info("Shards to run: %d of %d. Still in the queue: %d.", len(shards), count, len(busy))
    awaited = list(dict.fromkeys(busy.values()))
    options = scheduler.task_options(request.options, len(shards))
    if dry_run:
        steps = [scheduler.shown(array, options)] if shards else []
        awaited += [Job("ARRAY")] if shards else []
        steps.append(scheduler.shown(merge, scheduler.merge_options(request.options, awaited)))
        _log.info("In %s, this would run:\n  %s", folder, "\n  ".join(steps))
        return contents[array if shards else merge]

    def write() -> None:
        place.begin(sweep)
        marks = place.finished_marks(sweep, count)
        for i in shards:
            marks[i].unlink(missing_ok=True)
        place.folder.note_shards(count)
        folder.mkdir(exist_ok=True)
        for file, content in contents.items():
            file.write_text(content, "utf-8", "surrogateescape")

    place.attempt(write)
    lines = []
    if shards:
        awaited.append(job := scheduler.submit(array, options, request.overridden))
        record = {"job": job.id, "cluster": job.cluster, "count": count, "shards": shards}
        config.with_suffix(".json").write_text(json.dumps(record))
        lines.append(f"array {job.id}\n")
    options = scheduler.merge_options(request.options, awaited)
    lines.append(f"merge {scheduler.submit(merge, options, request.overridden).id}\n")
    _log.info("The scripts and logs are in %s.", folder)
    return "".join(lines)


def _still_queued(scheduler: Scheduler, folder: Path, count: int, config: str) -> dict[int, Job]:
    """Find the job that has each shard which is waiting or running."""
    queued = cache(scheduler.queued)
    busy: dict[int, Job] = {}
    for path in sorted(folder.glob("*.json")):
        try:
            record: dict[str, Any] = json.loads(path.read_text())
            its_config = path.with_suffix(".yaml").read_text("utf-8")
        except (OSError, ValueError):
            continue  # At worst a shard runs twice, and counts once.
        job = Job(record["job"], record.get("cluster"))
        active = queued(job.cluster)
        own = {shard: job for i, shard in enumerate(record["shards"]) if (job.id, i) in active}
        if own and (record["count"], its_config) != (count, config):
            raise InputError(
                f"Job {job.id} is still working on this output, with another config or shard "
                "count. Wait for it, or cancel it: its work is kept."
            )
        busy |= own
    return busy


def _render(request: Request, config: Path, output: Path, shards: Sequence[int], count: int) -> str:
    """Write the script of the array that runs `shards` of `count` or, with none, of the merge."""
    minutes = _minutes(_TIME if request.time is None else request.time)
    megabytes = _megabytes(_MEMORY if request.memory is None else request.memory)
    limit = request.max_running or len(shards)
    threads = request.threads if shards else 1
    # Schedulers read their directives by rules of their own, so only plain text goes into them.
    name = re.sub(r"[^A-Za-z0-9_.-]", "_", request.name or bare_name(output))[:60]
    usable = name[:1].isalpha() and name.lower() not in _RESERVED_NAMES
    values = {
        "name": (name if usable else f"h{name}") + ("" if shards else "-merge"),
        "python": sys.executable,
        "config": config,
        "output": output,
        "shards": list(shards),
        "count": count,
        "max_running": limit if limit < len(shards) else 0,
        "threads": threads,
        "hours_minutes": f"{minutes // 60:02}:{minutes % 60:02}",
        "warning_seconds": min(_WARNING_SECONDS, minutes * 15),
        "megabytes": megabytes,
        "megabytes_per_thread": math.ceil(megabytes / threads),
    }
    path = as_path(request.template or shipped_folder("jobs") / f"{request.scheduler}.sh.jinja")
    environment = jinja2.Environment(
        finalize=_quoted,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        comment_start_string="{##",  # Bash writes {# too.
    )
    try:
        template = environment.parse(path.read_text("utf-8"))
        used = jinja2.meta.find_undeclared_variables(template)
        if request.max_running and "max_running" not in used:
            raise jinja2.TemplateError("it has no place for max_running")
        return environment.from_string(template).render(values)
    except (OSError, UnicodeError, jinja2.TemplateError) as error:
        raise InputError(
            f"{path} is not a usable template: {error}. Start from a copy of one in "
            f"{shipped_folder('jobs')}."
        ) from None


def _quoted(value: Any) -> str:
    return shlex.join(map(str, value)) if isinstance(value, list) else shlex.quote(str(value))


def _minutes(text: str) -> int:
    found = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text.strip(), re.ASCII)
    days, hours, minutes, seconds = map(int, found.groups("0")) if found else (0, 0, 0, 0)
    if total := (days * 24 + hours) * 60 + minutes + math.ceil(seconds / 60):
        return total
    raise InputError(f"--time {text}: give HOURS:MM:SS or DAYS-HOURS:MM:SS, such as 04:00:00.")


def _megabytes(text: str) -> int:
    found = re.fullmatch(r"([1-9]\d*) ?([MG])B?", text.strip().upper(), re.ASCII)
    if not found:
        raise InputError(f"--memory {text}: give a whole number with M or G, such as 4G.")
    return int(found[1]) * (1024 if found[2] == "G" else 1)
