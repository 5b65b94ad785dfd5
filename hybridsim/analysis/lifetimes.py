"""Lifetimes from direct runs, and the place along an axis at which two lifetimes are equal.

A state's *lifetime* is the half-life of the replicas that began in it, divided by ln 2. A replica's
*stay* is the age at which it left the state. The stay is 0 if the replica did not begin in the
state, and infinite if it was not seen to leave. docs/lifetimes.md has the methods.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy

from hybridsim.analysis.intervals import Ratios, Z, median_interval, rate_interval, share_interval
from hybridsim.analysis.rates import ORDER, Rates
from hybridsim.analysis.rows import Row, is_of_measurement
from hybridsim.model.records import STATES, Floats

Kind = Literal["mean", "typical", "bound", "no state", "not run", "unknown"]

LN_2 = math.log(2)
_LEAST_SHARE = 0.02  # of the replicas, that must be able to begin in a state for it to count
_NEARLY_ALL = 0.9  # An exit with this share of all has the lifetime's own interval.
_FINEST = 0.02  # Exits come at one phase of the swing, so the ends of an interval can coincide.
_STEPS = 1000  # in which a crossing is sought between two measured values of an axis
_MEASURED = ("lifetime", "ci_low", "ci_high")


class Lifetime(NamedTuple):
    """A lifetime with its 95 % interval. NaN is unknown, or unbounded."""

    kind: Kind
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    share: float = math.nan  # of the replicas, that began in the state
    reason: str = ""  # why there is no value, or no upper end

    @property
    def error(self) -> float:
        """How far the interval reaches from the lifetime, as a share of it. Infinite if unknown."""
        if math.isnan(self.value + self.low + self.high):
            return math.inf
        return max(self.high - self.value, self.value - self.low) / self.value

    def withheld(self, reason: str, as_bound: bool) -> "Lifetime":
        """Make the lifetime unknown for a `reason`. `as_bound` keeps its interval's lower end."""
        if as_bound and self.low > 0:
            return Lifetime("bound", low=self.low, share=self.share, reason=reason)
        return Lifetime("unknown", share=self.share, reason=reason)


def if_absent(share: float, replicas: int) -> Lifetime | None:
    """Give a lifetime without a value if too small a `share` of the replicas began in the state.

    The result is None if there are enough of them to measure.
    """
    began = share * replicas
    reason = f"Only {began:.0f} of the {replicas:,} replicas began in the state."
    if share_interval(np.array(began), np.array(replicas))[1] < _LEAST_SHARE:
        return Lifetime("no state", share=share, reason=reason)
    reason += " They are too few to rule it out."
    return None if share else Lifetime("unknown", share=share, reason=reason)


def waited_lifetime(stays: Floats, watch: float, adapted: float) -> Lifetime:
    """Find the lifetime from the `stays` of direct runs, whose exits are seen to the age `watch`.

    The interval comes from the ranks, so it assumes nothing about the law of the stays. From the
    age `adapted` on, the rate of exits is taken not to rise, which tightens a bound.
    """
    began = stays[stays > 0]
    if absent := if_absent(share := len(began) / len(stays), len(stays)):
        return absent
    (low, high), half_life = median_interval(began), float(np.median(began))
    if math.isnan(low):
        reason = "The interval of a half-life needs 6 replicas or more that begin in the state."
        return Lifetime("unknown", share=share, reason=reason)
    if math.isinf(low):
        low = _least_half_life(began, watch, max(watch / 2, adapted))
    if math.isinf(half_life):
        reason = "Fewer than half of the replicas left, so ci_low is only a bound."
        return Lifetime("bound", low=low / LN_2, share=share, reason=reason)
    if math.isinf(high):
        reason = "Barely half of the replicas left, so the interval has no upper end."
        return Lifetime("typical", half_life / LN_2, low / LN_2, share=share, reason=reason)
    return Lifetime("typical", half_life / LN_2, low / LN_2, high / LN_2, share)


@np.errstate(divide="ignore", invalid="ignore")
def as_rates(lifetimes: Sequence[Lifetime], exits: Floats, replicas: Floats) -> Rates:
    """Share 1 over each point's lifetime among the `PAIRS`, in the proportions of its `exits`.

    `exits` has the shape (points, pairs), with NaN for a pair that was not measured. Each rate gets
    the Poisson count that would have as wide an interval, so that it can be fitted and drawn as a
    counted rate is.
    """
    value, low, high = np.array([own[1:4] for own in lifetimes], float).T[..., None]
    shares = exits / np.nansum(exits, 1, keepdims=True)
    events = (2 * Z / np.maximum(np.log(high / low), _FINEST)) ** 2
    known = np.isfinite(events * value * shares)
    count, exposure = (np.where(known, own, 0) for own in (events * shares, events * value))
    rate = np.where(known, shares / value, math.nan)
    # The main exit has the lifetime's own interval. Any bound holds for each exit.
    ends = rate_interval(count, exposure, np.ones(()))
    ci_low = np.where(shares > _NEARLY_ALL, shares / high, ends[0])
    ci_high = np.where(known & (shares <= _NEARLY_ALL), ends[1], 1 / low + 0 * exits)
    sizes = np.broadcast_to(replicas[:, None], count.shape)
    ratios = Ratios(count, exposure, rate, rate**2 / count, sizes, sizes)
    return Rates(ratios, np.ones(count.shape), np.where(known, ci_low, math.nan), ci_high)


