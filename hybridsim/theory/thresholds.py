"""The three states of switches with unequal thresholds, at infinite size and for a large tau.

A switch with the lag β and the offset δ is on while δ < u(φ) + V cos(φ − β). Here φ is the phase of
the oscillators' mean field, V the swing that it causes, and u the level that all switches share.
The states are told apart as the default detector does, by their mean r_x. Some switches may be
*stuck* on in I-Off, or off in S-On, and the detector's levels are scaled to the range they leave.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from hybridsim.config.schema import Detector, Model, periodic_level_between
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Schedules
from hybridsim.theory.orbits import PHASES, Orbit, ShareOn, stable_orbit
from hybridsim.theory.synchrony import Field

# Lags are gathered into so many arcs of the circle, and offsets into cells of the range of x.
_ARCS, _CELLS = 32, 4096
_SHARES = np.linspace(0, 1, 129)  # The field is solved at these shares of K.
_TOLERANCE, _MOST_ROUNDS, _HALVINGS = 1e-6, 400, 14
_SAME_ORBIT = 1e-3  # Orbits this close in r_x are one, since the iteration is slow near a fold.
_APART = 0.06  # Two orbits must differ by this much in r_x to be two states.
_INCOHERENT = 0.3  # A few given frequencies can lock in pairs, and so reach a small r_θ.
_USUAL_R_THETA = 0.8
# A gap in the thresholds holds r_x still if its ends are this share of the swing from the level.
_CLEARANCE = 0.05
# The bulk of the thresholds ends so many median deviations above their median.
_BULK = 2


class UnequalSwitches:
    """The states of switches with given `lags`, counted from the central one, and `offsets`.

    Both have a value for each switch. `field_at` gives the oscillators' field for each coupling k.
    """

    def __init__(
        self, model: Model, lags: Floats, offsets: Floats, field_at: Callable[[Floats], Field]
    ) -> None:
        self._model, self._lags, self._offsets = model, lags, offsets
        self._field_at, self._field = field_at, field_at(model.K * _SHARES)
        self._swings = self._field.swing(model.K_theta)

    def state(self, name: str) -> Orbit | None:
        """Find "I-Off", "S-P" or "S-On", if it exists."""
        model, (off, on) = self._model, self._levels(self._model)
        if name == "S-On":
            return self._highest(model)
        if name == "S-P":
            share_on = self._share_on(model)
            orbit = stable_orbit(model, share_on, self._field_at, off, on)
            orbit = orbit or self._below_highest(share_on, on)
            return orbit if orbit and np.interp(orbit.r_x, _SHARES, self._swings) else None
        rising = np.append(np.sort(self._offsets), math.inf)
        levels = model.K_x * (shares := np.linspace(0, 1, len(rising))) - model.eta
        r_x = float(shares[first_off := (rising >= levels).argmax()])
        rests = r_x <= off and np.interp(r_x, _SHARES, self._field.r_theta) < _INCOHERENT
        return Orbit(r_x, float(levels[first_off])) if rests else None

    def periodic_share(self, least: float, most: float) -> float | None:
        """Find S-P's mean r_x roughly, if it lies between `least` and `most`.

        All three are shares of the range of r_x that the stuck switches leave.
        """
        model = self._model
        ((floor, ceiling),), share_on = r_x_range(self._offsets[None], model), self._share_on(model)
        low, high = floor + (ceiling - floor) * np.array([least, most])
        on = self._levels(model)[1]
        orbit = stable_orbit(model, share_on, self._field_at, low, min(high, on), roughly=True)
        orbit = (self._below_highest(share_on, on) if high > on else None) or orbit
        periodic = orbit and np.interp(orbit.r_x, _SHARES, self._field.r_theta) >= _INCOHERENT
        return float((orbit.r_x - floor) / (ceiling - floor)) if orbit and periodic else None

    def _below_highest(self, share_on: ShareOn, least: float) -> Orbit | None:
        """Find an S-P whose r_x is above the usual limit `least`, but well below that of S-On."""
        highest = self._from_all_on(self._model, share_on, least)
        if not highest or (most := highest.r_x - _APART) <= least:
            return None
        return stable_orbit(
            self._model, share_on, self._field_at, least - _APART / 2, most, roughly=True
        )

    @cached_property
    def K_x_1(self) -> float | None:
        """The K_x above which S-On exists, or None if a search up to ten times too high fails."""
        model = self._model

        def exists(K_x: float) -> bool:
            return bool(self._highest(model.model_copy(update={"K_x": K_x})))

        low, high = 0.0, abs(model.eta + float(np.median(self._offsets))) + self._swings[-1]
        if not (high := next((own for own in high * np.arange(1, 11) if exists(own)), 0.0)):
            return None
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if exists(middle) else (middle, high)
        return float(high)

    def _levels(self, model: Model) -> tuple[float, float]:
        """Give the two means of r_x between which a state counts as S-P."""
        ((floor, ceiling),), rule = r_x_range(self._offsets[None], model), Detector()
        levels = rule.off_level, periodic_level_between(rule.off_level, rule.on_level)
        return floor + (ceiling - floor) * levels[0], floor + (ceiling - floor) * levels[1]

    def _highest(self, model: Model) -> Orbit | None:
        """Find S-On. Since k is slow, it must also be the highest orbit while k stands still."""
        share_on, least = self._share_on(model), self._levels(model)[1]
        if not (orbit := self._from_all_on(model, share_on, least)):
            return None
        held = self._from_all_on(model, share_on, least, orbit.r_x)
        return orbit if held and held.r_x - orbit.r_x < _SAME_ORBIT else None

    def _from_all_on(
        self, model: Model, share_on: ShareOn, least: float, held: float | None = None
    ) -> Orbit | None:
        """Find the highest orbit, by letting the switches sink to it from a start with all on.

        This works because switches only help each other. k/K is `held`, or else follows r_x. The
        result is None if r_x falls below `least`.
        """
        level, r_x = np.full((1, PHASES), model.K_x - model.eta), 1.0
        for _ in range(_MOST_ROUNDS):
            r_theta, Omega, swing = (
                np.interp(held or r_x, _SHARES, own) for own in (*self._field, self._swings)
            )
            on = share_on(level, np.full((1, 1), swing))
            if (r_x := float(on.mean())) < least or not r_theta:
                return None
            response = model.K_x / (1 + 1j * Omega * np.arange(PHASES // 2 + 1))
            level, before = np.fft.irfft(np.fft.rfft(on) * response) - model.eta, level
            if np.abs(level - before).max() < _TOLERANCE:
                break
        return Orbit(r_x, float(level[0, 0]))

    def _share_on(self, model: Model) -> ShareOn:
        """Make the function that gives r_x, from a table of the offsets for each arc of lags."""
        reach = 1.01 * self._swings.max() + 0.01 * (1 + model.K_x)
        low, cell = -model.eta - reach, (model.K_x + 2 * reach) / _CELLS
        turns = np.rint(self._lags * (_ARCS / (2 * math.pi))).astype(np.int64) % _ARCS
        arcs = np.unique(turns, return_inverse=True)[1]
        cells = np.clip(np.ceil((self._offsets - low) / cell), 0, _CELLS + 1).astype(np.int64)
        counts = np.bincount(arcs * (_CELLS + 2) + cells, minlength=(arcs.max() + 1) * (_CELLS + 2))
        tables = counts.reshape(-1, _CELLS + 2).cumsum(1) / len(cells)
        angles = np.arctan2(*(np.bincount(arcs, own(self._lags)) for own in (np.sin, np.cos)))
        waves = np.cos(np.arange(PHASES) * (2 * math.pi / PHASES) - angles[:, None])

        def share_on(level: Floats, swing: Floats) -> Floats:
            on = np.zeros(level.shape)
            for table, wave in zip(tables, waves, strict=True):
                place = np.clip((level + swing * wave - low) / cell, 0, _CELLS - 1)
                below = place.astype(np.int64)
                on += table[below] + (table[below + 1] - table[below]) * (place - below)
            return on

        return share_on


def r_x_range(offsets: Floats, model: Model, paths: Schedules | None = None) -> Floats:
    """Find r_x in I-Off and its mean in S-On, as (draws, 2), from `offsets` of shape (draws, M).

    This only scales the detector's levels, so a rough swing will do, and all layers count as all to
    all. A switch is not stuck if any point of the scheduled `paths` lets it move.
    docs/statistics.md gives the rule in words.
    """
    (weak, strong), (low, high) = (_ends(model, name, paths or {}) for name in ("K_x", "eta"))
    swing = model.K_theta * _USUAL_R_THETA / math.hypot(1, model.frequencies.median)
    if model.drive == "pulse":  # Its square wave has the mean 1/2.
        low, high, swing = low - model.K_theta / 2, high - model.K_theta / 2, swing * 2 / math.pi
    rising, M, swing = np.sort(offsets), offsets.shape[1], max(swing, 1e-9)
    always, ever = ((rising < level).sum(1) for level in (-high - swing, strong - low + swing))
    resting = _resting(rising, weak * np.arange(M + 1) / M - high, (always + ever) // 2, swing)
    resting = np.maximum(resting, always)

    free = (np.arange(M) >= resting[:, None]) & (np.arange(M) < ever[:, None])
    typical = _median(rising, free)
    edge = typical + _BULK * _median(np.abs(rising - typical), free)
    # With the troughs at that edge, each switch beyond it is on for an arc of the period.
    ceiling = np.arccos(np.clip((rising - edge) / swing - 1, -1, 1)).mean(1) / math.pi
    floor, moves = resting / M, free.any(1)
    # If none can move, the state is named after the majority.
    ceiling = np.where(moves, ceiling, np.where(floor < 0.5, 1, floor))
    return np.stack([np.where(moves | (floor < 0.5), floor, 0), ceiling], 1)


def _ends(model: Model, name: str, paths: Schedules) -> tuple[float, float]:
    """Give the least and the greatest value that a parameter takes during a run."""
    values = paths[name].values if name in paths else [getattr(model, name)]
    return min(values), max(values)


def _resting(rising: Floats, levels: Floats, most: Array, swing: float) -> Array:
    """Count the switches that keep themselves on without a drive, or give 0 if over `most` would.

    Each row of `rising` has a draw's sorted offsets. With m switches on, x rests at `levels[m]`
    less the offset.
    """
    padded = np.pad(rising, ((0, 0), (1, 1)), constant_values=(-math.inf, math.inf))
    last_on, first_off, counts = padded[:, :-1], padded[:, 1:], np.arange(len(levels))
    from_all_off = (first_off >= levels).argmax(1)[:, None]
    in_gap = np.minimum(levels - last_on, first_off - levels) > _CLEARANCE * swing
    rests = ((counts == from_all_off) | in_gap) & (counts <= most[:, None])
    return np.asarray((counts * rests).max(1))


def _median(values: Floats, chosen: Array) -> Floats:
    """Take the lower median of each row's `chosen` values, as a column."""
    rising = np.sort(np.where(chosen, values, values.max(1, keepdims=True)))
    return np.take_along_axis(rising, (chosen.sum(1, keepdims=True) - 1) // 2, 1)
