"""Job scripts from the templates in jobs/. Every value is quoted for the shell."""

import math
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from hybridsim.config import package_data
from hybridsim.errors import InputError
from hybridsim.model.paths import as_path, bare_name

_WARNING_SECONDS = 120


class Request(NamedTuple):
    """What each task asks of the scheduler."""

    scheduler: str
    threads: int
    time: str
    memory: str
    name: str | None
    template: str | None
    options: Sequence[str]


def render(request: Request, config: Path, output: Path, shards: Sequence[int], count: int) -> str:
    """The array that runs `shards` of `count` or, with no shards, the merge."""
    minutes = _minutes(request.time)
    threads = request.threads if shards else 1
    # Schedulers read their directives by rules of their own, so only plain text goes into them.
    name = re.sub(r"[^A-Za-z0-9_.-]", "_", request.name or bare_name(output))[:60]
    values = {
        "name": (name if name[:1].isalpha() else f"h{name}") + ("" if shards else "-merge"),
        "python": sys.executable,
        "config": config,
        "output": output,
        "shards": list(shards),
        "count": count,
        "threads": threads,
        "hours_minutes": f"{minutes // 60:02}:{minutes % 60:02}",
        "warning_seconds": min(_WARNING_SECONDS, minutes * 15),
        "megabytes": _megabytes(request.memory),
        "megabytes_per_thread": math.ceil(_megabytes(request.memory) / threads),
    }
    path = as_path(
        request.template or package_data.folder("jobs") / f"{request.scheduler}.sh.jinja"
    )
    environment = jinja2.Environment(
        finalize=_quoted,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        comment_start_string="{##",  # Bash writes {# too.
    )
    try:
        return environment.from_string(path.read_text("utf-8")).render(values)
    except (OSError, UnicodeError, jinja2.TemplateError) as error:
        raise InputError(
            f"{path} is not a usable template: {error}. Start from a copy of one in "
            f"{package_data.folder('jobs')}."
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
