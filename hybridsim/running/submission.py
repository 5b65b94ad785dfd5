"""Submit the unfinished shards of a sweep as an array, and a merge that waits for them."""

import json
import logging
import shutil
import uuid
from functools import cache
from pathlib import Path
from typing import Any

from hybridsim.errors import InputError
from hybridsim.running.output import Output
from hybridsim.running.schedulers import SCHEDULERS, Job, Scheduler
from hybridsim.running.scripts import Request, render
from hybridsim.sweeps.description import config_text
from hybridsim.sweeps.sweep import Sweep

_log = logging.getLogger(__name__)
DEFAULT_SHARDS = 16


def submit(sweep: Sweep, path: Path, count: int | None, request: Request, dry_run: bool) -> str:
    """Submit, and return the jobs' ids. A dry run writes nothing, and returns the script."""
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
    count = count or place.folder.last_shards() or DEFAULT_SHARDS
    text = config_text(sweep.description.config)
    busy = _still_queued(scheduler, folder, count, text)
    shards = place.unfinished_shards(inventory, count, busy)

    # Jobs get their own copy of the config, so that the user's can be edited while they wait.
    stem = uuid.uuid4().hex[:8]
    config, array, merge = (folder / f"{stem}{end}" for end in (".yaml", ".sh", "-merge.sh"))
    contents = {config: text, merge: render(request, config, place.path, [], count)}
    if shards:
        contents[array] = render(request, config, place.path, shards, count)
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
    """The job that has each shard which is waiting or running."""
    queued = cache(scheduler.queued)
    busy: dict[int, Job] = {}
    for path in sorted(folder.glob("*.json")):
        try:
            record: dict[str, Any] = json.loads(path.read_text())
            same = (
                record["count"] == count and path.with_suffix(".yaml").read_text("utf-8") == config
            )
        except (OSError, ValueError):
            continue  # At worst a shard runs twice, and counts once.
        job = Job(record["job"], record.get("cluster"))
        active = queued(job.cluster)
        own = {shard: job for i, shard in enumerate(record["shards"]) if (job.id, i) in active}
        if own and not same:
            raise InputError(
                f"Job {job.id} is still working on this output, with another config or shard "
                "count. "
                "Wait for it, or cancel it: its work is kept."
            )
        busy |= own
    return busy
