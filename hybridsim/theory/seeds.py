"""Find single orbits with no branch at hand: from a guess, or from where a run leads."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.theory.family import COORDINATE, INCOHERENT, R_X, Family, Orbit
from hybridsim.theory.keys import Ends, scale_of_x, with_value
from hybridsim.theory.thresholds import free_range

ACROSS = np.eye(3)[COORDINATE]
"""The normal with which `Family.solve` holds the key's value."""

LONG_RUNS = (50,) * 20
"""The periods after which `is_circled` looks whether its run is still near the orbit."""

_ROUNDS, _SETTLING_ROUNDS = 14, 12
_RUNS, _BRISK_TAU = (1, 10, 40), 3.0  # in periods. A longer tau is cut to this for such runs.
_NEAR, _PUSH = 0.15, 0.005  # in r_x, and in the level u
_GRID_VALUES, _GRID_SHARES = 14, (0.1, 0.2, 0.3, 0.4, 0.48, 0.56, 0.64, 0.72, 0.8, 0.92)
_ALIKE = 0.06  # Two orbits whose means are this close are of one state.
_OVERSHOOT = 0.01  # A fold between two samples lies within this share of the scale of x.


def with_mean(family: Family, r_x: float) -> Orbit | None:
    """Find the synchronised orbit that has this mean `r_x`, in a family along K_x or eta.

    Either key only shifts the level u, so there is such an orbit at some value of it.
    """
    model, system = family.model, family.system(getattr(family.model, family.key))
    if not (r_theta := system.r_theta(state := system.guess(r_x))):
        return None
    value = (state[1] + model.eta) / r_x if family.key == "K_x" else model.K_x * r_x - state[1]
    guess = np.array([*state, r_x, r_theta, family.coordinate(value)])
    orbit = family.solve(guess, np.eye(3)[R_X], rounds=_ROUNDS)
    return orbit if orbit and orbit.r_theta > INCOHERENT else None


def by_scanning(family: Family, ends: Ends) -> Iterator[Orbit]:
    """Find synchronised orbits along a key that does more than shift x.

    On a grid of the key and of r_x, each orbit needs a K_x of its own. A branch passes between any
    two neighbours of which one needs more than the model has, and the other less.
    """
    K_x, grid = family.model.K_x, {}
    floor, ceiling = free_range(family.model)
    for i, value in enumerate(family.values(ends, _GRID_VALUES)):
        along_K_x = Family(with_value(family.model, family.key, value), "K_x", 0.0)
        for j, share in enumerate(_GRID_SHARES):
            if orbit := with_mean(along_K_x, floor + (ceiling - floor) * share):
                vector = np.append(orbit.vector[:COORDINATE], family.coordinate(value))
                grid[i, j] = orbit.value - K_x, vector
    for (i, j), (excess, vector) in grid.items():
        for place, normal in (((i, j + 1), ACROSS), ((i + 1, j), np.eye(3)[R_X])):
            other, neighbour = grid.get(place, (excess, vector))
            if excess * other < 0:
                guess = vector + (neighbour - vector) * excess / (excess - other)
                orbit = family.solve(guess, normal, rounds=_ROUNDS)
                if orbit and ends[0] <= orbit.value <= ends[1] and orbit.r_theta > INCOHERENT:
                    yield orbit


def resting(family: Family, value: float) -> Iterator[Orbit]:
    """Find the stable orbits that the switches come to from all off and from all on."""
    model = with_value(family.model, family.key, value)
    for r_x in (0.0, 1.0):
        system = family.system(value)
        for _ in range(_SETTLING_ROUNDS):
            state, before = system.guess(r_x, model.K_x * r_x - model.eta), r_x
            if (r_x := system.share_on(state)) == before:
                break
        yield from attractor(family, value, state)


def attractor(family: Family, value: float, state: Floats) -> Iterator[Orbit]:
    """Find a stable orbit near a state or, failing that, near where a short run from it leads."""
    system = family.fresh_system(value)
    system.set("tau", min(with_value(family.model, family.key, value).tau, _BRISK_TAU))
    for periods in _RUNS:
        if not (end := system.run(state, periods)):
            return
        state = end[0]
        orbit = family.solve(np.array([*state, *end[1], family.coordinate(value)]), ACROSS)
        if orbit and not orbit.unstable_modes:
            yield orbit
            return


def is_stable_near(model: Model, r_x: float) -> bool:
    """Whether Newton's method finds a stable orbit with nearly this `r_x`, and as synchronised."""
    family = Family(model, "K_x", 0.0)
    system, level = family.system(model.K_x), model.K_x * r_x - model.eta
    r_theta = system.r_theta(state := system.guess(r_x, level))
    orbit = family.solve(np.array([*state, r_x, r_theta, family.coordinate(model.K_x)]), ACROSS)
    if not orbit or orbit.unstable_modes:
        return False
    return math.dist((orbit.r_x, orbit.r_theta), (r_x, r_theta)) < _ALIKE


def is_circled(family: Family, orbit: Orbit) -> bool:
    """Whether a run from beside an unstable orbit stays near it for a thousand periods."""
    system, state = family.fresh_system(orbit.value), orbit.state.copy()
    state[1] += _PUSH
    for periods in LONG_RUNS:
        if not (end := system.run(state, periods)) or abs(end[1][0] - orbit.r_x) > _NEAR:
            return False
        state = end[0]
    return True


def may_be_stable(model: Model, means: tuple[float, ...]) -> bool:
    """Say whether a model may have a stable orbit with an r_x in the range of some rising `means`.

    Along a stable branch, K_x rises with r_x. So a few orbits can rule one out, in a tenth of the
    time that all the branches take.
    """
    ranges = _rising(model.model_copy(update={"K_x": 0.0}), means)
    return any(low <= model.K_x <= high for low, high in ranges)


@lru_cache(256)
def _rising(model: Model, means: tuple[float, ...]) -> list[Ends]:
    """List the ranges of K_x in which it rises with r_x, or may do so between missing orbits."""
    family, margin = Family(model, "K_x", 0.0), _OVERSHOOT * scale_of_x(model)
    system = family.system(0.0)
    if not system.r_theta(system.guess(means[-1])):
        return []
    values = [orbit.value if (orbit := with_mean(family, r_x)) else None for r_x in means]
    ranges, was_rising = [], True
    for first, second in itertools.pairwise(values):
        if second is not None:
            was_rising = first is None or second > first
        if was_rising:
            low, high = -math.inf if first is None else first, second or math.inf
            ranges.append((low - margin, high + margin))
    return ranges
