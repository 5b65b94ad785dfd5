"""What the benchmarks share: the command line, runs, timing and tables.

A script hands its cases to `main`. A case is a function of a `Bench`, and prints a table.
"""

import argparse
import compileall
import importlib
import inspect
import itertools
import json
import os
import platform
import resource
import site
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from llvmlite.binding import get_host_cpu_name

import hybridsim

Keys = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
RELEASE, COMMIT = "0.4.0", "ee91cc6"
HYBRIDSIM = [sys.executable, "-m", "hybridsim"]
REFERENCE = json.loads((ROOT / "tests/data/rates.json").read_text())

# Pieces of configs.
LONG = {"duration": 2200, "burn_in": 200}
BRIEF = {"replicas": 1, "time": {"duration": 10}}
STRATIFIED = {"frequencies": {"sampling": "stratified"}}
QUANTILE = {"frequencies": {"sampling": "quantile"}}
RANDOM_GRAPH = {"graph": "erdos-renyi", "degree": 20}
REGULAR_GRAPH = {"graph": "random-regular", "degree": 20}
TINY_POINTS = BRIEF | {"model": QUANTILE | {"N": 8}}

# A process's peak memory includes that of its parent, so a small parent stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print()
print(seconds, usage.ru_utime + usage.ru_stime, megabytes, end="")
sys.exit(status)
"""


class Absent(Exception):
    """A case needs something that is not installed. It is then skipped."""


class Usage(NamedTuple):
    """What some work returned or printed, and what it took. Only a process has a peak memory."""

    output: Any
    seconds: float
    core_seconds: float
    megabytes: float | None = None


class Estimate(NamedTuple):
    """A value, and each replica's part in its error. The standard error is their norm."""

    value: float
    errors: np.ndarray


