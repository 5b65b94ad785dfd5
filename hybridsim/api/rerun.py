"""Run part of a stored sweep again: a replica in full detail, or a point with other settings."""

import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybridsim.analysis.transitions import with_schedules
from hybridsim.api.results import Results
from hybridsim.api.running import run
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.execution.tasks import start_batch
from hybridsim.model.checks import index, positive
from hybridsim.model.records import Floats, Records
from hybridsim.plan.points import Point, plan_points
from hybridsim.tables.rows import Row, numbered
from hybridsim.work.units import Unit

_MOST_SAMPLES = 50_000_000


class Replay(NamedTuple):
    """A replica's `series` and `visits`, as `Results` gives them, and its frequencies and lags."""

    series: Records
    visits: Records
    omega: Floats
    beta: Floats


def replay(results: Results, point: int, replica: int, *, interval: float | None = None) -> Replay:
    """Run one replica again, sampled at every step or every `interval`.

    Warns if its visits are not the stored ones, as on another processor or release.
    """
    stored, config = results.visits(point, replica), results.config
    chosen = plan_points(config, warn=False)[point]
    stride = chosen.settings.stride(None if interval is None else positive("interval", interval))
    if chosen.settings.steps > _MOST_SAMPLES * stride:
        least = 1.1 * chosen.settings.duration / _MOST_SAMPLES
        raise InputError(f"That is too many samples. Give an interval of {least:.2g} or more.")
    batch = start_batch(config.seed, Unit(chosen, range(replica, replica + 1)), np.array([stride]))
    visits, series = map(np.concatenate, zip(*filter(None, batch.run()), strict=True))
    if len(stored) and not np.array_equal(visits, stored):
        warnings.warn(
            f"The replay of replica {replica} parts from the stored one. It has the same draws, "
            "but another processor or release rounds differently, and chaos amplifies that. "
            "Replay it where it was run for the same visits.",
            HybridsimWarning,
            stacklevel=2,
        )
    omega, beta = np.array(batch.draws.omega[0]), np.array(batch.draws.beta[0])
    return Replay(with_schedules(series, chosen.schedules), visits, omega, beta)


def sensitivity(
    results: Results, point: int, *, replicas: int | None = None, threads: int | None = None
) -> list[Row]:
    """Rerun a point at half the step and with other detector settings, and compare its rates.

    `replicas` defaults to as many as the result has.
    """
    from hybridsim.analysis.shifts import shift_rows

    config = results.config
    points = plan_points(config, warn=False)
    chosen = points[index("point", point, len(points))]
    changes = _changes(chosen)
    rerun = {
        "seed": config.seed,
        "replicas": config.replicas if replicas is None else replicas,
        **chosen.as_case(),
        "sweep": {"paired": _as_axes(chosen.as_case(), [{}, *changes.values()])},
    }
    with tempfile.TemporaryDirectory() as folder:
        variants = run(rerun, Path(folder) / "rerun.h5", threads=threads)
        before, *others = (variants.replicas(i) for i in range(len(changes) + 1))
    label = numbered(results.labels())[point]
    return [
        label | {"change": change} | row
        for change, after in zip(changes, others, strict=True)
        for row in shift_rows(before, after)
    ]


def _changes(point: Point) -> dict[str, dict[str, float]]:
    settings = point.settings
    changes = {
        "dt / 2": {"time.dt": settings.dt / 2},
        "min_dwell / 2": {"detector.min_dwell": settings.min_dwell / 2},
        "min_dwell * 2": {"detector.min_dwell": settings.min_dwell * 2},
    }
    if point.model.phase_lags.spread:  # Otherwise r_x is 0 or 1, and the levels do not matter.
        inward = (settings.on_level - settings.off_level) / 8
        for on, off in (
            (settings.on_level - inward, settings.off_level + inward),
            ((settings.on_level + 1) / 2, settings.off_level / 2),
        ):
            if (on, off) != (settings.on_level, settings.off_level):
                levels = {"detector.on_level": on, "detector.off_level": off}
                changes[f"levels {on:.3g}, {off:.3g}"] = levels
    return changes


def _as_axes(case: dict[str, Any], changes: list[dict[str, float]]) -> dict[str, list[float]]:
    keys = {key: key.split(".") for change in changes for key in change}
    return {
        key: [change.get(key, case[section][name]) for change in changes]
        for key, (section, name) in keys.items()
    }
