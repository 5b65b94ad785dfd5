"""Run a sweep from Python."""

from concurrent.futures import Executor

from hybridsim.api.results import Results
from hybridsim.config.reader import Source, read_config
from hybridsim.execution.runner import run_sweep
from hybridsim.model.paths import PathLike, as_path
from hybridsim.plan.cautions import plan_with_warnings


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

    `config` is the path of a YAML file, a dict or a `Config`. If `output` holds part of this
    sweep, only the rest is run. Anything else there is refused unless `overwrite` is set, and
    is then replaced at the end. `progress` shows a bar in a terminal or a notebook.

    `threads` defaults to all available cores. With an `executor`, the work goes to that, and
    `threads` is how many workers to keep busy. `shard` is (I, COUNT): only that share is run,
    and `merge` finishes the sweep. None of the three changes the results.
    """
    sweep = plan_with_warnings(read_config(config))
    run_sweep(sweep, as_path(output), threads, overwrite, progress, shard, executor)
    return Results(output)
