"""Where a rate from the rare method should not be trusted, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.intervals import carriers
from hybridsim.methods.interface import Remark
from hybridsim.methods.rare.estimates import by_pair, chance_of
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.model.records import STATES, Records
from hybridsim.points.point import Point
from hybridsim.theory.steady import steady_state

FEWEST_REPLICAS = 8
_LARGEST_SHARE = 1 / 3
_OVER_TYPICAL = 3
_STALLED_SHARE = _HIDDEN_SHARE = 0.1
_LONGEST_MEMORY, _LEAST_ACCEPTANCE = 0.4, 0.05


def doubts(point: Point, estimates: Records) -> Iterator[Remark]:
    """Judge one point's replicas."""
    yield from _absent_states(estimates)
    yield from _passage(point)
    if len(exposed := estimates[estimates["waiting"] > 0]):
        yield from _unfinished_searches(exposed)
        yield from _poor_mixing(exposed)
        if chance_of(exposed).any():
            yield from _thin_evidence(point, exposed)


def _absent_states(rows: Records) -> Iterator[Remark]:
    state, lacking = STATES[rows["from_state"][0]], np.sum(rows["has_source"] == 0)
    if lacking or not rows["waiting"].all():
        gone = np.sum(rows["waiting"] == 0)
        note = (
            f"Of {len(rows)} draws, {lacking} have no lasting {state} of their own, and {gone} "
            "always leave it while they settle. The rate is that of the trials that stay, and "
            "depends on rare.settling. Use method: direct here, or stratified frequencies."
        )
        yield "no state", note


def _passage(point: Point) -> Iterator[Remark]:
    unfollowed = point.state != "S-P" and not TrialSettings.of(point).follow
    if (
        unfollowed
        and not point.model.extensions
        and isinstance(steady_state(point.model, "S-P"), str)
    ):
        note = (
            "There is no S-P to stay in here, and these exits were not followed to their end. Run "
            "the point into a new file without rare.target and rare.follow, to see where they lead."
        )
        yield "passage", note


def _unfinished_searches(rows: Records) -> Iterator[Remark]:
    bounds, given_up = by_pair(rows, "bound"), by_pair(rows, "below_least_rate")
    chances, hidden = chance_of(rows), (bounds * given_up).max(1)
    # A stall matters unless the replica's other search found far more than it can hide.
    stalled = (bounds * (1 - given_up)).max(1) > _HIDDEN_SHARE * chances
    if stalled.mean() > _STALLED_SHARE:
        remedy = (
            "The transition may be impossible at this size. If it is not, raise rare.trials."
            if rows["drifting"][stalled].any()
            else "All their oscillators are locked, so no trial differs from another."
        )
        note = f"{stalled.sum()} of {len(rows)} searches could not pass a level, and count as 0."
        yield "stalled", f"{note} {remedy}"
    if hidden.sum() > _HIDDEN_SHARE * chances.sum():
        note = (
            f"{np.sum(hidden > _HIDDEN_SHARE * chances)} of {len(rows)} searches gave up at "
            "rare.least_rate, and count as 0. Quote the upper end as a bound, or lower that."
        )
        yield "too rare", note


def _poor_mixing(rows: Records) -> Iterator[Remark]:
    if not len(moved := rows[rows["levels"] > 1]):
        return
    memory, acceptance = (
        np.average(moved["memory"], weights=moved["levels"] - 1),
        moved["acceptance"],
    )
    if memory > _LONGEST_MEMORY or np.median(acceptance) < _LEAST_ACCEPTANCE:
        note = (
            f"The chains end with a correlation of {memory:.2f} to their start, and at worst "
            f"accept {np.median(acceptance) * 100:.0f} % of their moves. Most estimates may then "
            "be far too low, and the interval with them. Raise rare.trials or, where the motion in "
            "S-P is chaotic, lengthen rare.hold."
        )
        yield "poor mixing", note


def _thin_evidence(point: Point, rows: Records) -> Iterator[Remark]:
    chances, typical = chance_of(rows), "See `hybridsim disorder` for the typical rate"
    if len(rows) < FEWEST_REPLICAS:
        note = (
            f"Too few estimates, {len(rows)}, to judge their long upper tail. Run "
            f"{FEWEST_REPLICAS} replicas or more."
        )
        yield "few replicas", note
    elif point.draws_graphs and chances.mean() > _OVER_TYPICAL * np.median(chances):
        note = (
            f"Half of the rate comes from {carriers(chances)} of the {len(rows)} graphs. "
            f"{typical}, or fix one graph with `draw`."
        )
        yield "few graphs", note
    elif (share := chances.max() / chances.sum()) > _LARGEST_SHARE:
        remedy = (
            f"Each draw has its own rate, and their mean is that of the few fastest. {typical}."
            if point.disordered
            else "Run more replicas, or raise rare.trials."
        )
        largest = rows["replica"][chances.argmax()]
        yield "one replica", f"Replica {largest} carries {share * 100:.0f} % of the rate. {remedy}"
