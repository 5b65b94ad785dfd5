"""The report's figures as images, and the sample points that some of them show."""

import base64
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.rates import FLICKERING
from hybridsim.errors import InputError
from hybridsim.plots.figure import KINDS, as_png, lay_out
from hybridsim.plots.selection import Selection, View
from hybridsim.plots.style import Panel
from hybridsim.points.point import Point
from hybridsim.work.units import replica_cost

_MOST_PANELS, _SAMPLE_POINTS = 6, 3
# A trace is replayed only if that takes a few seconds.
_MOST_REPLAY_COST = 5e9
_TRACE_DWELLS = 64


class Picture(NamedTuple):
    png: str  # in base 64
    left_out: int
    kind: str


def sample_points(whole: Selection) -> list[Point]:
    """A few points, spread over those that flicker most."""
    counts = [sum(whole.rate(point, i)["count"] for i in FLICKERING) for point in whole.points]
    enough = max(counts) / 10
    points = [point for point, count in zip(whole.points, counts, strict=True) if count >= enough]
    return [
        points[i] for i in np.unique(np.linspace(0, len(points) - 1, _SAMPLE_POINTS, dtype=int))
    ]


def sample_traces(whole: Selection, points: list[Point]) -> tuple[int | None, Picture | None]:
    """Of a recorded replica or, failing that, of one that flickers if the first point has any."""
    replica = whole.replica
    if replica is None:
        points = [p for p in points if replica_cost(p) < _MOST_REPLAY_COST]
        if not points or not len(summaries := whole.results.replicas(points[0].number)):
            return None, None
        replica = int(summaries["replica"][np.argmax(summaries["visits"] > 2)])
    window = (0.0, _TRACE_DWELLS * max(point.settings.min_dwell for point in points))
    view = View([point.number for point in points], window, replica)
    try:
        return replica, picture("series", Selection(whole.results, view))
    except InputError:  # The recorded series is too coarse for the window, or not yet there.
        return None, None


def picture(kind: str, selection: Selection) -> Picture | None:
    return drawn(KINDS[kind][0](selection), kind)


def drawn(panels: list[Panel], kind: str) -> Picture | None:
    if not panels:
        return None
    png = as_png(lay_out(panels[:_MOST_PANELS]))
    return Picture(base64.b64encode(png).decode(), len(panels[_MOST_PANELS:]), kind)
