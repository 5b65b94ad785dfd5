"""Fill in every default that a case, the config of one point, leaves open."""

import math
from functools import lru_cache

import numpy as np

from hybridsim.config.columns import Values, is_given, updated
from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Case, Config, Detector, Model, periodic_level_between
from hybridsim.graphs.matrix import shape_of
from hybridsim.methods import finer_steps, with_defaults
from hybridsim.model.contour import contour_of
from hybridsim.model.settings import LONGEST_MIN_DWELL
from hybridsim.model.step_size import BULK, Limit, bulk_spread, count_steps, default_step, safe_step
from hybridsim.simulation.layers import switches_differ
from hybridsim.simulation.point import Point, start_of
from hybridsim.theory.ageing import Ageing
from hybridsim.theory.steady import periodic_shares

_PERIODS = 5
_MIN_DWELL_WITHOUT_PERIOD = 5.0
LEVELS = {"detector.periodic_level", "detector.on_level", "detector.off_level"}
"""The columns of the detector's levels of r_x, whose defaults follow from the model."""
# The usual levels suit an S-P whose mean r_x lies between these.
_LOW, _HIGH = 0.2, 0.7
_LOWEST, _HIGHEST = 0.02, 0.96  # No level could tell an S-P beyond these from the other states.
_ALONG_SCHEDULE = 17


def resolve(number: int, case: Case, config: Config) -> Point:
    """Make the point at which every default that `case` leaves open has today's value."""
    case = with_sizes(case)
    min_dwell = case.detector.min_dwell or _min_dwell(case)
    case = with_defaults(case, min_dwell)
    # The detector's buffers count on at most one visit for each step.
    dt = min(case.time.dt or default_step(limit_of(case)) / finer_steps(case), min_dwell)
    jumps = (t for knots in case.schedules.values() for t, _ in knots.jumps)
    steps = count_steps(case.duration, dt, jumps, usual=not case.time.dt)
    values = {
        "time.duration": case.duration,
        "time.dt": case.duration / steps,
        "detector.min_dwell": min_dwell,
        **_levels(case, config.seed),
        "detector.sync_level": _sync_level(case),
    }
    ageing = _ageing(case, values["detector.periodic_level"])
    case = updated(case, values | {"time.ageing": ageing})
    return Point.of(number, case, config)


def with_sizes(case: Case) -> Case:
    """Fill in a model's sizes and its network's defaults, and start its scheduled parameters."""
    model, (N, M) = case.model, case.model.sizes
    own: Values = {name: knots.values[0] for name, knots in case.schedule.knots.items()}
    own |= {"N": model.N or N, "M": M}
    if model.network:
        own["network"] = model.network.filled()
    return case.changed({"model": model.changed(own)})


def limit_of(case: Case) -> Limit:
    """Find the largest step that is safe for `case`."""
    model, law = case.model, case.model.frequencies
    gains = {name: layer.gain(shape_of(name, model.sizes)) for name, layer in model.layers.items()}
    K = max(case.schedule.K.course(model.K).values) if case.schedule.K else model.K
    spread = _spread(law)
    if model.infinite:  # The kernel turns every node of the contour.
        spread = max(spread, *(abs(node) for node, _ in contour_of(law.distribution, law.scale)))
    return safe_step(model, gains, K, start_of(case).k or 0, law.median, spread, model.sizes[0])


def has_usual_levels(point: Point) -> bool:
    """Whether a point's levels of r_x are the defaults, and so say nothing new about it."""
    own = point.case.detector
    case = point.case.changed(
        {"detector": Detector(min_dwell=own.min_dwell, sync_level=own.sync_level)}
    )
    return updated(case, _levels(case, point.seed)).detector.model_dump() == own.model_dump()


def _ageing(case: Case, periodic_level: float) -> float | None:
    if not (case.initial.settled and case.model.extensions):
        return None
    return case.time.ageing or Ageing(case.model, case.initial.state).run_time(periodic_level < 1)


def _min_dwell(case: Case) -> float:
    center = abs(case.model.frequencies.median)
    if not center:
        return _MIN_DWELL_WITHOUT_PERIOD
    return min(_PERIODS * 2 * math.pi / center, LONGEST_MIN_DWELL)


def _sync_level(case: Case) -> float:
    """Choose a level well above the r_theta of about N^(−1/2) that incoherence gives."""
    if case.detector.sync_level is not None:
        return case.detector.sync_level
    return min(0.5, max(0.05, 3 / math.sqrt(case.model.N or case.model.sizes[0])))


@lru_cache(16)
def _spread(law: Distribution) -> float:
    if law.values:
        return bulk_spread(law.values, law.median)
    return float(law.quantile((1 + BULK) / 2)) - law.center


def _levels(case: Case, seed: int) -> Values:
    """Choose the detector's levels of r_x that the case leaves open.

    Where switches differ, a few can turn off in S-On. Otherwise all do, or none.
    """
    detector = case.detector
    if detector.periodic_level is not None:
        return {"detector.periodic_level": detector.periodic_level}
    if not switches_differ(seed, case.model):
        return {"detector.periodic_level": 1.0}
    periodic = periodic_level_between(detector.off_level, detector.on_level)
    found, models = {}, _resembling_models(case)
    # Levels are rounded, so that a point's key does not depend on the rounding of the solver.
    if high := [share for model in models for share in periodic_shares(model, _HIGH, _HIGHEST)]:
        periodic = max(periodic, round(max(high) + (1 - max(high)) / 3, 2))
        found["detector.on_level"] = max(detector.on_level, round((1 + periodic) / 2, 3))
    if low := [share for model in models for share in periodic_shares(model, _LOWEST, _LOW)]:
        found["detector.off_level"] = min(detector.off_level, round(min(low) / 2, 2))
    left_open = {name: level for name, level in found.items() if not is_given(case, name)}
    return left_open | {"detector.periodic_level": periodic}


def _resembling_models(case: Case) -> list[Model]:
    """List the all-to-all models that resemble the point along its schedules, if any do."""
    model, law = case.model, case.model.frequencies
    if model.layers.keys() & {"switches", "drive"} or model.drive != "sine":
        return []
    if model.feedback != "coupling":
        return []
    if model.noise and law.distribution == "lorentzian":  # It weakens synchrony as width does.
        model = model.changed({"frequencies": law.changed({"width": law.scale + model.noise})})
    if not (paths := case.schedule.knots):
        return [model]
    times = np.linspace(0, max(path.times[-1] for path in paths.values()), _ALONG_SCHEDULE)
    return [model.changed({name: float(own.at(t)) for name, own in paths.items()}) for t in times]
