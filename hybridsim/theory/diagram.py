"""All the infinite system's branches along one key, and the state of each piece of them."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hybridsim.config.schema import Detector, Model, periodic_level_between
from hybridsim.model.records import Floats
from hybridsim.theory import seeds
from hybridsim.theory.continuation import (
    STEP,
    Branch,
    Lost,
    follow,
    locate,
    with_orbits,
)
from hybridsim.theory.family import COORDINATE, INCOHERENT, R_X, Family, Orbit, distance
from hybridsim.theory.keys import Ends, usual_ends, with_value
from hybridsim.theory.normal_form import criticality, frequency
from hybridsim.theory.thresholds import free_range

_SEED_SHARES = (np.array([9, 11, 7, 13, 5, 10, 8, 12, 14, 6, 4, 3, 15, 2, 1, 0]) + 0.5) / 16
_SEED_VALUES = 5
_PAST = 2e-5  # a grazing, in the coordinate of the key
_E_FOLDS = 12  # by which a push must grow for a run to show where it leads
_MOST_BRANCHES = 60
_SAME = 1e-4  # Two orbits at one value of the key are the same if their places are this close.
_ON_SHARE = periodic_level_between(Detector().off_level, Detector().on_level)
_APART = 0.06  # Two stable orbits must differ by this much in r_x to be two states.


class Piece(NamedTuple):
    """A stretch of a branch that belongs to one state, and is stable or unstable throughout."""

    branch: int
    state: str
    stable: bool
    orbits: Branch

    @property
    def ends(self) -> list[Orbit]:
        """Its orbits at the lowest and at the highest value of the key."""
        return [choose(self.orbits, key=lambda orbit: orbit.value) for choose in (min, max)]


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """An orbit at which a mode starts or ceases to grow, or at which a branch ends.

    `stable_side` says whether the state is stable "above" or "below" that value of the key, if so.
    """

    diagram: "Diagram"
    orbit: Orbit
    state: str
    kind: str
    stable_side: str | None

    @property
    def value(self) -> float:
        """The value of the key. That of a grazing is found by halving, to five places or more."""
        return round(self.orbit.value, 5) if self.kind == "grazing" else self.orbit.value

    @property
    def r_x(self) -> float:
        return min(max(self.orbit.r_x, 0.0), 1.0)

    @property
    def frequency(self) -> float | None:
        return frequency(self.orbit)

    @cached_property
    def criticality(self) -> str | None:
        return criticality(self.diagram.family(), self.orbit)


class Diagram:
    """The branches of `model` as `key` goes from one of its `ends` to the other.

    `step` is the longest distance between neighbouring orbits.
    `is_whole` is False if a stable branch was lost, so that a state may be missing.
    """

    def __init__(self, model: Model, key: str, ends: Ends, step: float = STEP) -> None:
        self.model, self.key, self.ends = model, key, ends
        self.branches: list[Branch] = []
        self.is_whole = True
        family = self.family()
        for seed in itertools.chain(self._seeds(family), self._successors(family)):
            try:
                if not self._has(family, seed):
                    branch = follow(family, seed, ends, step)
                    self.branches.append(self._with_crossovers(family, branch))
            except Lost:
                self.is_whole = False
        self.is_whole &= not any(own.is_lost for branch in self.branches for own in branch)

    def family(self) -> Family:
        """Make the family of its models, for one thread to work with."""
        return Family(self.model, self.key, min(self.ends, key=abs))

    @cached_property
    def pieces(self) -> list[Piece]:
        """Its branches, cut wherever their state or their stability changes."""
        pieces = []
        for number, branch in enumerate(self.branches):
            for name, pairs in itertools.groupby(itertools.pairwise(branch), self._name):
                firsts, seconds = zip(*pairs, strict=True)
                pieces.append(Piece(number, *name, [firsts[0], *seconds]))
        return pieces

    @cached_property
    def bifurcations(self) -> list[Bifurcation]:
        """Its bifurcations, in order of their r_x."""
        found: dict[int, Bifurcation] = {}
        for piece in sorted(self.pieces, key=lambda piece: piece.stable):  # A stable one names it.
            for orbit in (own for own in piece.orbits if own.kind):
                side = "above" if orbit is piece.ends[0] else "below"
                own = piece.state, str(orbit.kind), side if piece.stable else None
                found[id(orbit)] = Bifurcation(self, orbit, *own)
        return sorted(found.values(), key=lambda own: own.r_x)

    def stable_pieces(self, state: str) -> list[Piece]:
        """List the pieces on which a state is stable, from the lowest value of the key up."""
        pieces = (own for own in self.pieces if own.stable and own.state == state)
        return sorted(pieces, key=lambda own: own.ends[0].value)

    def orbits(self, state: str, value: float, only_stable: bool = False) -> list[Orbit]:
        """Solve for the orbits of a state at one value of the key, in order of r_x."""
        pieces = (own for own in self.pieces if own.state == state and own.stable >= only_stable)
        pairs = (pair for own in pieces for pair in itertools.pairwise(own.orbits))
        return sorted(_at(self.family(), pairs, value), key=lambda orbit: orbit.r_x)

    def circled_orbits(self, state: str, value: float) -> list[Orbit]:
        """Find the unstable orbits of a state that a run keeps circling, at one value of the key.

        Past a supercritical bifurcation the state lives on in this way, with a modulation.
        """
        return list(filter(self._is_circled, filter(_oscillates, self.orbits(state, value))))

    def _is_circled(self, orbit: Orbit) -> bool:
        if orbit.growth[0] * orbit.period * sum(seeds.LONG_RUNS) > _E_FOLDS:
            return seeds.is_circled(self.family(), orbit)
        # It would leave too slowly for a run to tell, so it lies right beside a bifurcation.
        nearest = min(self.bifurcations, key=lambda own: distance(own.orbit, orbit), default=None)
        return not nearest or nearest.criticality != "subcritical"

    def share(self, r_x: float, value: float) -> float:
        """Give a mean r_x as a share of the range that stuck switches leave at this value."""
        floor, ceiling = free_range(with_value(self.model, self.key, value))
        return (r_x - floor) / (ceiling - floor)

    def _name(self, pair: tuple[Orbit, Orbit]) -> tuple[str, bool]:
        """Give the state between two neighbours, and say whether it is stable.

        With unequal thresholds some switches flip even in S-On. It is then the highest stable
        orbit, if the default detector would take that for S-On.
        """
        r_x, value = ((getattr(pair[0], n) + getattr(pair[1], n)) / 2 for n in ("r_x", "value"))
        share, is_stable = self.share(r_x, value), _is_stable(*pair)
        if max(pair[0].r_theta, pair[1].r_theta) < INCOHERENT / 2:
            return "I-Off" if share < 0.5 else "I-On", is_stable
        if not self.model.unequal:
            return "S-P" if pair[0].crossings else "S-On", is_stable
        if share >= _ON_SHARE and r_x > self._highest(value) - _APART:
            return "S-On", is_stable
        return "S-P" if abs(share) > _SAME else "S-Off", is_stable

    def _highest(self, value: float) -> float:
        """Give roughly the highest r_x of a stable orbit at a value of the key."""
        low, high, r_x = self._stable_steps
        return float(r_x[(low <= value) & (value <= high)].max(initial=0))

    @cached_property
    def _stable_steps(self) -> Floats:
        pairs = (own for branch in self.branches for own in itertools.pairwise(branch))
        rows = [(*sorted([a.value, b.value]), a.r_x) for a, b in pairs if _is_stable(a, b)]
        return np.reshape(rows, (-1, 3)).T

    def _with_crossovers(self, family: Family, branch: Branch) -> Branch:
        """Add the orbits at which a stable S-P turns into S-On with no bifurcation."""

        def excess(orbit: Orbit) -> float:
            return self.share(orbit.r_x, orbit.value) - _ON_SHARE

        def crossovers(first: Orbit, second: Orbit) -> Branch:
            crosses = _is_stable(first, second) and excess(first) * excess(second) < 0
            return [locate(family, first, second, excess)[1]._replace(kind=None)] if crosses else []

        return with_orbits(branch, crossovers) if self.model.unequal else branch

    def _has(self, family: Family, seed: Orbit) -> bool:
        """Whether an orbit lies on one of the branches that have been followed."""
        for first, second in (pair for own in self.branches for pair in itertools.pairwise(own)):
            length = distance(first, second)
            if distance(first, seed) + distance(seed, second) < 1.05 * length + _SAME:
                chord, way = (own.vector[R_X:] - first.vector[R_X:] for own in (second, seed))
                orbit = (
                    family.between(first, second, float(chord @ way) / length**2)
                    if length
                    else first
                )
                if orbit and distance(orbit, seed) < _SAME:
                    return True
        return False

    def _seeds(self, family: Family) -> Iterator[Orbit]:
        """Find orbits from which to follow the branches."""
        low, high = self.ends
        for value in family.values(self.ends, _SEED_VALUES):
            yield from seeds.resting(family, value)
        if self.key not in ("K_x", "eta"):
            yield from seeds.by_scanning(family, self.ends)
            return
        for r_x in _SEED_SHARES:
            synchronised = (own for own in self.branches if own[len(own) // 2].r_theta > INCOHERENT)
            if any(
                min(o.r_x for o in own) <= r_x <= max(o.r_x for o in own) for own in synchronised
            ):
                continue
            if (orbit := seeds.with_mean(family, r_x)) and low <= orbit.value <= high:
                yield orbit

    def _successors(self, family: Family) -> Iterator[Orbit]:
        """Find the orbits to which a run goes on, just past each grazing that ends a stable branch.

        With a few kinds of switch, each kind's grazing can lead to another short branch.
        """
        for branch in itertools.islice(self.branches, _MOST_BRANCHES):  # It grows meanwhile.
            for end, inner in ((branch[0], branch[-1]), (branch[-1], branch[0])):
                if end.kind == "grazing" and not end.unstable_modes:
                    before = branch[1 if end is branch[0] else -2] if branch[1:] else inner
                    past = end.vector[COORDINATE] + math.copysign(
                        _PAST, (end.vector - before.vector)[COORDINATE]
                    )
                    if self.ends[0] < (value := family.value(past)) < self.ends[1]:
                        yield from seeds.attractor(family, value, end.state)


@lru_cache(256)
def _shared(model: Model, key: str, ends: Ends, step: float) -> Diagram:
    return Diagram(model, key, ends, step)


def diagram_along(model: Model, key: str, ends: Ends | None = None, fine: bool = False) -> Diagram:
    """Give a model's diagram along a key, which is `fine` for drawing.

    All models that differ only in K_x share the one along it.
    """
    ends = ends or usual_ends(model, key)
    model = model.model_copy(update={"K_x": 0.0}) if key == "K_x" else model
    return _shared(model, key, ends, STEP / 4 if fine else STEP)


def _at(family: Family, pairs: Iterable[tuple[Orbit, Orbit]], value: float) -> Iterator[Orbit]:
    """Solve for the orbits at one value of the key, between the neighbours that span it."""
    for first, second in pairs:
        if (first.value <= value) != (second.value <= value):
            try:
                yield locate(family, first, second, lambda orbit: orbit.value - value)[1]
            except Lost:  # Steps are then so short that a neighbour will do.
                yield min(first, second, key=lambda orbit: abs(orbit.value - value))


def _oscillates(orbit: Orbit) -> bool:
    """Whether the least stable mode of an orbit swings to and fro."""
    return bool(orbit.shifts[0].imag or orbit.shifts[0].real < -1)


def _is_stable(first: Orbit, second: Orbit) -> bool:
    """Whether a branch is stable between two neighbours, of which one may be a bifurcation."""
    return not max(
        first, second, key=lambda own: (own.kind is None, abs(own.growth[0]))
    ).unstable_modes
