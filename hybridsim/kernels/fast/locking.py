"""Decide which of a replica's oscillators form its core, from that replica's state alone.

The field only suggests a size. A core is formed if the nodes' polynomial is seen to give every
member's z, and it is broken up as soon as that polynomial roughens, which it does well before the
outermost member slips.
"""

import math

from hybridsim.kernels.fast import nodes
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.step_matrix import UNIT
from hybridsim.model.records import Records

WATCH_EVERY = 16
"""Steps between looks at the roughness. At a safe step, the phases part by under 6 rad in these."""

# The error allowed in a member's z when a core is formed.
_TOLERANCE = 2e-4
# A roughness shifts Z by about a 25th of itself. Its limit goes as 1/√N, like Z's fluctuations,
# from the first size to the second, where rounding would take over.
_ROUGHEST, _SIZES = 4e-4, (100, 100_000)
# A steady core of this reach has an eighth of that limit. Each step down divides it by e.
_WIDEST_REACH, _STEP_DOWN = 0.875, 0.031
# A core's reach falls back after a failure, and recovers a little at each review.
_RETREAT, _RECOVERY = 0.9, 0.005
# Up to this |G|, a locked oscillator has no drift to be added.
_STRONGEST_PULL = 0.5
# Forming a core costs some tens of steps, so it has to save this share of the blocks.
_LEAST_GAIN = 1 / 16


@kernel
def begin(core: Record, blocks: Records, extras: Records, pull: float, N: int) -> None:
    """Form a core at once if the start allows it. `pull` is |G|."""
    stricter = min(max(N, _SIZES[0]), _SIZES[1]) / _SIZES[0]
    core.roughest = _ROUGHEST**2 / stricter
    core.widest_reach = _WIDEST_REACH - _STEP_DOWN * math.log(stricter) / 2
    core.start, core.stop, core.reach = 1, len(blocks), core.widest_reach
    _form(core, blocks, extras, pull)
    core.reach = core.widest_reach


@inlined
def watch(core: Record, blocks: Records, extras: Records, pull: float) -> None:
    """Make the core smaller if its polynomial has roughened."""
    if core.start == 0 and not nodes.roughness(core, blocks[0]) < core.roughest:
        _retreat(core, blocks[core.stop], pull)
        _form(core, blocks, extras, pull)


@kernel
def review(core: Record, blocks: Records, extras: Records, pull: float) -> None:
    """Form a core, or a larger one, if that promises to pay."""
    core.reach = min(core.reach + _RECOVERY, core.widest_reach)
    stepped = core.stop - core.start
    if _innermost(core, blocks, pull) <= stepped - max(1.0, _LEAST_GAIN * stepped):
        _form(core, blocks, extras, pull)


@kernel
def _form(core: Record, blocks: Records, extras: Records, pull: float) -> None:
    if core.start == 0:
        nodes.interpolate(core, blocks)
    core.start, core.stop = 1, len(blocks)
    for _ in range(2):
        stop = _innermost(core, blocks, pull)
        if stop > len(blocks) - 2:
            return
        nodes.choose(core, blocks, extras, stop)
        smooth = nodes.roughness(core, blocks[0]) < core.roughest / 4
        if smooth and nodes.fits(core, blocks, stop, _TOLERANCE):
            core.start, core.stop = 0, stop
            return
        _retreat(core, blocks[stop], pull)


@inlined
def _innermost(core: Record, blocks: Records, pull: float) -> int:
    """The first block that lies within the core's reach. An oscillator locks where |a| < |G|."""
    edge = core.reach * min(pull, _STRONGEST_PULL) / UNIT
    low, high = 1, len(blocks)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if abs(blocks[middle].a[0]) < edge else (middle + 1, high)
    return low


@inlined
def _retreat(core: Record, outermost: Record, pull: float) -> None:
    reached = abs(outermost.a[0]) * UNIT / min(pull, _STRONGEST_PULL)
    core.reach = min(core.reach, _RETREAT * reached)
