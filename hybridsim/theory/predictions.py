"""The theory, for each point of a sweep."""

from hybridsim.config.reader import Source, read_config
from hybridsim.plan.sweep import plan_sweep
from hybridsim.tables.rows import Row
from hybridsim.theory.infinite_system import InfiniteSystem

_COLUMNS = (
    "K_0",
    "K_x_1",
    "K_x_2",
    "K_x_3",
    "K_x_fast",
    "eta_star",
    "r_x_stable",
    "region",
    "note",
)


def predict(config: Source) -> list[Row]:
    """A row of predictions for each sweep point. A scheduled parameter takes its first value."""
    sweep = plan_sweep(read_config(config), warn=False)
    rows = sweep.labels()
    for row, point in zip(rows, sweep.points, strict=True):
        system = InfiniteSystem(**point.model.model_dump())
        row |= {name: getattr(system, name) for name in _COLUMNS}
    return rows