def _least_half_life(stays: Floats, watch: float, late: float) -> float:
    """Give a lower bound on a half-life that is longer than the runs.

    The fewest replicas that may remain at the age `watch` are taken to go on leaving at the highest
    rate that the exits since the age `late` allow.
    """
    if late >= watch:
        return watch
    exits, stayed = np.sum([(stays > late) & (stays <= watch), stays > watch], axis=1)
    _, rate = rate_interval(exits, np.sum(stays.clip(late, watch) - late), np.ones(()))
    remaining, _ = share_interval(stayed, np.array(len(stays)))
    return watch + max(0.0, math.log(2 * remaining)) / float(rate)


def balance_labels(names: Sequence[str], axis: str) -> list[str]:
    """Keep those labels that say which model a point has, and the `axis`. M goes with N."""
    return [
        name
        for name in names
        if name in (axis, "M") or not (is_of_measurement(name) or name.startswith("initial."))
        if (name, axis) != ("M", "N")
    ]


def balance_rows(lifetimes: Sequence[Row], labels: Sequence[str], axis: str) -> Iterator[Row]:
    """Find where along an `axis` two states live equally long, from rows of their `lifetimes`.

    Rows that agree in the other `labels` give a row for each crossing, or one that says why there
    is none.
    """
    others = [name for name in labels if name != axis]
    groups: dict[tuple[object, ...], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in lifetimes:
        groups[tuple(row[name] for name in others)][row["state"]].append(row)
    for values, by_state in groups.items():
        states = [STATES[i] for i in ORDER if STATES[i] in by_state]
        for pair in itertools.combinations(states, 2):
            head = dict(zip((*others, "state", "other_state"), (*values, *pair), strict=True))
            head |= dict.fromkeys([axis, "ci_low", "ci_high", "lifetime", "note"])
            curves = [_LogLifetime(by_state[state], axis) for state in pair]
            yield from (head | found for found in _crossings(curves, pair, axis))


class _LogLifetime:
    """The logarithm of one state's lifetime, between the values `x` at which it was measured."""

    def __init__(self, rows: list[Row], axis: str) -> None:
        known = [row for row in rows if all(map(row.get, _MEASURED)) and math.isfinite(row[axis])]
        # Of two measurements at one value, the more precise counts.
        known.sort(key=lambda row: row["ci_low"] / row["ci_high"])
        at = {row[axis]: [math.log(row[name]) for name in _MEASURED] for row in known}
        self.x = np.array(sorted(at), float)
        self._value, low, high = np.reshape([at[x] for x in sorted(at)], (-1, 3)).T
        self._reach = (high - low) / 2

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Interpolate with a cubic spline, and give the half-width of the interval too.

        The half-width includes the spline's distance from straight lines. Neighbouring points share
        their draws, so their errors are not taken to average out.
        """
        bent = scipy.interpolate.CubicSpline(self.x, self._value)(x)
        straight, reach = (np.interp(x, self.x, own) for own in (self._value, self._reach))
        return bent, np.hypot(reach, bent - straight)


def _crossings(curves: list[_LogLifetime], states: Sequence[str], axis: str) -> list[Row]:
    """Find where two curves cross. An interval is the range in which their gap is within error."""
    knots = np.union1d(curves[0].x, curves[1].x)
    first = max(curve.x.min(initial=np.inf) for curve in curves)
    last = min(curve.x.max(initial=-np.inf) for curve in curves)
    if len(knots := knots[(knots >= first) & (knots <= last)]) < 2:
        return [{"note": f"It takes two values of {axis} at which both states have a lifetime."}]
    x = np.interp(np.arange((len(knots) - 1) * _STEPS + 1) / _STEPS, range(len(knots)), knots)
    (one, one_reach), (other, other_reach) = (curve.at(x) for curve in curves)
    gap = one - other
    changes = np.flatnonzero(np.diff(gap > 0))
    possible = np.abs(gap) <= np.hypot(one_reach, other_reach)
    possible[changes] = possible[changes + 1] = True
    found = []
    edges = np.flatnonzero(np.diff(possible, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        if len(own := changes[(changes >= start) & (changes < stop)]):
            i = own[len(own) // 2]
            place = float(x[i] + (x[i + 1] - x[i]) * gap[i] / (gap[i] - gap[i + 1]))
            low = float(x[start]) if start else None
            high = float(x[stop - 1]) if stop < len(x) else None
            row = {axis: place, "ci_low": low, "ci_high": high, "lifetime": math.exp(one[i])}
            found.append(row | {"note": _crossing_note(curves, None in (low, high), axis)})
    surely = "seems to live" if possible.any() else "lives"
    note = (
        f"{states[int(gap[0] < 0)]} {surely} longer from {axis} = {x[0]:g} to {x[-1]:g}, which is "
        "as far as both were measured. Extend the axis."
    )
    return found or [{"note": note}]


def _crossing_note(curves: list[_LogLifetime], is_open: bool, axis: str) -> str | None:
    if is_open:
        return f"The interval reaches past the measured values of {axis}. Extend the axis."
    if any(len(curve.x) < 3 for curve in curves):
        return f"Two values of {axis} cannot show a bend, which the interval leaves out. Add one."
    return None
