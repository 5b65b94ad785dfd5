"""Run a sweep from Python."""

from concurrent.futures import Executor

from hybridsim.config.reader import Source
from hybridsim.paths import PathLike, as_path
from hybridsim.progress import only_if
from hybridsim.results.results import Results
from hybridsim.running.output import plan_for
from hybridsim.running.runner import run_sweep


def run(
    config: Source,
    output: PathLike,
    *,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
    shard: tuple[int, int] | str | None = None,
    executor: Executor | None = None,
) -> Results:
    """Run what is still missing of a sweep, and return its results.

    If `output` holds part of this sweep, only the rest is run. The data do not depend on `threads`,
    `shard` or `executor`. A signal such as TERM has its usual effect once the work is saved.

    Args:
        config: The path of a YAML file, a dict or a `Config`.
        output: The result file. Work under way is kept beside it, in a folder that ends in .parts.
        threads: How many threads to use, by default one for each available core. With an
            `executor`, it is how many workers to keep busy, by default 64.
        overwrite: Replace whatever `output` holds, once the new result is complete.
        progress: Show a bar in a terminal or a notebook, and elsewhere log a line now and then.
        shard: `(I, COUNT)` or `"I/COUNT"`, with I counted from 0. Only that share is run, and
            `merge` finishes the sweep.
        executor: A `concurrent.futures` executor, whose workers then do the computing.

    Returns:
        The results. After a shard, they are those of the replicas that have finished.

    Raises:
        InputError: If the config or an argument is at fault, or if `output` holds another sweep
            or is write-protected.
        HybridsimError: If the work cannot be done or saved, as on a full disk.
        KeyboardInterrupt: On Ctrl-C, once the work is saved. The same call goes on from there.

    Example:
        `results = hybridsim.run({"replicas": 50, "sweep": {"N": [50, 100]}}, "out.h5")`
    """
    with only_if(progress):
        sweep = plan_for(as_path(output), config)
        run_sweep(sweep, as_path(output), threads, overwrite, shard, executor)
    return Results(output)
