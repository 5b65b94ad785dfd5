"""The detector's default levels, which must lie between the point's own states."""

import numpy as np

from hybridsim.config.columns import Values, is_given, updated
from hybridsim.config.schema import Case, Detector, Model, periodic_level_between
from hybridsim.simulation.layers import switches_differ
from hybridsim.simulation.point import Point
from hybridsim.theory.steady import periodic_share

LEVELS = {"detector.periodic_level", "detector.on_level", "detector.off_level"}
# The usual levels suit an S-P whose mean r_x lies between these.
_LOW, _HIGH = 0.2, 0.7
_ALONG_SCHEDULE = 17


def levels(case: Case, seed: int) -> Values:
    """Where switches differ, a few can turn off in S-On. Otherwise all do, or none."""
    detector = case.detector
    if detector.periodic_level is not None:
        return {"detector.periodic_level": detector.periodic_level}
    if not switches_differ(seed, case.model):
        return {"detector.periodic_level": 1.0}
    periodic = periodic_level_between(detector.off_level, detector.on_level)
    found, models = {}, _models(case)
    # Levels are rounded, so that a point's key does not depend on the rounding of the solver.
    if high := [share for model in models if (share := periodic_share(model, _HIGH, 1))]:
        periodic = max(periodic, round(max(high) + (1 - max(high)) / 3, 2))
        found["detector.on_level"] = max(detector.on_level, round((1 + periodic) / 2, 3))
    if low := [share for model in models if (share := periodic_share(model, 0, _LOW))]:
        found["detector.off_level"] = min(detector.off_level, round(min(low) / 2, 2))
    left_open = {name: level for name, level in found.items() if not is_given(case, name)}
    return left_open | {"detector.periodic_level": periodic}


def has_usual_levels(point: Point) -> bool:
    """Whether its levels follow from its model, and so say nothing new about it."""
    own = point.case.detector
    case = point.case.changed(
        {"detector": Detector(min_dwell=own.min_dwell, sync_level=own.sync_level)}
    )
    return updated(case, levels(case, point.seed)).detector.model_dump() == own.model_dump()


def _models(case: Case) -> list[Model]:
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
