"""Follow a branch of orbits through its folds, and locate the bifurcations on it.

Each step goes along the tangent, and Newton's method brings it back to the branch. A bifurcation
lies wherever the number of growing modes changes, or where x grazes zero and the branch ends.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import scipy

from hybridsim.theory.family import (
    COORDINATE,
    INCOHERENT,
    R_THETA,
    R_X,
    Family,
    Grazes,
    Orbit,
    distance,
)

Branch = list[Orbit]

STEP = 0.04
"""The usual longest step, as a distance between places."""

_SHORTEST_STEP, _MOST_STEPS = 1e-7, 500
_SHORTEST_UNSTABLE = 1e-4  # An unstable branch that needs shorter steps is followed no further.
_LEAST_COSINE = 0.93  # between the tangents at the two ends of a step
_MOST_UNSTABLE = 30  # An orbit with a larger multiplier is followed no further.
_BESIDE = 1e-4  # At this distance from a bifurcation, its mode surely grows or decays.
_LOOKS = 3  # at a growth rate that nearly touches zero


class Lost(Exception):
    """Newton's method has failed between two neighbours on a branch."""


def follow(family: Family, seed: Orbit, ends: tuple[float, float], step: float = STEP) -> Branch:
    """Give the branch through `seed`, between two values of the key, with its bifurcations."""
    walls = sorted(map(family.coordinate, ends))
    branch = _onward(family, seed, walls, step)
    if len(branch) == 1 or branch[-1] is not seed:  # Otherwise it is a loop.
        branch = (
            _onward(family, seed._replace(tangent=-seed.tangent), walls, step)[::-1] + branch[1:]
        )
    for _ in range(_LOOKS):
        branch = _with_near_misses(family, branch)
    return with_orbits(branch, lambda first, second: _bifurcations(family, first, second))


def with_orbits(branch: Branch, between: Callable[[Orbit, Orbit], Branch]) -> Branch:
    """Insert the orbits that a function finds `between` each two neighbours."""
    pairs = itertools.pairwise(branch)
    return branch[:1] + [
        own for first, second in pairs for own in (*between(first, second), second)
    ]


def locate(
    family: Family, first: Orbit, second: Orbit, test: Callable[[Orbit], float]
) -> tuple[float, Orbit]:
    """Find where `test` is zero between two neighbours, as a share of the way and as an orbit."""

    @cache
    def orbit_at(share: float) -> Orbit:
        return (
            _between(family, first, second, share) if 0 < share < 1 else (first, second)[share > 0]
        )

    tolerance = min(0.1, _SHORTEST_STEP / distance(first, second))
    share = scipy.optimize.brentq(lambda own: test(orbit_at(own)), 0, 1, xtol=tolerance, disp=False)
    return share, orbit_at(share)


def _between(family: Family, first: Orbit, second: Orbit, share: float) -> Orbit:
    if not (orbit := family.between(first, second, share)):
        raise Lost
    return orbit


def _onward(family: Family, seed: Orbit, walls: list[float], longest: float) -> Branch:
    """Follow a branch in the direction of the seed's tangent, until it ends or closes."""
    branch, step, grazes, may_grow = [seed], longest / 2, False, True
    for _ in range(_MOST_STEPS):
        if abs((last := branch[-1]).shifts[0]) > _MOST_UNSTABLE:
            return branch + _tangency(family, branch)
        step, wall = _up_to_a_wall(last, step, walls)
        if step < _SHORTEST_STEP:
            if wall is None and not (grazes or family.system(last.value).is_sharp):
                break
            return branch if wall else [*branch[:-1], last._replace(kind="grazing")]
        if step < _SHORTEST_UNSTABLE and last.unstable_modes and not (wall or grazes):
            break
        try:
            normal = last.tangent[R_X:] if wall is None else np.eye(3)[wall]
            orbit = family.solve(last.vector + step * last.tangent, normal, last.crossings)
        except Grazes:
            orbit, grazes = None, True
        if orbit and orbit.tangent[R_X:] @ last.tangent[R_X:] < 0:
            orbit = orbit._replace(tangent=-orbit.tangent)
        if not orbit or not _continues(last, orbit, step):
            step, may_grow = step / 2, False
        elif wall is not None:
            return [*branch, orbit._replace(kind="hopf" if wall == R_THETA else None)]
        elif len(branch) > 3 and _passes(seed, last, orbit):
            return [*branch, seed]
        else:
            branch.append(orbit)
            step, grazes, may_grow = min(step * (1 + may_grow), longest), False, True
    return (
        branch if branch[-1].unstable_modes else [*branch[:-1], branch[-1]._replace(is_lost=True)]
    )


