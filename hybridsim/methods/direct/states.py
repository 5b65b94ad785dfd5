"""Whether the states that the detector named at a point are really different states."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.methods.interface import Flaw, StoredResult
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES
from hybridsim.model.settings import LONGEST_MIN_DWELL
from hybridsim.simulation.point import Point

LEAST_CONTRAST = 0.06
"""Two states whose means of r_x differ by less are one regime, which a level has cut in two."""
_MOST_MISNAMED = 0.2  # of the time in S-On
_VISITS = ("point", "state", "start", "end", "mean_r_x")


def one_regime(states: tuple[int, int], contrast: float) -> Flaw:
    note = (
        f"{STATES[states[0]]} and {STATES[states[1]]} are not distinct here: their means of r_x "
        f"differ by only {contrast:.3f}. So there is no rate between them, and no lifetime."
    )
    return Flaw("one regime", note, states)


def misnamed_states(result: StoredResult) -> Iterator[tuple[int, Flaw]]:
    yield from slow_swings(result)
    yield from _misplaced_levels(result)


def slow_swings(result: StoredResult) -> Iterator[tuple[int, Flaw]]:
    """The default min_dwell has a limit, which a very slow S-P outlasts in each of its phases."""
    center, min_dwell = result.columns(["frequencies.center", "detector.min_dwell"])
    slow = (center != 0) & (np.abs(center) * min_dwell < 2 * math.pi)
    for number in np.flatnonzero(slow & (min_dwell == LONGEST_MIN_DWELL)).tolist():
        note = (
            f"A period lasts {2 * math.pi / abs(center[number]):.3g}, so the on and off phases of "
            "S-P pass for states. Set detector.min_dwell to a few periods, or to what you want."
        )
        yield number, Flaw("slow swing", note)


def _misplaced_levels(result: StoredResult) -> Iterator[tuple[int, Flaw]]:
    """Where all switches move as one, the levels have no say and the states cannot be confused."""
    periodic_level, on_level = result.columns(["detector.periodic_level", "detector.on_level"])
    if not (differ := periodic_level < 1).any():
        return
    time, integral, below = np.zeros((3, len(differ), len(STATES)))
    for visits in result.chunks("visits", _VISITS):
        place, length = (visits["point"], visits["state"]), visits["end"] - visits["start"]
        np.add.at(time, place, length)
        np.add.at(integral, place, length * visits["mean_r_x"])
        np.add.at(below, place, length * (visits["mean_r_x"] < on_level[visits["point"]]))
    with np.errstate(invalid="ignore"):
        r_x = integral / time
    for state in (S_ON, I_OFF):
        contrast = np.abs(r_x[:, state] - r_x[:, S_P])
        for number in np.flatnonzero(differ & (contrast < LEAST_CONTRAST)).tolist():
            yield number, one_regime((state, S_P), contrast[number])
    dim = differ & (below[:, S_ON] > _MOST_MISNAMED * time[:, S_ON])
    for number in np.flatnonzero(dim).tolist():
        if _all_can_stay_on(result.point(number)):
            note = (
                f"S-P passes for S-On, whose mean r_x is only {r_x[number, S_ON]:.3f}. Run the "
                "point again with detector.periodic_level and detector.on_level above that of S-P."
            )
            yield number, Flaw("levels", note, (S_ON, S_P))


def _all_can_stay_on(point: Point) -> bool:
    model = point.model
    return not (model.unequal or point.schedules or model.layers.keys() & {"switches", "drive"})
