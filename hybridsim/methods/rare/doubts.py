"""Where a rate from the rare method should not be trusted, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from hybridsim.methods.interface import Remark
from hybridsim.model.records import STATES, Records

FEWEST_REPLICAS = 8
_LARGEST_SHARE = 1 / 3
_STALLED_SHARE = _HIDDEN_SHARE = 0.1
_LONGEST_MEMORY, _LEAST_ACCEPTANCE = 0.4, 0.05


def doubts(estimates: Records, random_draws: bool) -> Iterator[Remark]:
    """Judge one point's replicas. With `random_draws`, each has a rate of its own."""
    yield from _absent_states(estimates)
    if len(exposed := estimates[estimates["waiting"] > 0]):
        yield from _unfinished_searches(exposed)
        yield from _poor_mixing(exposed)
        if exposed["probability"].any():
            yield from _thin_evidence(exposed, random_draws)


def _absent_states(rows: Records) -> Iterator[Remark]:
    state, lacking = STATES[rows["from_state"][0]], np.sum(rows["has_source"] == 0)
    if lacking or not rows["waiting"].all():
        gone = np.sum(rows["waiting"] == 0)
        note = (
            f"Of {len(rows)} draws, {lacking} have no stable {state} of their own, and {gone} "
            "always leave it while they settle. The rate is that of the trials that stay, and "
            "depends on rare.settling. Use method: direct here, or stratified frequencies."
        )
        yield "no state", note


def _unfinished_searches(rows: Records) -> Iterator[Remark]:
    too_rare = rows["below_least_rate"] == 1
    stalled = (rows["probability"] == 0) & ~too_rare
    if stalled.mean() > _STALLED_SHARE:
        remedy = (
            "The transition may be impossible at this size. If it is not, raise rare.trials."
            if rows["drifting"][stalled].any()
            else "All their oscillators are locked, so no trial differs from another."
        )
        note = f"{stalled.sum()} of {len(rows)} searches could not pass a level, and count as 0."
        yield "stalled", f"{note} {remedy}"
    if rows["bound"][too_rare].sum() > _HIDDEN_SHARE * rows["probability"].sum():
        note = (
            f"{too_rare.sum()} of {len(rows)} searches gave up at rare.least_rate, and count as 0. "
            "Quote the upper end as a bound, or lower rare.least_rate."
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


def _thin_evidence(rows: Records, random_draws: bool) -> Iterator[Remark]:
    largest = rows[rows["probability"].argmax()]
    if len(rows) < FEWEST_REPLICAS:
        note = (
            f"Too few estimates, {len(rows)}, to judge their long upper tail. Run "
            f"{FEWEST_REPLICAS} replicas or more."
        )
        yield "few replicas", note
    elif (share := largest["probability"] / rows["probability"].sum()) > _LARGEST_SHARE:
        remedy = (
            "Each random draw has its own rate, and their mean is that of the few fastest. See "
            "`hybridsim disorder` for the typical rate, or use stratified sampling."
            if random_draws
            else "Run more replicas, or raise rare.trials."
        )
        note = f"Replica {largest['replica']} carries {share * 100:.0f} % of the rate. {remedy}"
        yield "one replica", note
