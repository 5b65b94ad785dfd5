"""On the fast path, let sixteen *nodes* stand in for a replica's *core* of locked oscillators.

Locked oscillators forget their starts, and z is then a smooth function of the frequency. The
polynomial through the nodes gives it for all of the core, and so the core's sum is a weighted sum
over the nodes. The polynomial is in Newton's form, Σ c_j p_j(a) with p_j = Π_{i<j} (a − a_i). Node
j is the oscillator at which |p_j| is largest (Leja's rule), which keeps the weights small.

The field only suggests a size for the core. One is formed if the polynomial is seen to give every
member's z, and it is broken up as soon as the polynomial roughens, which it does well before the
outermost member slips. All this depends on the replica's own state alone.
"""

import math

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels.all_to_all.oscillators import phasors
from hybridsim.kernels.jit import Record, compiled, inlined, merged
from hybridsim.kernels.simd import Vector, fused, get, join, load, magnitude, single, store, where
from hybridsim.kernels.step_matrix import UNIT
from hybridsim.model.records import Array, Records

CORE = np.dtype(
    [
        ("differences", "f4", (16, 16)),  # row j gives the jth divided difference over the nodes
        ("heights", simd.SINGLE),  # Newton's jth polynomial at node j, where it is largest
        ("products", simd.SINGLE, (simd.SINGLE_LANES,)),  # This and the next are scratch.
        ("coefficients", simd.SINGLE_COMPLEX),
        ("start", "i8"),  # The blocks from `start`, which is 0 or 1, up to `stop` are stepped.
        ("stop", "i8"),
        ("scale", "f8"),  # takes the core's values of `a` into [−2, 2]
        ("reach", "f8"),  # the share of the locking range that a new core may take up
        ("widest_reach", "f8"),
        ("roughest", "f8"),  # the squared roughness that ends a core
        ("padding", "f8", (2,)),  # to whole vectors
    ]
)

LEAST_WEIGHT = 1e-10
"""A block's `weight` also sets the size of ζ, whose square must not underflow."""

WATCH_EVERY = 16
"""Steps between looks at the roughness. At a safe step, the phases part by 10 rad at most."""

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
_ALL, _LAST = 2**simd.SINGLE_LANES - 1, simd.SINGLE_LANES - 1


@compiled
def begin(core: Record, blocks: Records, extras: Records, pull: float, N: int) -> None:
    """Form a core at once if the start allows it. `pull` is |G|."""
    stricter = min(max(N, _SIZES[0]), _SIZES[1]) / _SIZES[0]
    core.roughest = _ROUGHEST * _ROUGHEST / stricter
    core.widest_reach = _WIDEST_REACH - _STEP_DOWN * math.log(stricter) / 2
    core.start, core.stop, core.reach = 1, len(blocks), core.widest_reach
    _form(core, blocks, extras, pull)
    core.reach = core.widest_reach


@merged
def watch(core: Record, blocks: Records, extras: Records, pull: float) -> None:
    """Make the core smaller if its polynomial has roughened."""
    if core.start == 0 and not _roughness(core, blocks[0]) < core.roughest:
        _retreat(core, blocks[core.stop], pull)
        _form(core, blocks, extras, pull)


@compiled
def review(core: Record, blocks: Records, extras: Records, pull: float) -> None:
    """Form a core, or a larger one, if that promises to pay."""
    core.reach = min(core.reach + _RECOVERY, core.widest_reach)
    stepped = core.stop - core.start
    if _innermost(core, blocks, pull) <= stepped - max(1.0, _LEAST_GAIN * stepped):
        _form(core, blocks, extras, pull)


@compiled
def _form(core: Record, blocks: Records, extras: Records, pull: float) -> None:
    """Break up any core, and form the largest that the reach and the polynomial allow."""
    if core.start == 0:
        _interpolate(core, blocks)
    core.start, core.stop = 1, len(blocks)
    for _ in range(2):
        stop = _innermost(core, blocks, pull)
        if stop > len(blocks) - 2:
            return
        _choose(core, blocks, extras, stop)
        smooth = _roughness(core, blocks[0]) < core.roughest / 4
        if smooth and _fits(core, blocks, stop, _TOLERANCE):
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
    """Shorten the reach, after a core that began at the block `outermost` has failed."""
    reached = abs(outermost.a[0]) * UNIT / min(pull, _STRONGEST_PULL)
    core.reach = min(core.reach, _RETREAT * reached)


