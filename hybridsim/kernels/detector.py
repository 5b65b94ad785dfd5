"""Turn r_x(t) into visits, and tally them, as finely as the crossings are known.

A stretch of at least `min_dwell` with r_x at or above `on_level` is S-On; at or below
`off_level`, I-Off. A gap of at least `min_dwell` between such stretches is S-P. A shorter gap
belongs to the visit before it or, at the start of the run, to the one after. A stretch is
judged when it ends, so the detector has work to do only when r_x passes a level.
"""

import numpy as np

from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.model.records import I_OFF, NO_STATE, S_ON, S_P, Records

Mark = tuple[float, float, float]
"""A time, with ∫r_θ dt and ∫r_x dt up to it."""

DETECTOR = np.dtype(
    [
        ("zone", "i8"),  # the state that the present stretch of r_x would be
        ("state", "i8"),  # of the open visit
        ("stretch_start", "f8", (3,)),
        ("gap_start", "f8", (3,)),
        ("visit_start", "f8", (3,)),
        ("written", "i8"),  # rows of `visits` in use
    ],
    align=True,
)

HEADROOM = 8
"""Free rows that one step and `finish` can need, given that `min_dwell` is at least a step."""


@kernel
def prepare(detector: Record, r_x: float, settings: Record) -> None:
    """Start a replica at time zero."""
    detector.zone, detector.state = _zone(r_x, settings), NO_STATE
    for mark in (detector.stretch_start, detector.gap_start, detector.visit_start):
        _keep(mark, (0.0, 0.0, 0.0))


@inlined
def leaves_zone(detector: Record, r_x: float, settings: Record) -> bool:
    """Whether this value of r_x is one to `observe`."""
    return _zone(r_x, settings) != detector.zone


@inlined
def observe(
    detector: Record, r_x: float, now: Mark, settings: Record, summary: Record, visits: Records
) -> None:
    """Take note that r_x has just passed a level."""
    if now[0] - detector.stretch_start[0] >= settings.min_dwell:
        _end_stretch(detector, now, settings, summary, visits)
    detector.zone = _zone(r_x, settings)
    _keep(detector.stretch_start, now)


@kernel
def finish(detector: Record, now: Mark, settings: Record, summary: Record, visits: Records) -> None:
    """End the run. One shorter than `min_dwell` has no visit."""
    _end_stretch(detector, now, settings, summary, visits)
    _end_gap(detector, now[0], settings, summary, visits)
    summary.final_state = detector.state
    if detector.state != NO_STATE:
        _close(detector, now, settings, summary, visits)
        visits[detector.written - 1].right_censored = 1


@kernel
def _end_stretch(
    detector: Record, now: Mark, settings: Record, summary: Record, visits: Records
) -> None:
    start = _recall(detector.stretch_start)
    if detector.zone != S_P and now[0] - start[0] >= settings.min_dwell:
        _end_gap(detector, start[0], settings, summary, visits)
        _enter(detector, detector.zone, start, settings, summary, visits)
        _keep(detector.gap_start, now)


@kernel
def _end_gap(
    detector: Record, end: float, settings: Record, summary: Record, visits: Records
) -> None:
    start = _recall(detector.gap_start)
    if end - start[0] >= settings.min_dwell:
        _enter(detector, S_P, start, settings, summary, visits)


@kernel
def _enter(
    detector: Record, state: int, start: Mark, settings: Record, summary: Record, visits: Records
) -> None:
    if detector.state != NO_STATE and detector.state != state:
        _close(detector, start, settings, summary, visits)
        _keep(detector.visit_start, start)
        if start[0] > settings.burn_in:
            summary.count[detector.state, state] += 1
    detector.state = state


@kernel
def _close(detector: Record, end: Mark, settings: Record, summary: Record, visits: Records) -> None:
    start = _recall(detector.visit_start)
    visit = visits[detector.written]
    visit.point, visit.replica, visit.state = summary.point, summary.replica, detector.state
    visit.start, visit.end = start[0], end[0]
    visit.left_censored, visit.right_censored = summary.visits == 0, 0
    visit.mean_r_theta = (end[1] - start[1]) / (end[0] - start[0])
    visit.mean_r_x = (end[2] - start[2]) / (end[0] - start[0])
    detector.written += 1
    summary.visits += 1
    summary.exposure[detector.state] += max(0.0, end[0] - max(start[0], settings.burn_in))


@inlined
def _zone(r_x: float, settings: Record) -> int:
    if r_x >= settings.on_level:
        return S_ON
    return I_OFF if r_x <= settings.off_level else S_P


@inlined
def _keep(place: Record, mark: Mark) -> None:
    place[0], place[1], place[2] = mark


@inlined
def _recall(place: Record) -> Mark:
    return place[0], place[1], place[2]
