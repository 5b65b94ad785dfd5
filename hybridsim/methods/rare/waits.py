"""The ordinary runs of one replica's draw, which show what its search cannot.

A search sees only the trials that outlast the settling time, and only their rate at that age. So a
few runs are simply watched until then. Where the rate may go on changing, they are watched for
far longer, which small systems can afford.
"""

import math
from functools import lru_cache

import numpy as np

from hybridsim.config.schema import Model
from hybridsim.methods.rare.settings import (
    TrialSettings,
    has_close_pairs,
    has_swinging_k,
    is_chaotic,
    starts_paired,
)
from hybridsim.methods.rare.subsets import random_angles
from hybridsim.methods.rare.trials import Trials
from hybridsim.model.records import RUNS, Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.ageing import Ageing

# With fewer drifting oscillators, benchmarks/intervals.py finds searches to give too short a life.
_ENOUGH_DRIFTING = 64
_LONG_WATCH, _FIRST_WATCH, _GROWTH = 40_000.0, 625.0, 4
_AT_ONCE = 8
_STREAM = 2**32 - 2  # which no stage of a search reaches


def watch_of(point: Point) -> float:
    """Give the age until which a point's ordinary runs are watched."""
    return max(TrialSettings.of(point).settling, _LONG_WATCH * is_hard_to_search(point))


def runs_of(point: Point) -> int:
    """Count a replica's ordinary runs.

    Where draws differ by decades, a few runs of each will do. Each is then stored repeatedly.
    """
    return _AT_ONCE if point.disordered else RUNS


def is_hard_to_search(point: Point) -> bool:
    """Whether a search alone may be off, or give only a bound."""
    case = point.case
    ageing = may_resonate(point.model, point.state) or has_young_pairs(point)
    return ageing or has_swinging_k(case) or is_chaotic(case)


def has_young_pairs(point: Point, paired: bool = True) -> bool:
    """Whether close pairs begin a trial uncorrelated, even if `paired` wherever they can be."""
    is_aged = paired and starts_paired(point.case)
    return has_close_pairs(point.case) and _is_unmixed(point.model, point.state) and not is_aged


@lru_cache(4096)
def may_resonate(model: Model, state: str) -> bool:
    """Whether the rate of a draw goes on falling with age, as that of a few drifters does."""
    if not _is_unmixed(model, state):
        return False
    law = model.frequencies
    in_mirror_pairs = law.sampling == "quantile" and law.scale > 0 and not law.values
    return in_mirror_pairs or Ageing(model, state).drifting < _ENOUGH_DRIFTING


def _is_unmixed(model: Model, state: str) -> bool:
    """Whether synchronised oscillators remember their start, as without noise or a graph."""
    return not (model.noise or model.oscillator_graph or state == "I-Off")


class Waits:
    """The ordinary runs of one replica, under way."""

    def __init__(self, point: Point, replica: int) -> None:
        self._key, self.watch = (point.seed, replica, _STREAM), watch_of(point)
        self._copies = RUNS // runs_of(point)
        self.stays: Floats = np.full(RUNS, math.nan)
        """The age at which each run left the state: 0 if it never was in it, or infinity."""

    @property
    def finished(self) -> bool:
        return not np.isnan(self.stays[-1])

    def advance(self, trials: Trials) -> None:
        """Make a few more runs. Short ones are tried first, in case all of them leave soon."""
        done, watch = np.count_nonzero(~np.isnan(self.stays)), min(_FIRST_WATCH, self.watch)
        angles = random_angles(self._key, range(done, done + _AT_ONCE), trials.starts.size)
        while np.isinf(stays := trials.stays(angles, watch)).any() and watch < self.watch:
            watch = min(_GROWTH * watch, self.watch)
        self.stays[done : done + _AT_ONCE * self._copies] = np.tile(stays, self._copies)