class Bench:
    """Where cases work, the size at which they run, and how many targets they have missed.

    `folder` is for scratch files, and `kept` for the runs that can be resumed.
    """

    def __init__(self, folder: Path, kept: Path, quick: bool) -> None:
        self.folder, self.kept, self.quick, self.missed = folder, kept, quick, 0
        self._numbers = itertools.count()

    def size(self, full: Any, quick: Any) -> Any:
        """Choose between a value for measuring and one for the quick mode."""
        return quick if self.quick else full

    def few(self, rows: Iterable[Any]) -> list[Any]:
        """Give the rows of a dear case or, in the quick mode, the first alone."""
        return list(rows)[: self.size(None, 1)]

    def sized(self, config: Keys) -> Keys:
        """Give a config as it is or, in the quick mode, with a few short runs or trials."""
        if not self.quick:
            return config
        method = config.get("auto", {}).get("method") or config.get("method", "direct")
        # A lifetime by waiting needs some dozens of runs.
        most = 2 if method == "rare" else 32 if config.get("method") == "auto" else 4
        tiny = config | {"replicas": min(config.get("replicas", most), most), "precision": None}
        if config.get("time", {}).get("duration", 0) > LONG["duration"]:
            tiny["time"] = config["time"] | LONG
        if method == "rare":
            tiny["rare"] = config.get("rare", {}) | {"trials": 80, "least_rate": 1e-3}
        return tiny

    def run(self, config: Keys, threads: int | None = None) -> hybridsim.Results:
        """Run a sweep in this process, into a new file."""
        path = self.folder / f"run-{next(self._numbers)}.h5"
        return hybridsim.run(self.sized(config), path, threads=threads, progress=False)

    def resume(self, name: str, config: Keys) -> Usage:
        """Run what a kept result lacks, on one thread. Earlier core-seconds are counted too."""
        path = self.kept / f"{name.replace(',', '').replace(' ', '-')}.h5"
        record = path.with_suffix(".seconds")
        start = core_seconds() - (float(record.read_text()) if record.exists() else 0)
        try:
            usage = timed(hybridsim.run, self.sized(config), path, threads=1, progress=False)
        finally:
            record.write_text(str(spent := core_seconds() - start))
        return usage._replace(core_seconds=spent)

    def run_command(self, config: Keys, threads: int, **environment: str) -> Usage:
        """Measure `hybridsim run` as a whole process. The output is the path of the result.

        The config is written beside the result, with the suffix .yaml.
        """
        source, output = self.folder / "command.yaml", self.folder / "command.h5"
        source.write_text(json.dumps(self.sized(config)))
        output.unlink(missing_ok=True)
        command = [*HYBRIDSIM, "run", source, "-o", output, "--threads", threads]
        return measure(command, **environment)._replace(output=output)

    def warm_up(self) -> None:
        """Compile both kernels and, as an installation does, the package's Python."""
        compileall.compile_dir(ROOT / "hybridsim", quiet=1)
        for noise in (0, 0.1):
            self.run(BRIEF | {"model": {"noise": noise}, "initial": {"settled": True}})

    def empty_cache(self) -> dict[str, str]:
        """Give the environment in which a process must compile, except in the quick mode."""
        return self.size({"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.folder)}, {})

    def many_points(self) -> Keys:
        """Give the config of 100,000 points, each with one tiny replica."""
        K_x = {"start": 3, "stop": 4, "num": self.size(400, 3)}
        eta = {"start": 1, "stop": 2, "num": self.size(250, 2)}
        return TINY_POINTS | {"sweep": {"K_x": K_x, "eta": eta}}

    def table(self, *heads: Any) -> None:
        """Begin a table in Markdown."""
        print()
        self.row(*heads)
        self.row(*["---"] * len(heads))

    def row(self, *cells: Any, met: bool = True) -> None:
        """Print a row of the table, and mark it unless it has `met` its target."""
        missed = not (met or self.quick)
        self.missed += missed
        texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
        print(f"| {' | '.join(texts)} |{' MISSED' * missed}", flush=True)


def core_seconds() -> float:
    """The processor time so far, with that of the child processes that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Usage:
    """Measure a call in this process."""
    start, spent = time.perf_counter(), core_seconds()
    output = function(*arguments, **keywords)
    return Usage(output, time.perf_counter() - start, core_seconds() - spent)


def measure(command: list[Any], **environment: str) -> Usage:
    """Measure a whole process, with some more variables in its environment."""
    words = list(map(str, command))
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *words],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    if done.returncode:
        raise RuntimeError(f"This command failed: {' '.join(words)}\n{done.stderr}")
    output, _, usage = done.stdout.rpartition("\n")
    return Usage(output, *map(float, usage.split()))


def succeeds(command: str) -> bool:
    """Whether a line of shell, which asks for something that may be absent, ends well."""
    return subprocess.run(command, shell=True, cwd=ROOT, capture_output=True).returncode == 0


@cache
def release(folder: Path) -> Path:
    """Unpack the release into `folder`, and give its root. Byte-compile both versions."""
    if not succeeds(f"git cat-file -e {COMMIT}"):
        raise Absent(f"release {RELEASE} is not in this checkout's git history.")
    (earlier := folder / RELEASE).mkdir()
    archive = subprocess.check_output(["git", "archive", COMMIT, "hybridsim"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
    for root in (earlier, ROOT):
        compileall.compile_dir(root / "hybridsim", quiet=1)
    return earlier


def from_tests(name: str) -> ModuleType:
    """Import one of the modules that support the tests."""
    site.addsitedir(str(ROOT / "tests"))
    return importlib.import_module(name)


def law(distribution: str, width: float, **more: Any) -> Keys:
    """Spell out a distribution for a config."""
    return {"distribution": distribution, "width": width} | more


def reference_config(row: Keys) -> Keys:
    """Give the config of a row of `REFERENCE`."""
    model = {key: row[key] for key in ("N", "K_x", "eta")}
    model["frequencies"] = {"sampling": row["sampling"]}
    return {"replicas": row["replicas"], "model": model, "time": LONG}


def ratio_of_sums(above: np.ndarray, below: np.ndarray) -> Estimate:
    """Estimate a rate, or the like, from each replica's terms of the numerator and denominator."""
    value = above.sum() / below.sum()
    return Estimate(value, (above - value * below) / below.sum())


def paired_shift(ours: Estimate, theirs: Estimate) -> tuple[float, float]:
    """Give the relative shift between estimates on the same draws, and its standard error."""
    ratio = ours.value / theirs.value
    return ratio - 1, np.linalg.norm(ours.errors - ratio * theirs.errors) / theirs.value


def geometric_mean(logarithms: list[tuple[float, float]]) -> str:
    """Average some ratios, from each one's logarithm and its standard error, with 95 % bounds."""
    values, errors = np.transpose(logarithms)
    return f"{np.exp(values.mean()):.2f} ± {1.96 * np.linalg.norm(errors) / len(values):.0%}"


def main(*functions: Callable[[Bench], None]) -> None:
    """Run the cases that the command line names. Fail if one crashes or misses a target."""
    cases = {function.__name__.replace("_", "-"): function for function in functions}
    options = _options(cases)
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    print(f"{get_host_cpu_name()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    if options.quick:
        print("This is the quick mode. Its numbers mean nothing, and no target is checked.")
        warnings.simplefilter("ignore", RuntimeWarning)  # Tiny runs leave 0/0 and the like.
    crashed = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), Path(options.keep or scratch).absolute(), options.quick)
        bench.kept.mkdir(parents=True, exist_ok=True)
        for name in options.cases or cases:
            print(f"\n## {name}: {_summary(cases[name])}", flush=True)
            try:
                print(f"\nThe case took {timed(cases[name], bench).seconds:.0f} s.")
            except Absent as reason:
                print(f"Skipped: {reason}")
            except Exception:
                traceback.print_exc()
                crashed.append(name)
    if crashed or bench.missed:
        sys.exit(f"Targets missed: {bench.missed}. Cases crashed: {', '.join(crashed) or 0}.")


def _options(cases: dict[str, Callable[[Bench], None]]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=sys.modules["__main__"].__doc__,
        epilog="cases:\n" + "\n".join(f"  {name:20}{_summary(cases[name])}" for name in cases),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default, all of them")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--quick", action="store_true", help="only prove that the cases work")
    modes.add_argument("--keep", metavar="FOLDER", help="keep long runs there, and resume them")
    options = parser.parse_args()
    if unknown := [name for name in options.cases if name not in cases]:
        parser.error(f"there is no case {unknown[0]}. Choose from {', '.join(cases)}.")
    return options


def _summary(case: Callable[[Bench], None]) -> str:
    return inspect.getdoc(case).splitlines()[0]
