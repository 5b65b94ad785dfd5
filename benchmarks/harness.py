"""Run whole processes, and measure them."""

import compileall
import json
import os
import platform
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parent.parent
HYBRIDSIM = [sys.executable, "-m", "hybridsim"]
REFERENCE = json.loads((ROOT / "tests" / "data" / "rates.json").read_text())


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    stdout: str


def core_seconds() -> float:
    """The processor time so far, with that of the helper processes that have ended."""
    return sum(os.times()[:4])


def measure(command: list[Any], **environment: str) -> Usage:
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | environment,
    )
    stdout = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"This command failed; run it to see why: {' '.join(process.args)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6, stdout)


def run_sweep(config: dict[str, Any], output: Path, threads: int, **environment: str) -> Usage:
    """`hybridsim run`, from the start of the process to the finished file."""
    path = output.with_suffix(".yaml")
    path.write_text(json.dumps(config))
    words = ["run", path, "-o", output, "--overwrite", "--threads", threads]
    return measure([*HYBRIDSIM, *words], **environment)


def warm_cache(output: Path) -> None:
    """Compile the kernel and, as an installation does, the package's Python."""
    compileall.compile_dir(ROOT / "hybridsim", quiet=1)
    run_sweep({"replicas": 1, "time": {"duration": 10}}, output, 1)


def reference_config(row: dict[str, Any], replicas: int) -> dict[str, Any]:
    model = {key: row[key] for key in ("N", "K_x", "eta")}
    return {
        "replicas": replicas,
        "model": model | {"frequencies": {"sampling": row["sampling"]}},
        "time": {"duration": 2200, "burn_in": 200},
    }


def machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{get_host_cpu_name()}, {os.cpu_count()} cores, Python {platform.python_version()}"
