"""The points of a sweep whose method is yet to be chosen, and the choices for them."""

from collections.abc import Callable, Mapping

from hybridsim.config.columns import Values, updated
from hybridsim.config.schema import Case, Config
from hybridsim.methods import method_of
from hybridsim.simulation.point import Point
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.sweep import Sweep, assemble


def undecided(sweep: Sweep) -> list[Point]:
    return [point for point in sweep.points if method_of(point).is_undecided(point)]


def choice_for(
    case: Case, config: Config, budget: float, go_on: Callable[[], bool] = lambda: True
) -> Values | None:
    """Choose for one case, which may take a pilot.

    Give None if a round of that would cost more than the `budget`, or if `go_on` stops it.
    """
    from hybridsim.methods.auto.choice import choose  # It needs SciPy.
    from hybridsim.methods.auto.pilot import Halted

    try:
        return choose(
            case,
            lambda values: resolve(0, updated(case, values), config),
            lambda cost: cost <= budget and go_on(),
        )
    except Halted:
        return None


def with_choices(sweep: Sweep, choices: Mapping[int, Values]) -> Sweep:
    """Resolve some points again, given the choice for each of their numbers."""
    points = list(sweep.points)
    for i, choice in choices.items():
        points[i] = resolve(i, updated(sweep.grid.case(i), choice), sweep.config)
    return assemble(sweep.grid, points, sweep.description.labels) if choices else sweep
