"""The range of r_x that unequal thresholds leave.

Some switches may be *stuck* on in I-Off, or off in S-On. The detector's levels, and the theory's
names for the states, are scaled to the range between.
"""

import math
from functools import lru_cache

import numpy as np

from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Model
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Schedules

_USUAL_R_THETA = 0.8
# A gap in the thresholds holds r_x still if its ends are this share of the swing from the level.
_CLEARANCE = 0.05
# The bulk of the thresholds ends so many median deviations above their median.
_BULK = 2
_OFFSETS = 1024  # that stand for a law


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


def free_range(model: Model) -> tuple[float, float]:
    """Do as `r_x_range`, for infinitely many switches."""
    if not (model.unequal and model.eta_offsets):
        return 0.0, 1.0
    ((floor, ceiling),) = r_x_range(_sample(model.eta_offsets), model).tolist()
    return floor, ceiling


@lru_cache(16)
def _sample(offsets: Distribution) -> Floats:
    return offsets.evenly(len(offsets.values or ()) or _OFFSETS)[None]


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
