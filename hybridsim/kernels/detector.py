"""Turn r_x(t) into visits, and tally them, as finely as the crossings are known.

A stretch of at least `min_dwell` with r_x at or above `on_level` is S-On; at or below
`off_level`, I-Off. In a gap between such stretches, the *fall* is the first time from which the
mean of r_x over `min_dwell` is below `periodic_level`. The gap is S-On before the fall and S-P
after it. A piece shorter than `min_dwell` belongs to the visit before it or, at the start of the
run, to the one after. A fall in a gap's last `min_dwell` does not count. With a
`periodic_level` of 1, the fall is the start of the gap. The levels are shares of the replica's
range of r_x, which is from 0 to 1 unless some of its switches are stuck.

A kernel calls `prepare`, then `observe` at each change of r_x for which `must_observe` holds, and
`finish`. A stretch is judged when it ends, so the detector has work to do only when r_x passes a
level, or while it looks for a fall.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.model.records import I_OFF, NO_STATE, S_ON, S_P, Floats, Records

Mark = tuple[float, float, float]
"""A time, with ∫r_θ dt and ∫r_x dt up to it."""

_TRIES = 16
"""The times at which a fall is looked for, in each `min_dwell` from the start of a gap."""

DETECTOR = np.dtype(
    [
        ("on_level", "f8"),  # These three are values of r_x.
        ("off_level", "f8"),
        ("periodic_level", "f8"),
        ("zone", "i8"),  # the state that the present stretch of r_x would be
        ("state", "i8"),  # of the open visit
        ("stretch_start", "f8", (3,)),
        ("gap_start", "f8", (3,)),
        ("visit_start", "f8", (3,)),
        ("fall", "f8", (3,)),  # at an infinite time, until it is found
        ("last_seen", "f8", (3,)),
        ("recent", "f8", (_TRIES, 3)),  # a ring of marks at the last times tried
        ("tried", "i8"),  # how many such times the gap has had, or −1 once the search is over
        ("written", "i8"),  # rows of `visits` in use
    ],
    align=True,
)

HEADROOM = 8
"""Free rows that one step and `finish` can need, given that `min_dwell` is at least a step."""


@compiled
def prepare(detector: Record, r_x: float, r_x_range: Floats, settings: Record) -> None:
    """Start a replica at time zero."""
    floor, span = r_x_range[0], r_x_range[1] - r_x_range[0]
    detector.on_level = floor + span * settings.on_level
    detector.off_level = floor + span * settings.off_level
    detector.periodic_level = floor + span * settings.periodic_level
    detector.zone, detector.state = _zone(r_x, detector), NO_STATE
    _keep(detector.stretch_start, (0.0, 0.0, 0.0))
    _keep(detector.visit_start, (0.0, 0.0, 0.0))
    _begin_gap(detector, (0.0, 0.0, 0.0), settings)


@inlined
def must_observe(detector: Record, r_x: float) -> bool:
    """Whether a change to this value of r_x matters."""
    return _zone(r_x, detector) != detector.zone or detector.tried >= 0


@inlined
def observe(
    detector: Record, r_x: float, now: Mark, settings: Record, summary: Record, visits: Records
) -> None:
    """Take note that r_x has just changed to this value."""
    if detector.tried >= 0:
        _seek_fall(detector, now, settings)
    if _zone(r_x, detector) == detector.zone:
        return
    if now[0] - detector.stretch_start[0] >= settings.min_dwell:
        _end_stretch(detector, now, settings, summary, visits)
    detector.zone = _zone(r_x, detector)
    _keep(detector.stretch_start, now)


@compiled
def finish(detector: Record, now: Mark, settings: Record, summary: Record, visits: Records) -> None:
    """End the run. One shorter than `min_dwell` has no visit."""
    if detector.tried >= 0:
        _seek_fall(detector, now, settings)
    _end_stretch(detector, now, settings, summary, visits)
    _end_gap(detector, now[0], settings, summary, visits)
    summary.final_state = detector.state
    if detector.state != NO_STATE:
        _close(detector, now, settings, summary, visits)
        visits[detector.written - 1].right_censored = 1


@compiled
def _end_stretch(
    detector: Record, now: Mark, settings: Record, summary: Record, visits: Records
) -> None:
    """If the stretch was long enough to be S-On or I-Off, end the gap before it and enter it."""
    start = _recall(detector.stretch_start)
    if detector.zone != S_P and now[0] - start[0] >= settings.min_dwell:
        _end_gap(detector, start[0], settings, summary, visits)
        _enter(detector, detector.zone, start, settings, summary, visits)
        _begin_gap(detector, now, settings)


@compiled
def _begin_gap(detector: Record, now: Mark, settings: Record) -> None:
    _keep(detector.gap_start, now)
    _keep(detector.last_seen, now)
    _keep(detector.fall, now)
    detector.tried = -1
    if settings.periodic_level < 1:
        detector.fall[0], detector.tried = math.inf, 0


@compiled
def _seek_fall(detector: Record, now: Mark, settings: Record) -> None:
    """Try the times since the last change of r_x. Its integral is linear between the two."""
    W, last = settings.min_dwell, _recall(detector.last_seen)
    _keep(detector.last_seen, now)
    if detector.zone != S_P and now[0] - detector.stretch_start[0] >= W:
        detector.tried = -1  # The gap ended where this stretch began.
        return
    while True:
        time = detector.gap_start[0] + detector.tried * (W / _TRIES)
        if not time <= now[0]:  # NaN ends the search too.
            return
        share = (time - last[0]) / (now[0] - last[0]) if now[0] > last[0] else 0.0
        mark = time, last[1] + share * (now[1] - last[1]), last[2] + share * (now[2] - last[2])
        earlier = detector.recent[detector.tried % _TRIES]
        if detector.tried >= _TRIES and mark[2] - earlier[2] < detector.periodic_level * W:
            _keep(detector.fall, _recall(earlier))
            detector.tried = -1
            return
        _keep(earlier, mark)
        detector.tried += 1


@compiled
def _end_gap(
    detector: Record, end: float, settings: Record, summary: Record, visits: Records
) -> None:
    """Enter the gap as S-On before its fall and as S-P after it, where those are long enough."""
    start, fall = _recall(detector.gap_start), _recall(detector.fall)
    periodic = end - fall[0] >= settings.min_dwell
    if (fall[0] if periodic else end) - start[0] >= settings.min_dwell:
        _enter(detector, S_ON, start, settings, summary, visits)
    if periodic:
        _enter(detector, S_P, fall, settings, summary, visits)


@compiled
def _enter(
    detector: Record, state: int, start: Mark, settings: Record, summary: Record, visits: Records
) -> None:
    if detector.state != NO_STATE and detector.state != state:
        _close(detector, start, settings, summary, visits)
        _keep(detector.visit_start, start)
        if start[0] > settings.burn_in:
            summary.count[detector.state, state] += 1
    detector.state = state


@compiled
def _close(detector: Record, end: Mark, settings: Record, summary: Record, visits: Records) -> None:
    """Write the row of the open visit, and add it to the replica's summary."""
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
def _zone(r_x: float, detector: Record) -> int:
    if r_x >= detector.on_level:
        return S_ON
    return I_OFF if r_x <= detector.off_level else S_P


@inlined
def _keep(place: Record, mark: Mark) -> None:
    place[0], place[1], place[2] = mark


@inlined
def _recall(place: Record) -> Mark:
    return place[0], place[1], place[2]
