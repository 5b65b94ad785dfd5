"""Give replicas the offsets of their switches' thresholds."""

import numpy as np

from hybridsim.config.sampling import Purpose, Stream, sample, shuffled, unpaired
from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.model.settings import Draws, Schedules
from hybridsim.theory.thresholds import r_x_range


def offsets_of(seed: int, model: Model, replicas: range) -> Floats | None:
    """Draw them, (R, M). Values that come in order must not follow the lags, or a graph."""
    if not (law := model.eta_offsets):
        return None
    stream = Stream(seed, Purpose.ETA_OFFSETS, model.sizes[1], replicas)
    offsets = sample(law, stream)
    if model.layers:
        return shuffled(offsets, law, stream)
    return unpaired(offsets) if law.comes_in_order and model.phase_lags.comes_in_order else offsets


def with_offsets(
    draws: Draws, offsets: Floats, model: Model, paths: Schedules | None = None
) -> Draws:
    """Add `offsets` to some draws, with the range of r_x that they leave."""
    if not model.unequal:
        return draws._replace(eta_offsets=offsets)
    distinct = offsets if offsets.strides[0] else offsets[:1]
    ranges = np.broadcast_to(r_x_range(distinct, model, paths), (len(offsets), 2))
    return draws._replace(eta_offsets=offsets, r_x_range=ranges)
