"""Where the curves of two bifurcations meet, in the plane of two keys.

Only the bifurcations at which a state gains or loses its stability are followed. Wherever their
kinds differ between two values of the second key, the change is found by bisection.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from hybridsim.theory.diagram import Bifurcation, Diagram
from hybridsim.theory.family import distance

_PRECISION = 1e-4  # of the second key, as a share of its value
_SLOW = 0.02  # A mode that turns by less than this angle in a period has the frequency 0.
_OSCILLATORY = {"hopf", "neimark-sacker"}


class Meeting(NamedTuple):
    """A point at which curves meet. `across` is the value of the second key."""

    state: str
    kind: str
    value: float
    across: float
    r_x: float


class Plane:
    """The `diagrams` at some `values` of a second key, and at others around each meeting."""

    def __init__(self, diagram_at: Callable[[float], Diagram], values: Sequence[float]) -> None:
        self._diagram_at, self.diagrams = diagram_at, dict[float, Diagram]()
        self._edges = cache(self._find_edges)
        pairs = itertools.pairwise(sorted(values))
        self._least = _PRECISION * (max(values) - min(values)) / 100
        self.meetings = [meeting for pair in pairs for meeting in self._between(*pair)]

    def _find_edges(self, across: float) -> list[Bifurcation]:
        self.diagrams[across] = diagram = self._diagram_at(across)
        return [own for own in diagram.bifurcations if own.stable_side]

    def _between(self, low: float, high: float) -> Iterator[Meeting]:
        if not _differ(self._edges(low), self._edges(high)):
            return
        middle = math.sqrt(low * high) if 0 < 2 * low < high else (low + high) / 2
        halves = (low, middle), (middle, high)
        is_wide = high - low > max(_PRECISION * abs(middle), self._least)
        if is_wide and any(_differ(*map(self._edges, half)) for half in halves):
            for half in halves:
                yield from self._between(*half)
        else:
            yield from _meetings(self._edges(low), self._edges(high), middle)


def _differ(first: list[Bifurcation], second: list[Bifurcation]) -> bool:
    """Whether two lists differ in their kinds, or in a criticality that both know."""
    if Counter(own.kind for own in first) != Counter(own.kind for own in second):
        return True
    return any(_flips(*pair) for pair in _matched(first, second)[0])


def _flips(first: Bifurcation, second: Bifurcation) -> bool:
    return {first.criticality, second.criticality} == {"subcritical", "supercritical"}


def _matched(
    first: list[Bifurcation], second: list[Bifurcation]
) -> tuple[list[tuple[Bifurcation, Bifurcation]], list[Bifurcation]]:
    """Pair the nearest bifurcations of one kind, and list those that are left over."""
    alike = [(a, b) for a in first for b in second if a.kind == b.kind]
    pairs, left = [], {id(own): own for own in (*first, *second)}
    for a, b in sorted(alike, key=lambda pair: distance(pair[0].orbit, pair[1].orbit)):
        if id(a) in left and id(b) in left:
            pairs.append((left.pop(id(a)), left.pop(id(b))))
    return pairs, list(left.values())


def _meetings(first: list[Bifurcation], second: list[Bifurcation], across: float) -> list[Meeting]:
    """Name what happens between two close values. A lone bifurcation has only left the range."""
    pairs, left = _matched(first, second)
    pairs = [pair for pair in pairs if _flips(*pair)]
    left.sort(key=lambda own: own.orbit.r_x)
    pairs += zip(left[::2], left[1::2], strict=False)
    return [
        Meeting(
            a.state, _name(a, b), (a.value + b.value) / 2, across, (a.orbit.r_x + b.orbit.r_x) / 2
        )
        for a, b in pairs
    ]


def _name(first: Bifurcation, second: Bifurcation) -> str:
    kinds = sorted([first.kind, second.kind])
    if kinds == ["fold", "fold"]:
        return "cusp"
    if first.kind == second.kind:
        return "bautin" if _flips(first, second) else "turning-point"
    turn = max((own.frequency or 0) * own.orbit.period for own in (first, second))
    if kinds[0] == "fold" and kinds[1] in _OSCILLATORY and turn < _SLOW * math.tau:
        return "bogdanov-takens"
    return " and ".join(kinds)
