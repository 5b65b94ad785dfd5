"""Job scripts from the templates in jobs/. Every value is quoted for the shell."""

import math
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import jinja2.meta

from hybridsim.errors import InputError
from hybridsim.paths import as_path, bare_name, shipped_folder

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


def render(request: Request, config: Path, output: Path, shards: Sequence[int], count: int) -> str:
    """The array that runs `shards` of `count` or, with no shards, the merge."""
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
