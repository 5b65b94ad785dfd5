"""Subset simulation (Au and Beck, 2001): the chance of a rare event of uniform random angles.

A *trial* is a row of angles. Its *score* says how near it comes to the event, and is infinite if
the event happens. The first stage draws independent trials. Each later one starts Markov chains
from trials above a *level* of the score, and accepts only the moves that stay above it. The chance
is the product of the shares of each stage's trials that pass the next level.

A few chains, the *scouts*, choose that level and the size of the moves, and are not counted. They
descend from scouts alone, so the counted trials meet levels that owe them nothing. Any such debt
would bias every estimate alike, which no averaging removes.

Trials from a tilted law carry a *weight* if they are the event, and have finite scores even then.
Each stage adds up the weights of its trials that stay below the next level, or at last of all.

An angle is a 16-bit share of a turn, so sums wrap by themselves and a move is exactly symmetric.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Array, Floats, Records

TURN = 2**16
_BOLD = 0.1
CHAINS, SCOUTS = 40, 8
SHARE, FIRST_SHARE = 0.2, 0.06
"""The share of the scouts' trials that pass the next level. Independent trials can spare more."""
_ACCEPTANCE, _GAIN = 0.3, 0.6
_FIRST_REACH, _MOST_REACH = 0.15, 0.5
_EVENT = np.finfo(float).max  # the level that only the event passes
_TRIALS, _SEEDS, _KEPT = range(3)
# A long tail is followed until what is left of the event is so many times what has been found.
_LEFT = 1.5
_EVENTS = 32  # that a search keeps
_STATE_FIELDS = [
    ("stage", "i8"),
    ("done", "i8"),  # trials of this stage
    ("accepted", "i8"),  # moves of this stage
    ("scouts_accepted", "i8"),  # of the present round
    ("level", "f8"),
    ("chance", "f8"),  # of passing the level
    ("found", "f8"),  # of the event's chance
    ("reach", "f8"),
    ("least_acceptance", "f8"),
    ("memories", "f8"),  # summed over the stages
    ("stuck", "?"),  # whether the last stage's scouts all had one score
    ("finished", "?"),
    ("given_up", "?"),
    ("first_scores", "f8", CHAINS),
]


class Judged(NamedTuple):
    """What some trials have shown."""

    score: Floats
    note: Floats  # any number that is to be kept with a trial
    weight: Array  # 0 unless the trial is the event


