"""The three states of switches with unequal thresholds, at infinite size and for a large tau.

A switch with the lag β and the offset δ is on while δ < u(φ) + V cos(φ − β), in the terms of
`orbits`. The states are told apart as the default detector does, by their mean r_x.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from hybridsim.config.schema import Detector, Model, periodic_level_between
from hybridsim.model.records import Floats
from hybridsim.theory.locking import Field
from hybridsim.theory.orbits import PHASES, Orbit, ShareOn, stable_orbit
from hybridsim.theory.stuck import r_x_range

# Lags are gathered into so many arcs of the circle, and offsets into cells of the range of x.
_ARCS, _CELLS = 32, 4096
_SHARES = np.linspace(0, 1, 129)  # of K, at which the field is solved
_TOLERANCE, _MOST_ROUNDS, _HALVINGS = 1e-6, 400, 14
_SAME_ORBIT = 1e-3  # in r_x, which those rounds approach slowly near a fold
_APART = 0.06  # in r_x, for two orbits to be two states
_INCOHERENT = 0.3  # A few given frequencies can lock in pairs, and so reach a small r_θ.


class Unequal:
    """Switches with these `lags`, counted from the central one, and `offsets`.

    `field_at` gives the oscillators' field for each coupling.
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
        """Find S-P's mean r_x roughly, between two values. All are shares of the range of r_x."""
        model = self._model
        ((floor, ceiling),), share_on = r_x_range(self._offsets[None], model), self._share_on(model)
        low, high = floor + (ceiling - floor) * np.array([least, most])
        on = self._levels(model)[1]
        orbit = stable_orbit(model, share_on, self._field_at, low, min(high, on), roughly=True)
        orbit = (self._below_highest(share_on, on) if high > on else None) or orbit
        periodic = orbit and np.interp(orbit.r_x, _SHARES, self._field.r_theta) >= _INCOHERENT
        return float((orbit.r_x - floor) / (ceiling - floor)) if orbit and periodic else None

    def _below_highest(self, share_on: ShareOn, least: float) -> Orbit | None:
        """An orbit above the usual level of S-P is S-P all the same, if S-On lies well above it."""
        highest = self._sunk(self._model, share_on, least)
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
        """The means of r_x between which a state is S-P."""
        ((floor, ceiling),), rule = r_x_range(self._offsets[None], model), Detector()
        levels = rule.off_level, periodic_level_between(rule.off_level, rule.on_level)
        return floor + (ceiling - floor) * levels[0], floor + (ceiling - floor) * levels[1]

    def _highest(self, model: Model) -> Orbit | None:
        """k is slow, so an orbit must also be the highest one while k stands still."""
        share_on, least = self._share_on(model), self._levels(model)[1]
        if not (orbit := self._sunk(model, share_on, least)):
            return None
        held = self._sunk(model, share_on, least, orbit.r_x)
        return orbit if held and held.r_x - orbit.r_x < _SAME_ORBIT else None

    def _sunk(
        self, model: Model, share_on: ShareOn, least: float, held: float | None = None
    ) -> Orbit | None:
        """Start with all on. Switches only help each other, so they sink to their highest orbit.

        k/K is `held`, or else follows r_x. There is no orbit if r_x falls below the `least`.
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
        """Tabulate, for each arc of lags, the share of the switches with offsets below each x."""
        reach = 1.01 * self._swings.max() + 0.01 * (1 + model.K_x)
        low, cell = -model.eta - reach, (model.K_x + 2 * reach) / _CELLS
        turns = np.rint(self._lags * (_ARCS / (2 * math.pi))).astype(np.int64) % _ARCS
        arcs = np.unique(turns, return_inverse=True)[1]
        cells = np.clip(np.ceil((self._offsets - low) / cell), 0, _CELLS + 1).astype(np.int64)
        counts = np.bincount(arcs * (_CELLS + 2) + cells, minlength=(arcs.max() + 1) * (_CELLS + 2))
        tables = counts.reshape(-1, _CELLS + 2).cumsum(1) / len(cells)
        angles = np.arctan2(*(np.bincount(arcs, part(self._lags)) for part in (np.sin, np.cos)))
        waves = np.cos(np.arange(PHASES) * (2 * math.pi / PHASES) - angles[:, None])

        def share_on(level: Floats, swing: Floats) -> Floats:
            on = np.zeros(level.shape)
            for table, wave in zip(tables, waves, strict=True):
                place = np.clip((level + swing * wave - low) / cell, 0, _CELLS - 1)
                below = place.astype(np.int64)
                on += table[below] + (table[below + 1] - table[below]) * (place - below)
            return on

        return share_on
