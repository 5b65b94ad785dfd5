"""Plan a sweep: resolve its points, give each a key, and warn of doubtful settings.

A point's *key* is the number under which its work is saved.
"""

import hashlib
import logging
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from hybridsim.analysis.rows import Row, as_rows, known
from hybridsim.config.columns import Values, marked
from hybridsim.config.data_files import StoredGraphs
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid
from hybridsim.config.reader import Source, read_cases
from hybridsim.config.schema import Config
from hybridsim.errors import HybridsimWarning, InputError, listed
from hybridsim.graphs.matrix import Matrix, shape_of
from hybridsim.methods import conflicts, is_auto, is_undecided
from hybridsim.model.settings import LONGEST_MIN_DWELL
from hybridsim.model.step_size import warn_if_unsafe
from hybridsim.progress import tracked
from hybridsim.simulation.point import COPIES, QUANTILES, Point
from hybridsim.sweeps.defaults import limit_of, resolve
from hybridsim.sweeps.description import (
    Description,
    as_columns,
    describe,
    gives_identical_frequencies,
)

_UNKEYED = marked(Role.ANALYSIS, Role.EFFORT, Role.NAME)
_MOST_NAMED, _PERIODS_WANTED = 20, 5
_LEAST_SHARE_OF_DEGREE = 0.98


class Sweep(NamedTuple):
    """A config with all its points resolved."""

    grid: Grid
    points: list[Point]
    description: Description

    @property
    def config(self) -> Config:
        return self.grid.config

    @property
    def keys(self) -> list[int]:
        """Each point's key: the `digest` of a new point, or the one that a stored point has."""
        return self.description.keys

    @property
    def graphs(self) -> dict[str, Matrix]:
        """The user's own graphs, by the keys that stand for them in the stored config."""
        return {matrix.key: matrix for matrix in self.config.graphs.values()}

    def labels(self) -> list[Row]:
        """Give, for each point, the values that tell it from the others."""
        return as_rows({name: self.description.points[name] for name in self.description.labels})

    def undecided(self) -> list[Point]:
        """List the points whose method is yet to be chosen."""
        return list(filter(is_undecided, self.points))

    def replicas_by_key(self) -> dict[int, int]:
        """Give the most replicas that any point with each key asks for."""
        most: dict[int, int] = {}
        for key, point in zip(self.keys, self.points, strict=True):
            most[key] = max(most.get(key, 0), point.case.replicas)
        return most

    def has_points_of(self, other: "Sweep") -> bool:
        """Whether this sweep has every point of the `other` that has replicas, however many."""
        return set(self.keys) >= {key for key, most in other.replicas_by_key().items() if most}

    def is_same(self, other: "Sweep") -> bool:
        """Whether the two would write the same result."""
        return self is other or self._outline() == other._outline()

    def _outline(self) -> tuple[object, ...]:
        table, axes = self.description.points, [axis.target for axis in self.grid.axes]
        beside_keys = {name: list(map(known, table[name])) for name in table.keys() & _UNKEYED}
        return self.keys, beside_keys, axes, self.grid.shape, list(self.graphs)


def read_config(source: Source, overrides: Iterable[str] = ()) -> Config:
    """Read a config and check it, with every point of its sweep.

    Args:
        source: The path of a YAML file, a dict or a `Config`. Arrays and other sequences can
            stand for a dict's lists.
        overrides: Values to replace, each as `"KEY=VALUE"`, as for `hybridsim run --set`.

    Returns:
        The config, whose attributes are the YAML keys. It cannot be changed; to vary it, read it
        again with overrides.

    Raises:
        InputError: If it cannot be read or has faults. The message has a line for each fault,
            with its place and the likely remedy.

    Example:
        `hybridsim.read_config("sweep.yaml", ["replicas=50", "sweep.N=[50, 100]"])`
    """
    return read_cases(source, overrides, conflicts)[0].config


def plan_sweep(
    source: Source, overrides: Iterable[str] = (), stored_graphs: StoredGraphs | None = None
) -> Sweep:
    """Read a config, check it and resolve its points with today's defaults."""
    grid, cases = read_cases(source, overrides, conflicts, stored_graphs)
    cases.reverse()  # Each is let go once it is resolved, since they may be many.
    numbers = tracked(range(len(grid)), "Planning")
    sweep = assemble(grid, [resolve(i, cases.pop(), grid.config) for i in numbers])
    _refuse_repeats(sweep)
    return sweep


def plan_with_warnings(
    source: Source,
    overrides: Iterable[str] = (),
    stored_graphs: StoredGraphs | None = None,
    was_run: Callable[[Point], bool] = lambda _: False,
) -> Sweep:
    """Plan the sweep of a config that is about to be run, and warn of what looks wrong.

    A point that `was_run` is never refused for lack of its state, so that any result extends.
    """
    sweep = plan_sweep(source, overrides, stored_graphs)
    absent = [point for point in sweep.points if point.start.absence and not was_run(point)]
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


def assemble(
    grid: Grid,
    points: list[Point],
    more_labels: Sequence[str] = (),
    stored_keys: Mapping[int, int] = {},
) -> Sweep:
    """Make a sweep of resolved points. Those whose numbers are in `stored_keys` keep that key."""
    keys: list[int] = []

    def values() -> Iterator[Values]:  # One at a time, since the points may be many.
        for point in points:
            own = point.values
            keys.append(stored_keys.get(point.number) or digest(identity(point, own)))
            yield own

    table = as_columns(values(), len(points))
    return Sweep(grid, points, describe(grid, table, keys, more_labels))


def identity(point: Point, values: Values | None = None) -> Values:
    """Pick out all that a point's records depend on, from its `values` if they are at hand."""
    recorded = sorted(set(point.series.replicas))
    interval = point.series.interval if recorded else None
    shared = {"seed": point.seed, "series.replicas": recorded, "series.interval": interval}
    return {n: v for n, v in (values or point.values).items() if n not in _UNKEYED} | shared


def digest(identity: Values) -> int:
    """Make a number of 63 bits from the `identity` of a point."""
    text = repr(sorted(identity.items()))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) // 2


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


def _refuse_repeats(sweep: Sweep) -> None:
    """Refuse equal points, which have equal draws and would pass for independent evidence."""
    analysis = (sweep.description.points[name] for name in marked(Role.ANALYSIS))
    seen: dict[tuple[object, ...], int] = {}
    for number, whole in enumerate(zip(sweep.keys, *analysis, strict=True)):
        if (first := seen.setdefault(whole, number)) != number:
            label = ", ".join(f"{name} = {value}" for name, value in sweep.labels()[first].items())
            raise InputError(
                f"sweep: points {first} and {number} are the same once defaults are filled in "
                f"({label}), and would count twice. Remove the value that repeats another, or "
                "put the axis under `paired` if it sets only replicas or precision."
            )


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
