"""Run a sweep from config to result file, without losing or overwriting anything."""

import logging
import numbers
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybridsim.config.reader import Source, read_config
from hybridsim.errors import HybridsimError, InputError
from hybridsim.model import Description
from hybridsim.plan.description import describe
from hybridsim.plan.points import plan_points
from hybridsim.plan.units import missing
from hybridsim.results import Results, load
from hybridsim.store import result_file
from hybridsim.store.parts import Parts
from hybridsim.workers import available_cores, execute

_log = logging.getLogger(__name__)
_OTHER_OUTPUT = "Choose another output, or pass --overwrite (overwrite=True) to replace it."


def run(
    config: Source,
    output: str | os.PathLike[str],
    *,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Results:
    """Run what is still missing of a sweep, and return its results.

    `config` is the path of a YAML file, a dict or a `Config`. `threads` defaults to all cores
    and does not change the results. If `output` holds this sweep already, nothing is run. If it
    holds anything else, it is refused unless `overwrite` is set, and then replaced at the end.
    `progress` shows a bar when standard error is a terminal.
    """
    threads = available_cores() if threads is None else threads
    if not isinstance(threads, numbers.Integral) or threads < 1:
        raise InputError(f"threads is {threads!r}. Give a whole number of at least 1.")
    config, path = read_config(config), Path(output)
    points = plan_points(config)
    description = describe(config, points)
    if _is_complete(path, description, overwrite):
        _log.info("%s holds this sweep already; there is nothing to run.", path)
        with suppress(OSError):  # A run killed just after its merge leaves its parts.
            Parts(path, description).remove()
        return load(path)

    parts = _open_parts(path, description, overwrite)
    try:
        gaps = missing(points, config.replicas, parts.done())
        left, total = sum(len(gap.replicas) for gap in gaps), config.replicas * len(points)
        _log.info("Running %d of %d replicas (threads: %d).", left, total, threads)
        execute(config, gaps, parts, int(threads), progress)
        # The folders may have changed during a long run.
        if not _is_complete(path, description, overwrite):
            if missing(points, config.replicas, parts.done()):
                raise HybridsimError(f"Parts vanished from {parts.folder}. Run this again.")
            result_file.write(path, parts.folder, description, parts.rows)
        parts.remove()
    except OSError as error:
        raise HybridsimError(
            f"Cannot write {path}: {_cause(error)}. Mend that, and run the same command again: "
            f"it goes on from the work saved in {parts.folder}."
        ) from None
    except MemoryError:
        raise HybridsimError("Out of memory. Use fewer threads, or a smaller N or M.") from None
    _log.info("Wrote %s.", path)
    return load(path)


def _is_complete(path: Path, description: Description, overwrite: bool) -> bool:
    """Whether `path` holds this very sweep. Raises if it holds something that must be kept."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'out.h5'}.")
    if overwrite or not os.path.lexists(path):
        return False
    try:
        with result_file.open_result(path) as file:
            stored = file.config()
    except InputError:
        raise InputError(f"{path} exists, and is not a readable result. {_OTHER_OUTPUT}") from None
    if keys := list(_differences(stored, description.config)):
        raise InputError(
            f"{path} holds another sweep, which differs in {', '.join(keys)}. {_OTHER_OUTPUT}"
        )
    return True


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
        if key == "sweep" and old == new and list(old) != list(new):
            yield "the order of its axes"
    elif old != new:
        yield key


def _open_parts(path: Path, description: Description, overwrite: bool) -> Parts:
    parts = Parts(path, description)
    try:
        parts.folder.mkdir(parents=True, exist_ok=True)
        if not os.access(parts.folder, os.W_OK):
            raise PermissionError("Permission denied")
        for foreign in parts.foreign():
            if not overwrite:
                raise InputError(
                    f"{parts.folder} holds the unfinished work of another sweep. {_OTHER_OUTPUT}"
                )
            foreign.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write in {parts.folder}: {_cause(error)}. Choose another output."
        ) from None
    return parts


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)