class Plan(NamedTuple):
    """How to search."""

    trials: int  # in each stage
    long_tail: bool = False  # of the weights, which the search is then to follow past its bulk

    @property
    def rounded(self) -> int:
        """The trials in each stage, once all chains have equally many."""
        return CHAINS * -(-self.trials // CHAINS)


_Evaluate = Callable[[Array, float], Judged]
"""A function that takes trials, and the level that they are to pass."""


def random_angles(key: tuple[int, ...], rows: range, size: int) -> Array:
    """Draw these rows of an endless table that `key` names. NumPy keeps raw words stable."""
    words = -(-size // 4)
    halves = np.array([half for number in key for half in divmod(number, 2**32)], np.uint32)
    bits = np.random.PCG64DXSM(np.random.SeedSequence(halves))
    bits.advance(rows.start * words)
    return bits.random_raw((len(rows), words)).astype("<u8", copy=False).view("<u2")[:, :size]


def as_angles(radians: Floats) -> Array:
    """Round radians to the nearest angles."""
    return np.asarray(np.rint(radians * (TURN / (2 * math.pi))).astype(np.int64).astype(np.uint16))


def picks(count: int, among: int, offset: int) -> Array:
    """Pick `count` evenly spaced indices. With a random angle for `offset`, all are as likely."""
    return ((np.arange(count) + (offset + 0.5) / TURN) * (among / count)).astype(np.int64)


def shifted(angles: Array, reach: float, key: tuple[int, ...], rows: range) -> Array:
    """Shift each angle either way, by up to a share of a turn that each row draws for itself.

    That share is at least half of `reach`. Where chaos makes the reach tiny, some moves stay
    bold, since only they shift what is not chaotic. Below one unit, only some angles shift.
    """
    noise = _centred(random_angles(key, rows, angles.shape[1] + 1))
    least, most = reach / 2, max(2 * reach, _BOLD)
    own = least * (most / least) ** ((1 + noise[:, :1]) / 2)
    return (angles + (noise[:, 1:] * (1 + own * TURN)).astype(np.int64)).astype(np.uint16)


def redrawn(angles: Array, reach: float, key: tuple[int, ...], rows: range) -> Array:
    """Draw a share `reach` of the angles anew. Keys have no order, so this is their only move."""
    chances, fresh = np.hsplit(random_angles(key, rows, 2 * angles.shape[1]), 2)
    return np.where(chances < math.ceil(reach * TURN), fresh, angles)


def _centred(angles: Array) -> Floats:
    """Map angles uniformly to numbers between −1 and 1."""
    return (angles + (0.5 - TURN / 2)) * (2 / TURN)


class Moves(NamedTuple):
    """One way for a chain to change its angles."""

    make: Callable[[Array, float, tuple[int, ...], range], Array]
    least: float  # of the reach times the number of angles, at which a few of them still change


SHIFTS, REDRAWS = Moves(shifted, 3 / TURN), Moves(redrawn, 2)


class Outcome(NamedTuple):
    """What a finished search has found."""

    chance: float  # of the event, or 0 if it was not reached
    bound: float  # if it was not, the chance of the last level that was
    too_rare: bool  # whether that is why the search ended
    stages: int
    acceptance: float  # of the moves, in the stage where it was lowest
    memory: float  # the correlation of a chain's last score with its first, on average
    first_notes: Floats  # of the independent trials
    events: Records  # a fair sample of the event, with each trial's `note` and `angles`
    best: Array  # the angles of the first of those, or else of the trial that came nearest


class Search:
    """One estimate of the chance, from stages of up to so many `trials` with `size` angles each.

    `key` names its random numbers, and it gives up once the chance is below `least`. Its `plan` may
    be changed before it begins. The result never depends on where it pauses.
    """

    def __init__(
        self, key: tuple[int, ...], size: int, trials: int, least: float, moves: Moves = SHIFTS
    ) -> None:
        self._key, self._least, self.plan = key, least, Plan(trials)
        self._room = self.plan.rounded
        self._move, self._least_reach = moves.make, moves.least / max(size, 1)
        # Counted trials that are the event pass every level, even of scouts that cannot find it.
        self._most_stages = 3 + 2 * math.log(least, SHARE)
        # The chains' seeds come first. Trial i follows trial i − CHAINS in its chain.
        columns = [*((name, "f8") for name in Judged._fields), ("angles", "u2", (size,))]
        row = np.dtype(columns, align=True)
        layout = [
            *_STATE_FIELDS,
            ("first_notes", "f8", self.trials),
            ("rows", row, CHAINS + self.trials),
            ("events", row, _EVENTS),
        ]
        self.checkpoint = np.zeros(1, np.dtype(layout, align=True))
        """All that is needed to go on with the search, which is kept up to date in place."""
        self._state = state = self.checkpoint[0]
        state["level"], state["chance"], state["reach"] = -math.inf, 1, _FIRST_REACH
        state["least_acceptance"] = 1

    @property
    def trials(self) -> int:
        """How many trials each stage has."""
        return min(self.plan.rounded, self._room)

    @property
    def finished(self) -> bool:
        return bool(self._state["finished"])

    @property
    def chance(self) -> float:
        """The chance of the last level that it has passed."""
        return float(self._state["chance"])

    @property
    def found(self) -> float:
        """The chance of the event, as far as it has been found."""
        return float(self._state["found"])

    @property
    def too_rare(self) -> bool:
        """Whether it has ended because the event is rarer than is worth finding."""
        return bool(self._state["given_up"]) or (not self.found and self.chance < self._least)

    def give_up(self) -> None:
        """End the search after a whole stage, as if its chance were below the least."""
        self._state["finished"] = self._state["given_up"] = True

    @property
    def first_scores(self) -> Floats:
        """The scores of the first round of independent trials, once that is complete."""
        return np.asarray(self._state["first_scores"][: CHAINS * (self.trials_made >= CHAINS)])

    @property
    def trials_made(self) -> int:
        return int(self._state["stage"] * self.trials + self._state["done"])

    def outcome(self) -> Outcome:
        """Sum up a finished search."""
        state, counted = self._state, self._by_chain()[SCOUTS:].ravel()
        chance, found, moving = self.chance, self.found, int(state["stage"])
        return Outcome(
            chance=found,
            bound=0.0 if found else chance,
            too_rare=self.too_rare,
            stages=moving + 1,
            acceptance=state["least_acceptance"] if moving else math.nan,
            memory=state["memories"] / moving if moving else math.nan,
            first_notes=state["first_notes"][: self.trials],
            events=state["events"][: _EVENTS * (found > 0)],
            best=(state["events"][0] if found else counted[counted["score"].argmax()])["angles"],
        )

    def advance(self, evaluate: _Evaluate, most: int = CHAINS) -> None:
        """Make up to `most` trials."""
        state, rows = self._state, self._state["rows"]
        start, key = int(state["done"]), (*self._key, int(state["stage"]), _TRIALS)
        span = range(start, min(start + most, start - start % CHAINS + CHAINS))
        old, new = rows[span.start : span.stop], rows[CHAINS + span.start : CHAINS + span.stop]
        if state["stage"]:
            new["angles"] = self._move(old["angles"], state["reach"], key, span)
        else:
            new["angles"] = random_angles(key, span, new["angles"].shape[1])
        new["score"], new["note"], new["weight"] = evaluate(new["angles"], float(state["level"]))
        if state["stage"]:
            refused = new["score"] <= state["level"]
            new[refused] = old[refused]
            self._note_acceptance(span, (new["angles"] != old["angles"]).any(1))
        elif span.stop <= CHAINS:
            state["first_scores"][span.start : span.stop] = new["score"]
        state["done"] = span.stop
        if span.stop == self.trials:
            self._end_stage()

    def _note_acceptance(self, span: range, accepted: Array) -> None:
        """Count the accepted moves. After each round, the scouts' success sets the next reach."""
        state = self._state
        state["accepted"] += accepted.sum()
        state["scouts_accepted"] += accepted[: max(0, SCOUTS - span.start % CHAINS)].sum()
        if span.stop % CHAINS == 0:
            factor = 1 + _GAIN * (state["scouts_accepted"] / SCOUTS - _ACCEPTANCE)
            state["reach"] = min(max(state["reach"] * factor, self._least_reach), _MOST_REACH)
            state["scouts_accepted"] = 0

    def _by_chain(self) -> Records:
        return np.asarray(self._state["rows"][CHAINS : CHAINS + self.trials].reshape(-1, CHAINS).T)

    def _end_stage(self) -> None:
        state, by_chain = self._state, self._by_chain()
        scouts, counted = by_chain[:SCOUTS], by_chain[SCOUTS:]
        if state["stage"]:
            self._judge_moves(state["rows"]["score"][:CHAINS], by_chain["score"][:, -1])
        else:
            state["first_notes"][: self.trials] = by_chain["note"].T.ravel()
        level, each = self._next_level(scouts.ravel()), state["chance"] / counted.size
        ahead, passed = (own[own["score"] > level] for own in (scouts, counted))
        if len(passed):
            state["level"], state["chance"] = level, each * len(passed)
        state["finished"] = level == _EVENT or not len(passed) or state["chance"] < self._least
        left_behind = (counted["score"] <= level) | state["finished"]
        self._count(counted[left_behind & (counted["weight"] > 0)], each)
        if not state["finished"]:
            (offsets,) = random_angles((*self._key, int(state["stage"]), _SEEDS), range(1), 2)
            state["rows"][:SCOUTS] = ahead[picks(SCOUTS, len(ahead), offsets[0])]
            state["rows"][SCOUTS:CHAINS] = passed[picks(CHAINS - SCOUTS, len(passed), offsets[1])]
            state["stage"] += 1
            state["done"] = state["accepted"] = 0

    def _count(self, events: Records, each: float) -> None:
        """Add `events` whose trials stand for this chance `each`, and draw a new sample of all."""
        if len(events):
            state, key = self._state, (*self._key, int(self._state["stage"]), _KEPT)
            ends = np.r_[np.full(_EVENTS, self.found / _EVENTS), each * events["weight"]].cumsum()
            places = (random_angles(key, range(1), _EVENTS)[0] + 0.5) * (ends[-1] / TURN)
            state["events"] = np.r_[state["events"], events][np.searchsorted(ends, places)]
            state["found"] = ends[-1]

    def _next_level(self, scouts: Records) -> float:
        """Choose a level that some of the scouts' trials pass, or else end the search.

        It ends once their weights are worth enough equal ones, and any long tail is mostly behind
        it. Scouts that could not move at all get a second try at their level, with smaller moves.
        """
        scouted, weights = (
            np.sort(scouts["score"]),
            scouts["weight"] / (scouts["weight"].max() or 1),
        )
        state, lower = self._state, scouted[scouted < scouted[-1]]
        passing = (SHARE if state["stage"] else FIRST_SHARE) * len(scouted)
        hopeless = not len(lower) and (state["stuck"] or not state["stage"])
        state["stuck"] = not len(lower)
        worth = weights.sum() ** 2 / max(np.sum(weights**2), 1)
        left = self.chance * scouts["weight"].mean() * self.plan.long_tail
        arrived = worth >= passing / 2 and left <= _LEFT * self.found
        if arrived or hopeless or state["stage"] > self._most_stages:
            return float(_EVENT)
        if state["stuck"]:
            return float(state["level"])
        return float(min(scouted[-1 - math.ceil(passing)], lower[-1]))

    def _judge_moves(self, first: Floats, last: Floats) -> None:
        state = self._state
        state["least_acceptance"] = min(state["least_acceptance"], state["accepted"] / self.trials)
        alike = (first > np.median(first)) == (last > np.median(last))
        state["memories"] += 2 * alike.mean() - 1
