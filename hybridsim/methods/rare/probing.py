"""The *probe*, which measures whether a replica's ageing has ended.

Some trials run on to four times the settling time, and are scored in every window on the way. A
score that is common enough to count is passed as often in the first windows as in the last, unless
the fluctuations are still changing.
"""

import math

import numpy as np

from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.methods.rare.subsets import random_angles
from hybridsim.methods.rare.trials import Trials
from hybridsim.simulation.point import Point

# In settling times: the early windows begin before the first, and the late ones between the others.
_EARLY_UNTIL, LATE_FROM, LATE_UNTIL = 1.25, 2, 4
_PASSING = 0.1
_AT_ONCE = 8
# Exits come at one phase of the swing. Delays by multiples of this share of a window hide that.
_DELAY = (math.sqrt(5) - 1) / 2
_STREAM = 2**32 - 1  # which no stage of a search reaches


class Probe:
    """The long trials of one replica, which cost about as much as one stage of its search."""

    def __init__(self, point: Point, replica: int) -> None:
        rare = TrialSettings.of(point)
        self.trials = rare.trials
        """The trials in a stage. They may be made fewer before the probe begins."""
        self._key = (point.seed, replica, _STREAM)
        self._early, self._late, windows = (
            math.ceil((until - 1) * rare.settling / rare.window)
            for until in (_EARLY_UNTIL, LATE_FROM, LATE_UNTIL)
        )
        shape = self._batches, _AT_ONCE, max(windows, 2)
        self.checkpoint = np.zeros(1, [("done", "i8"), ("scores", "f4", shape)])
        """All that is needed to go on with the probe, which is kept up to date in place."""

    @property
    def _batches(self) -> int:
        return math.ceil(self.trials / LATE_UNTIL / _AT_ONCE)

    @property
    def progress(self) -> float:
        return int(self.checkpoint["done"][0]) / (self._batches * _AT_ONCE)

    def advance(self, trials: Trials, most: int) -> None:
        """Run up to `most` more of the long trials."""
        done, scores = int(self.checkpoint["done"][0]), self.checkpoint["scores"][0]
        batch, first = divmod(done, _AT_ONCE)
        own = scores[batch, first : first + most]
        angles = random_angles(self._key, range(done, done + len(own)), trials.starts.size)
        angles = trials.starts.paired(angles)
        own[:] = trials.scan(angles, batch * _DELAY % 1, own.shape[1]) if angles.size else np.nan
        self.checkpoint["done"] += len(own)

    def counts(self) -> dict[str, int]:
        """Count the early and the late windows, and those among the top tenth of all."""
        scores, counts = self.checkpoint["scores"][0, : self._batches], {}
        known = scores[~np.isnan(scores)]
        level = np.quantile(known, 1 - _PASSING) if len(known) else math.inf
        ages = {"early": scores[..., : self._early], "late": scores[..., self._late :]}
        for name, own in ages.items():
            counts[f"{name}_windows"] = int(np.sum(~np.isnan(own)))
            counts[f"{name}_passes"] = int(np.sum(own > level))
        return counts
