"""The margins of a replica's draw and of its peers, by which `analysis.strata` weighs the draws."""

import math

import numpy as np

from hybridsim.config.distributions import Purpose, Stream, sample
from hybridsim.methods.rare.settings import is_ranked
from hybridsim.model.records import PEERS, Floats
from hybridsim.simulation.all_to_all import compiled_phasors
from hybridsim.simulation.point import Point
from hybridsim.theory.drifters import Drifters
from hybridsim.theory.steady import steady_state
from hybridsim.theory.synchrony import Field, steady_field

_FIRST_PEER = 2**41  # No point has so many replicas, and no pilot's come so far.


def margins(point: Point, replica: int) -> dict[str, object]:
    """Give the columns of `draws` that hold the margins, which are NaN where they say little."""
    if not is_ranked(point.case):
        return {"margin": math.nan, "peers": math.nan}
    first = _FIRST_PEER + PEERS * replica
    own, peers = range(replica, replica + 1), range(first, first + PEERS)
    return {"margin": _of_draws(point, own)[0], "peers": _of_draws(point, peers)}


def _of_draws(point: Point, replicas: range) -> Floats:
    """Find each draw's margin, in standard deviations of its own fluctuations."""
    model, k = point.model, steady_state(point.model, point.state).field_k
    stream = Stream(point.seed, Purpose.FREQUENCIES, model.sizes[0], replicas)
    omega = sample(model.frequencies, stream)
    solved = steady_field(omega, np.full(len(omega), k), compiled_phasors())
    fields = map(Field._make, np.transpose(solved)[..., None])
    return np.array([Drifters(model, k, *draw).height for draw in zip(omega, fields, strict=True)])
