"""Single transitions, with the parameters' values when they happened."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.recfunctions import append_fields

from hybridsim.analysis.rows import Row
from hybridsim.model.records import STATES, Flags, Records
from hybridsim.model.settings import SCHEDULED, Knots, Schedules

TRANSITION = np.dtype(
    [
        ("point", "i4"),
        ("replica", "i8"),
        ("t", "f8"),
        ("from_state", "i1"),
        ("to_state", "i1"),
        *((name, "f8") for name in SCHEDULED),
    ]
)


def schedules_of(point: Mapping[str, Any]) -> Schedules:
    """The schedules in a row of the table of points."""
    schedules = {}
    for name in SCHEDULED:
        if text := point.get(f"schedule.{name}.knots"):
            schedules[name] = Knots(*json.loads(text))
        if point.get(f"schedule.{name}.pulse.length"):
            pulse = (point[f"schedule.{name}.pulse.{key}"] for key in ("size", "start", "length"))
            path = schedules.get(name, Knots([0.0], [point[name]]))
            schedules[name] = path.with_pulse(*pulse)
    return schedules


def with_schedules(series: Records, schedules: Schedules) -> Records:
    """A time series, with a column for each scheduled parameter."""
    for name, knots in schedules.items():
        series = append_fields(series, name, knots.at(series["t"]), usemask=False)
    return series


def changes_of(visits: Records, chosen: Flags | bool = True) -> Records:
    """The transitions into the `chosen` of whole replicas' visits, without the parameters."""
    (entered,) = np.nonzero((visits["left_censored"] == 0) & chosen)
    found = np.zeros(len(entered), TRANSITION)
    for name, source in (("point",) * 2, ("replica",) * 2, ("t", "start"), ("to_state", "state")):
        found[name] = visits[source][entered]
    found["from_state"] = visits["state"][entered - 1]
    return found


def list_transitions(visits: Records, points: Sequence[Mapping[str, Any]]) -> Records:
    """The transitions after the burn-in, among whole replicas' visits in the file's order.

    `points` are the consecutive rows of the table of points that the visits belong to.
    """
    first = points[0]["point"]
    burn_in = np.array([point["time.burn_in"] for point in points])[visits["point"] - first]
    found = changes_of(visits, visits["start"] > burn_in)
    edges = np.searchsorted(found["point"], first + np.arange(len(points) + 1))
    for point, rows in zip(points, np.split(found, edges[1:-1]), strict=True):
        schedules = schedules_of(point)
        for name in SCHEDULED:
            rows[name] = schedules[name].at(rows["t"]) if name in schedules else point[name]
    return found


def transition_rows(labels: Sequence[Row], found: Records) -> Iterator[Row]:
    for point, replica, t, source, target, *values in found.tolist():
        event = {"replica": replica, "t": t, "from": STATES[source], "to": STATES[target]}
        yield labels[point] | event | dict(zip(SCHEDULED, values, strict=True))
