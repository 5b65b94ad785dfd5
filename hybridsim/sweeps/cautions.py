"""What a user should know of a sweep before it is run."""

import logging
import math
import warnings
from collections.abc import Iterable, Iterator

from hybridsim.config.data_files import StoredGraphs
from hybridsim.config.grid import Grid
from hybridsim.config.reader import Source
from hybridsim.errors import HybridsimWarning, InputError, listed
from hybridsim.graphs.matrix import shape_of
from hybridsim.methods import is_auto
from hybridsim.model.settings import LONGEST_MIN_DWELL
from hybridsim.model.step_size import warn_if_unsafe
from hybridsim.simulation.point import COPIES, QUANTILES, Point
from hybridsim.sweeps.defaults import limit_of
from hybridsim.sweeps.description import gives_identical_frequencies
from hybridsim.sweeps.sweep import Sweep, plan_sweep

_MOST_NAMED, _PERIODS_WANTED = 20, 5
_LEAST_SHARE_OF_DEGREE = 0.98


def plan_with_warnings(
    source: Source, overrides: Iterable[str] = (), stored_graphs: StoredGraphs | None = None
) -> Sweep:
    """Plan the sweep of a config that is about to be run."""
    sweep = plan_sweep(source, overrides, stored_graphs)
    absent = [point for point in sweep.points if point.start.absence]
    for point in absent:
        # A method that leaves such points out refuses only if that leaves nothing.
        if (point.case.replicas or len(absent) == len(sweep.points)) and not is_auto(point.case):
            place = f" at point {point.number} of the sweep" if len(sweep.points) > 1 else ""
            raise InputError(
                f"initial.state: there is no {point.state} to settle in{place}: "
                f"{point.start.absence}. Choose values at which it exists (see `hybridsim "
                "theory`), or use method: direct and leave initial.settled out."
            )
    if absent:
        numbers = listed([point.number for point in absent], _MOST_NAMED)
        message = "note: These points lack their initial.state, and are left out: %s."
        logging.getLogger(__name__).info(message, numbers)
    warn_of(sweep)
    return sweep


def warn_of(sweep: Sweep) -> None:
    """Warn once for each kind of doubtful setting."""
    if sweep.config.time.dt or any(axis.target[0] == "time" for axis in sweep.grid.axes):
        steps = ((point.settings.dt, limit_of(point.case)) for point in sweep.points)
        warn_if_unsafe(*max(steps, key=lambda pair: pair[0] / pair[1].dt))
    messages: dict[str, str] = {}
    for point in sweep.points:
        messages = dict(_doubtful_settings(sweep.grid, point)) | messages
    if any(map(gives_identical_frequencies, sweep.grid.axes)):
        messages["identical"] = (
            "A bare number on the axis of frequencies makes all oscillators identical. To move "
            "the centre of their distribution, sweep frequencies.center instead."
        )
    # The infinite size beside finite ones is no mistake.
    if note := messages.pop("infinite", None):
        logging.getLogger(__name__).info("note: %s", note)
    for message in messages.values():
        warnings.warn(message, HybridsimWarning, stacklevel=4)


def _doubtful_settings(grid: Grid, point: Point) -> Iterator[tuple[str, str]]:
    """Find a point's doubtful settings, each as a kind and a message."""
    settings, center = point.settings, point.model.frequencies.median
    slow = abs(center) * LONGEST_MIN_DWELL < _PERIODS_WANTED * 2 * math.pi and settings.K_theta
    if slow and not grid.case(point.number).detector.min_dwell:
        message = (
            f"The centre frequency, {center:.3g}, gives no period short enough to base min_dwell "
            f"on, and {settings.min_dwell:.3g} is used. Briefer visits go unseen, and a slower "
            "swing gets no rates. Set detector.min_dwell to choose your own; and give "
            "frequencies in the laboratory frame, with their mean left in."
        )
        yield "period", message
    if point.case.replicas > 1 and not point.is_random:
        if point.model.infinite:
            yield "infinite", "At infinite N all replicas are the same, and give no interval."
        else:
            yield "copies", COPIES
    for name, layer in point.model.layers.items():
        recipe = layer.recipe(shape_of(name, point.model.sizes))
        if recipe.mean_degree < _LEAST_SHARE_OF_DEGREE * recipe.degree:
            message = (
                f"network.{name}: a {layer.graph} graph of {recipe.shape[0]} nodes with degree "
                f"{recipe.degree:g} has a mean degree of only {recipe.mean_degree:.4g}, because "
                "its first nodes find too few others. Quote that degree, or use more nodes."
            )
            yield f"degree of {name}", message
    if point.quantiles_mislead:
        yield "quantiles", f"N = {point.model.N}: {QUANTILES}"
    if settings.duration < settings.min_dwell:
        message = (
            f"The duration, {settings.duration:g}, is below min_dwell, {settings.min_dwell:.3g}, "
            "so no state can be recognised. Lengthen it if you want visits or rates."
        )
        yield "short", message
    if any(knots.times[-1] > settings.duration for knots in point.schedules.values()):
        yield "schedule", "The run ends before its schedule does. Leave the duration out."
