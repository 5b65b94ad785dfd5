"""Run a point of a stored sweep again, with other numerical settings."""

import tempfile
from pathlib import Path

from hybridsim.analysis.rates import SHIFT_HEADER, shift_rows
from hybridsim.analysis.rows import Row
from hybridsim.config.columns import Values
from hybridsim.methods import estimator_of, sampler_of
from hybridsim.paths import Paths
from hybridsim.results.results import Results, as_results
from hybridsim.results.running import run
from hybridsim.simulation.layers import switches_differ
from hybridsim.simulation.point import Point


def sensitivity(
    results: Results | Paths,
    point: int,
    *,
    replicas: int | None = None,
    threads: int | None = None,
) -> list[Row]:
    """Rerun a point with half the step, other detector settings and plain numerics, and compare.

    Each change is a run of its own with the same draws, so this costs several times as much as
    the point did. The result file is left as it is.

    Args:
        results: A `Results`, or the path of a result, or a list of paths.
        point: The point, counted from 0.
        replicas: How many to run for each change, by default as many as the point has.
        threads: How many threads to use, by default one for each available core.

    Returns:
        A row for each `change` and each pair of states that has transitions. It has the `rate`,
        the `changed_rate`, their relative `shift` with its 95 % interval, and a `note` that
        compares the shift with the rate's `error_bar`.

    Raises:
        InputError: If there is no such point, or an argument is out of range.

    Example:
        `hybridsim.sensitivity("out.h5", point=0, replicas=100)`
    """
    contents = as_results(results)._contents
    chosen = contents.unit(point, 0).point
    changes, values, estimator = _changes(chosen), chosen.values, estimator_of(chosen)
    if replicas is None:
        planned = contents.point(point).case
        replicas = contents.sizes[chosen.number] if planned.precision else planned.replicas
    axes = {
        name: [change.get(name, values[name]) for change in ({}, *changes.values())]
        for name in {name: None for change in changes.values() for name in change}
    }
    rerun = chosen.case.model_dump() | {
        "seed": chosen.seed,
        "replicas": replicas,
        "precision": None,
        "sweep": {"paired": axes},
    }
    with tempfile.TemporaryDirectory() as folder:
        variants = run(rerun, Path(folder) / "rerun.h5", threads=threads)
        before, *others = (
            estimator.rows(own, variants._contents.reader(own.number))
            for own in variants._contents.planned
        )
    return [
        contents.numbered[chosen.number] | {"change": change} | row
        for change, after in zip(changes, others, strict=True)
        for row in shift_rows((before, after), estimator.terms, estimator.rates, chosen.is_random)
    ]


def sensitivity_header(results: Results) -> list[str]:
    """Name the columns of the rows that `sensitivity` gives."""
    return [*results._contents.numbered[0], "change", *SHIFT_HEADER]


def _changes(point: Point) -> dict[str, Values]:
    settings = point.settings
    changes: dict[str, Values] = {
        "dt / 2": {"time.dt": settings.dt / 2},
        "min_dwell / 2": {"detector.min_dwell": settings.min_dwell / 2},
        "min_dwell * 2": {"detector.min_dwell": settings.min_dwell * 2},
        **sampler_of(point).variations(point),
    }
    # Where all switches move as one, r_x is 0 or 1, and the levels do not matter.
    if switches_differ(point.seed, point.model):
        inward = (settings.on_level - settings.off_level) / 8
        for on, off in (
            (settings.on_level - inward, settings.off_level + inward),
            ((settings.on_level + 1) / 2, settings.off_level / 2),
        ):
            if (on, off) != (settings.on_level, settings.off_level):
                name = f"levels {on:.3g}, {off:.3g}"
                changes[name] = {"detector.on_level": on, "detector.off_level": off}
    if (level := settings.periodic_level) < 1:
        shift = min(level - settings.off_level, 1 - level) / 4
        for moved in (level - shift, level + shift):
            changes[f"periodic_level {moved:.3g}"] = {"detector.periodic_level": moved}
    if settings.fast and not settings.infinite:
        changes["numerics plain"] = {"numerics": "plain"}
    return changes
