"""What the draws of a direct point's replicas do to its rates."""

from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.intervals import carriers
from hybridsim.analysis.rates import COLUMNS, by_pair
from hybridsim.methods.direct.first_exits import ENOUGH_EVENTS, exit_pair, stays_of
from hybridsim.methods.interface import Doubt, Evidence
from hybridsim.points.point import Point

_VISITS = ("point", "replica", "state", "end", "left_censored", "right_censored")
# Solving a draw for S-P takes long. A warning looks only at the few that left soonest.
_LOOKED_AT = 3
_FEW_GRAPHS, _LEAST_DISPERSION = 0.1, 3


def without_state(point: Point, evidence: Evidence, most: int | None = None) -> int | None:
    """Aged runs note such draws. Otherwise the `most` that left soonest are solved again."""
    if not point.case.initial.settled:
        return None
    if point.case.time.ageing:
        return sum(map(len, evidence.by_point("stateless", ["point"], point.number)))
    count = 0
    for visits in evidence.by_point("visits", _VISITS, point.number):
        first = visits[visits["left_censored"] == 1]
        stays = stays_of(point, first)
        soonest = np.argsort(stays, kind="stable")[:most]
        for replica in first["replica"][soonest[stays[soonest] <= point.start.lingering]].tolist():
            own, replicas = evidence.unit(point.number, replica)
            count += own.start.lacks_state(replicas)
    return count


def draw_doubts(evidence: Evidence) -> Iterator[Doubt]:
    (settled,) = evidence.columns(["initial.settled"])
    for point in map(evidence.point, np.flatnonzero(settled == 1).tolist()):
        if without_state(point, evidence, _LOOKED_AT):
            note = (
                f"Some draws have no {point.state} of their own to settle in, and leave it at "
                "once. `hybridsim rates --total` counts them."
            )
            yield point.number, exit_pair(point), "no state", note
    yield from _few_graphs(evidence)


def _few_graphs(evidence: Evidence) -> Iterator[Doubt]:
    rates = evidence.rates
    uneven = (rates.ratios.numerator >= ENOUGH_EVENTS) & (rates.dispersion > _LEAST_DISPERSION)
    for number in np.flatnonzero(uneven.any(1)).tolist() if evidence.has_networks else ():
        if not evidence.point(number).draws_graphs:
            continue
        (rows,) = evidence.by_point("replicas", COLUMNS, number)
        for pair in np.flatnonzero(uneven[number]).tolist():
            if (few := carriers(by_pair(rows)[0][:, pair])) <= max(1, _FEW_GRAPHS * len(rows)):
                note = (
                    f"Half of the transitions come from {few} of the {len(rows)} graphs. See "
                    "`hybridsim disorder` for the typical rate, or fix one graph with `draw`."
                )
                yield number, pair, "few graphs", note
