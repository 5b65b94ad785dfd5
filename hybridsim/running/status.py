"""How far a run has come."""

from hybridsim.analysis.rows import Row, numbered
from hybridsim.paths import Paths, as_paths
from hybridsim.running.inventory import Inventory
from hybridsim.running.output import Output, warn_of_damage
from hybridsim.running.remaining import resumable


def status(output: Paths) -> list[Row]:
    """Say how far a run has come, without disturbing it.

    Args:
        output: The output of a run, which need not have finished. Of a list of outputs, each
            row also names its `file`.

    Returns:
        A row for each point, with its number and labels, how many of its `replicas` are `done`,
        and how many are `under_way` in checkpoints. With a precision, `replicas` is the next
        number at which the point may stop.

    Raises:
        InputError: If no run has this output.

    Example:
        `sum(row["done"] for row in hybridsim.status("out.h5"))`
    """
    if len(paths := as_paths(output)) == 1:
        return _of_one(Output(paths[0]))
    rows = [{"file": str(path)} | row for path in paths for row in _of_one(Output(path))]
    names = dict.fromkeys(name for row in rows for name in row)
    return [names | row for row in rows]


def _of_one(place: Output) -> list[Row]:
    def attempt() -> list[Row]:
        inventory = in_view(place)
        warn_of_damage(inventory.damaged)
        rows = [
            row | {"done": goal.replicas, "under_way": 0, "replicas": goal.replicas}
            for row, goal in zip(numbered(inventory.sweep.labels()), inventory.goals, strict=True)
        ]
        for point, replicas in inventory.missing:
            rows[point.number]["done"] -= len(replicas)
        for point, replicas in resumable(inventory):
            rows[point.number]["under_way"] += len(replicas)
        return rows

    return place.attempt(attempt)


def in_view(place: Output) -> Inventory:
    """Take stock of the sweep that a reader sees. One that is being overwritten is seen whole."""
    sweep = place.current()
    with place.result() as (_, stored):
        return place.inventory(stored.sweep if stored and stored.differences(sweep) else sweep)
