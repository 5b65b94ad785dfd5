"""Single transitions, with the parameters' values when they happened."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.recfunctions import append_fields

from hybridsim.model.records import STATES, Records
from hybridsim.model.settings import SCHEDULED, Knots, Schedules
from hybridsim.tables.rows import Row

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
    texts = {name: point.get(f"schedule.{name}.knots") for name in SCHEDULED}
    return {name: Knots(*json.loads(text)) for name, text in texts.items() if text}


def with_schedules(series: Records, schedules: Schedules) -> Records:
    """A time series, with a column for each scheduled parameter."""
    for name, knots in schedules.items():
        series = append_fields(series, name, knots.at(series["t"]), usemask=False)
    return series


def list_transitions(visits: Records, points: Sequence[Mapping[str, Any]]) -> Records:
    """The transitions after the burn-in, among whole replicas' visits in the file's order.

    `points` are the consecutive rows of the table of points that the visits belong to.
    """
    first = points[0]["point"]
    burn_in = np.array([point["time.burn_in"] for point in points])[visits["point"] - first]
    (entered,) = np.nonzero((visits["left_censored"] == 0) & (visits["start"] > burn_in))
    found = np.zeros(len(entered), TRANSITION)
    for name, source in (("point",) * 2, ("replica",) * 2, ("t", "start"), ("to_state", "state")):
        found[name] = visits[source][entered]
    found["from_state"] = visits["state"][entered - 1]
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
