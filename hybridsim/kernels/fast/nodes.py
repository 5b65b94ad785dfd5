"""Stand in for a core of oscillators with sixteen of them.

Locked oscillators forget their starts, and z is then a smooth function of the frequency. The
polynomial through the nodes gives it for all of the core, and so the core's sum is a weighted sum
over the nodes. The polynomial is in Newton's form, Σ c_j p_j(a) with p_j = Π_{i<j} (a − a_i). Node
j is the oscillator at which |p_j| is largest (Leja's rule), which keeps the weights small.
"""

import numpy as np

from hybridsim.kernels.fast.layout import LEAST_WEIGHT
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import squared
from hybridsim.kernels.oscillators import phasors
from hybridsim.kernels.simd import (
    SINGLE_LANES,
    Vector,
    first,
    greatest,
    join,
    load,
    magnitude,
    single,
    sqrt,
    store,
    total,
    totals,
    where,
)
from hybridsim.model.records import Array, Records

_ALL, _LAST = 2**SINGLE_LANES - 1, SINGLE_LANES - 1


def every_phasor(core: Record, blocks: Records) -> Array:
    """Give Python a real multiple of each oscillator's z, as `interpolate` would find it."""
    zeta, a = blocks["zeta"].astype(float), blocks["a"].astype(float)
    z = (zeta[:, 0] + 1j * zeta[:, 1]) ** 2
    if core["start"] == 0:
        coefficients, members = (
            core["differences"] @ (z[0] / np.abs(z[0])),
            slice(core["stop"], None),
        )
        z[members] = 0
        for coefficient, node in zip(coefficients[::-1], a[0, ::-1], strict=True):
            z[members] = z[members] * (a[members] - node) * core["scale"] + coefficient
    return np.asarray(z[1:].ravel())


@kernel
def choose(core: Record, blocks: Records, extras: Records, start: int) -> None:
    """Fill block 0 with nodes for the blocks from `start` on.

    With fewer than sixteen distinct frequencies this gives NaN, which `fits` turns down.
    """
    nodes, moments = blocks[0], core.coefficients[0]
    core.scale = 2 / abs(blocks[start].a[0])
    for b in range(start, len(blocks)):
        store(extras[b].scratch, single(1.0))
    block, i = start, 0
    for j in range(SINGLE_LANES):
        nodes.a[j], core.heights[j] = blocks[block].a[i], extras[block].scratch[i]
        nodes.zeta[0, j], nodes.zeta[1, j] = blocks[block].zeta[0, i], blocks[block].zeta[1, i]
        node, scale = single(nodes.a[j]), single(core.scale)
        moment, largest, found_in = single(0.0), single(0.0), single(start)
        at = found_in
        for b in range(start, len(blocks)):
            p = load(extras[b].scratch)
            moment = moment + load(blocks[b].weight) * p
            p = p * ((load(blocks[b].a) - node) * scale)
            store(extras[b].scratch, p)
            larger = magnitude(p) > largest
            largest, found_in = where(larger, magnitude(p), largest), where(larger, at, found_in)
            at = at + 1.0
        moments[j] = total(moment)
        i = first(~(largest < greatest(largest)))  # Some lane is the greatest, even with NaN.
        store(extras[0].scratch, found_in)
        block = int(extras[0].scratch[i])
    product, weight = single(1.0), single(0.0)
    for j in range(SINGLE_LANES):
        product = product * where(1 << j, 1.0, (load(nodes.a) - nodes.a[j]) * core.scale)
        row = where((2 << j) - 1, 1 / product, 0.0)
        store(core.differences[j], row)
        weight = weight + moments[j] * row
    store(nodes.weight, where(magnitude(weight) < LEAST_WEIGHT, LEAST_WEIGHT, weight))
    store(extras[0].count, 0.5 * weight)


@kernel
def fits(core: Record, blocks: Records, start: int, tolerance: float) -> bool:
    """Whether the polynomial gives every z from block `start` on to within `tolerance`."""
    _expand(core, blocks[0])
    for b in range(start, len(blocks)):
        error = _value(core, blocks[0], load(blocks[b].a)) - phasors(blocks[b])
        if (squared(error) < tolerance * tolerance) != _ALL:
            return False
    return True


@kernel
def interpolate(core: Record, blocks: Records) -> None:
    """Give every oscillator of the core its phase from the polynomial."""
    _expand(core, blocks[0])
    for b in range(core.stop, len(blocks)):
        z = _value(core, blocks[0], load(blocks[b].a))
        # Both (|z| + x, y) and (y, |z| − x) lie at half of z's angle. Take the longer.
        right, long = z.real > 0.0, sqrt(squared(z)) + magnitude(z.real)
        store(blocks[b].zeta, join(where(right, long, z.imag), where(right, z.imag, long)))


@inlined
def roughness(core: Record, nodes: Record) -> float:
    """The squared size of the polynomial's last two terms, which shows its error."""
    z, terms = phasors(nodes), 0.0
    for j in (_LAST - 1, _LAST):
        term = z * (load(core.differences[j]) * core.heights[j])
        terms += total(term.real) ** 2 + total(term.imag) ** 2
    return terms


@kernel
def _expand(core: Record, nodes: Record) -> None:
    store(core.coefficients, phasors(nodes))
    for part in range(2):
        values = load(core.coefficients[part])
        for j in range(SINGLE_LANES):
            store(core.products[j], load(core.differences[j]) * values)
        store(core.coefficients[part], totals(core.products))


@inlined
def _value(core: Record, nodes: Record, a: Vector) -> Vector:
    c = core.coefficients
    z = join(single(c[0, _LAST]), single(c[1, _LAST]))
    for j in range(_LAST - 1, -1, -1):
        z = z * ((a - nodes.a[j]) * core.scale) + join(single(c[0, j]), single(c[1, j]))
    return z