def _tangency(family: Family, branch: Branch) -> Branch:
    """Extend a branch to where a crossing of x turns into a touch, if that is near.

    The multiplier of switches that cross at once goes as 1 over their speed, so it diverges there.
    """
    last = branch[-1]
    if len(branch) == 1 or not family.system(last.value).is_sharp:
        return []
    before = next((own for own in branch[::-1] if abs(own.shifts[0] / last.shifts[0]) < 0.7), last)
    ahead = 1 / (abs(last.shifts[0] / before.shifts[0]) - 1 or math.inf)
    if not 0 < ahead * distance(before, last) < STEP:
        return []
    vector = last.vector + ahead * (last.vector - before.vector)
    return [last._replace(vector=vector, value=family.value(vector[COORDINATE]), kind="grazing")]


def _up_to_a_wall(last: Orbit, step: float, walls: list[float]) -> tuple[float, int | None]:
    """Shorten a step that would leave the range of the key or lose synchrony, and say which."""
    place, tangent = last.vector, last.tangent
    found: list[tuple[float, int | None]] = [(step, None)]
    if speed := tangent[COORDINATE]:
        found.append(((walls[int(speed > 0)] - place[COORDINATE]) / speed, COORDINATE))
    if tangent[R_THETA] < 0 and last.r_theta > INCOHERENT / 2:
        found.append(((INCOHERENT - last.r_theta) / tangent[R_THETA], R_THETA))
    return min(found, key=lambda own: own[0])


def _continues(last: Orbit, orbit: Orbit, step: float) -> bool:
    """Whether a step has stayed on its branch, and is short enough to show every bend."""
    is_straight = orbit.tangent[R_X:] @ last.tangent[R_X:] > _LEAST_COSINE
    return bool(is_straight and distance(last, orbit) < 1.05 * step + _SHORTEST_STEP)


def _passes(seed: Orbit, last: Orbit, orbit: Orbit) -> bool:
    """Whether a step has come past the seed again, in the same direction."""
    detour = distance(last, seed) + distance(seed, orbit) - 1.02 * distance(last, orbit)
    return bool(detour < 0 < seed.tangent[R_X:] @ orbit.tangent[R_X:])


def _with_near_misses(family: Family, branch: Branch) -> Branch:
    """Add an orbit wherever the largest growth rate may cross zero and return within a step."""
    found = dict(_near_misses(branch))
    return with_orbits(
        branch,
        lambda first, second: (
            [orbit]
            if (share := found.get(id(first))) and (orbit := family.between(first, second, share))
            else []
        ),
    )


def _near_misses(branch: Branch) -> Iterator[tuple[int, float]]:
    for before, middle, after in zip(branch, branch[1:], branch[2:], strict=False):
        rates = np.array([own.growth[0] for own in (before, middle, after)])
        if rates[1] and (rates[::2] / rates[1] > 1.001).all():
            back, on = distance(before, middle), distance(middle, after)
            bend, slope, value = np.polyfit([-back, 0, on], rates / rates[1], 2)
            if value - slope * slope / (4 * bend) < 0.5 or min(rates[::2] / rates[1]) > 2:
                vertex = -slope / (2 * bend)
                if abs(vertex) > _BESIDE:
                    yield (
                        (id(middle), vertex / on) if vertex > 0 else (id(before), 1 + vertex / back)
                    )


def _bifurcations(family: Family, first: Orbit, second: Orbit) -> Branch:
    """List the bifurcations between two neighbours, each with an orbit on either side."""
    counts = first.unstable_modes, second.unstable_modes
    if counts[0] == counts[1] or "hopf" in (first.kind, second.kind):
        return []
    mode, beside = min(counts), _BESIDE / distance(first, second)
    try:
        share, orbit = locate(family, first, second, lambda own: float(own.growth[mode]))
        found = [orbit._replace(kind=_kind(family, orbit, mode))]
        if share > 2 * beside:
            before = _between(family, first, second, share - beside)
            found = [*_bifurcations(family, first, before), before, *found]
        if share < 1 - 2 * beside:
            after = _between(family, first, second, share + beside)
            found = [*found, after, *_bifurcations(family, after, second)]
    except Lost:
        return [] if mode else [first._replace(is_lost=True)]
    return found


def _kind(family: Family, orbit: Orbit, mode: int) -> str:
    """Name the bifurcation at which this mode is neutral.

    The onset of synchrony is a Hopf bifurcation, although its multiplier is 1 in the turning frame.
    """
    if (shift := orbit.shifts[mode]).imag:
        return "hopf" if orbit.parts > 1 or orbit.r_theta < INCOHERENT / 2 else "neimark-sacker"
    if shift.real < -1:
        return "period-doubling"
    return "hopf" if family.system(orbit.value).starts_to_synchronise(orbit.state) else "fold"