def every_phasor(core: Record, blocks: Records) -> Array:
    """Give Python a real multiple of each oscillator's z, with the core's from its polynomial."""
    zeta, a = blocks["zeta"].astype(float), blocks["a"].astype(float)
    z = (zeta[:, 0] + 1j * zeta[:, 1]) ** 2
    if core["start"] == 0:
        coefficients = core["differences"] @ (z[0] / np.abs(z[0]))
        members = slice(core["stop"], None)
        z[members] = 0
        for coefficient, node in zip(coefficients[::-1], a[0, ::-1], strict=True):
            z[members] = z[members] * (a[members] - node) * core["scale"] + coefficient
    return np.asarray(z[1:].ravel())


@compiled
def _choose(core: Record, blocks: Records, extras: Records, start: int) -> None:
    """Fill block 0 with nodes for the blocks from `start` on.

    With fewer than sixteen distinct frequencies this gives NaN, which `_fits` turns down.
    """
    nodes, moments = blocks[0], core.coefficients[0]
    core.scale = 2 / abs(blocks[start].a[0])
    for b in range(start, len(blocks)):
        store(extras[b].scratch, 1.0)
    block, i = start, 0
    for j in range(simd.SINGLE_LANES):
        nodes.a[j], core.heights[j] = blocks[block].a[i], extras[block].scratch[i]
        simd.put(nodes.zeta, j, get(blocks[block].zeta, i))
        node, scale = single(nodes.a[j]), single(core.scale)
        moment, largest, found_in = single(0.0), single(0.0), single(start)
        at = found_in
        for b in range(start, len(blocks)):
            p = load(extras[b].scratch)
            moment = fused(load(blocks[b].weight), p, moment)
            p = p * ((load(blocks[b].a) - node) * scale)
            store(extras[b].scratch, p)
            larger = magnitude(p) > largest
            largest, found_in = where(larger, magnitude(p), largest), where(larger, at, found_in)
            at = at + 1.0
        moments[j] = simd.total(moment)
        i = simd.first(~(largest < simd.greatest(largest)))  # Even NaN leaves some lane.
        block = int(simd.in_lane(found_in, i))
    product, weight = single(1.0), single(0.0)
    for j in range(simd.SINGLE_LANES):
        product = product * where(1 << j, 1.0, (load(nodes.a) - nodes.a[j]) * core.scale)
        row = where((2 << j) - 1, 1 / product, 0.0)
        store(core.differences[j], row)
        weight = fused(moments[j], row, weight)
    store(nodes.weight, where(magnitude(weight) < LEAST_WEIGHT, LEAST_WEIGHT, weight))
    store(extras[0].count, 0.5 * weight)


@compiled
def _fits(core: Record, blocks: Records, start: int, tolerance: float) -> bool:
    """Whether the polynomial gives every z from block `start` on to within `tolerance`."""
    _expand(core, blocks[0])
    for b in range(start, len(blocks)):
        error = _value(core, blocks[0], load(blocks[b].a)) - phasors(blocks[b])
        if (simd.squared(error) < tolerance * tolerance) != _ALL:
            return False
    return True


@compiled
def _interpolate(core: Record, blocks: Records) -> None:
    """Give every oscillator of the core its phase from the polynomial."""
    _expand(core, blocks[0])
    for b in range(core.stop, len(blocks)):
        z = _value(core, blocks[0], load(blocks[b].a))
        # Both (|z| + x, y) and (y, |z| − x) lie at half of z's angle. Take the longer.
        right, long = z.real > 0.0, simd.sqrt(simd.squared(z)) + magnitude(z.real)
        store(blocks[b].zeta, join(where(right, long, z.imag), where(right, z.imag, long)))


@inlined
def _roughness(core: Record, nodes: Record) -> float:
    """The squared size of the polynomial's last two terms, which shows its error."""
    z, terms = phasors(nodes), 0.0
    for j in (_LAST - 1, _LAST):
        terms += simd.squared(simd.total(z * (load(core.differences[j]) * core.heights[j])))
    return terms


@compiled
def _expand(core: Record, nodes: Record) -> None:
    """Work out the coefficients of the polynomial through the nodes."""
    store(core.coefficients, phasors(nodes))
    for component in range(2):
        values = load(core.coefficients[component])
        for j in range(simd.SINGLE_LANES):
            store(core.products[j], load(core.differences[j]) * values)
        store(core.coefficients[component], simd.totals(core.products))


@inlined
def _value(core: Record, nodes: Record, a: Vector) -> Vector:
    """Evaluate the polynomial at each of these values of a."""
    z = single(get(core.coefficients, _LAST))
    for j in range(_LAST - 1, -1, -1):
        z = fused(z, (a - nodes.a[j]) * core.scale, get(core.coefficients, j))
    return z
