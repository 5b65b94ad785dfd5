"""Which node has which number, and which are oscillators and which switches."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.decoding import UNDECODED
from hybridsim.graphs.matrix import LAYERS, Naming, check_size
from hybridsim.graphs.names import (
    LARGEST_EXACT,
    Names,
    as_whole,
    numbers_if_possible,
    own_order,
    spelled,
)
from hybridsim.graphs.reading import Listing, Nodes, Reading

Numbers = NDArray[Any]


class Placed(NamedTuple):
    """The row and the column of each edge that is `kept`."""

    rows: Numbers
    columns: Numbers
    shape: tuple[int, int]
    names: Naming
    one_kind: bool = False  # whether rows and columns are the same nodes
    kept: Any = slice(None)


def placed(listing: Listing, reading: Reading) -> Placed:
    if listing.nodes is None:
        return _of_list(listing, reading)
    every = np.ones(listing.nodes.size, bool)
    if reading.is_square or (acted_on := _acted_on(listing, listing.nodes, reading)) is None:
        numbers, names = _declared(listing.nodes, every)
        ends, size = (numbers[listing.targets], numbers[listing.sources]), len(every)
        return Placed(*ends, (size, size), (names, names), one_kind=True)
    return _between_kinds(listing, listing.nodes, acted_on, reading)


def _declared(nodes: Nodes, chosen: Numbers) -> tuple[Numbers, Names | None]:
    """Number the `chosen` nodes. They keep the file's order, unless their names are numbers."""
    places, numbers = np.flatnonzero(chosen), np.zeros(nodes.size, int)
    names = None if nodes.names is None else numbers_if_possible(nodes.names[places])
    if names is not None:
        places, names = places[order := own_order(names)], names[order]
    numbers[places] = np.arange(len(places))
    return numbers, names


def _acted_on(listing: Listing, nodes: Nodes, reading: Reading) -> Numbers | None:
    """Tell the two kinds apart by their marks, or by the edges. None makes each node both."""
    if nodes.is_switch is not None:
        return nodes.is_switch if reading.layer == "drive" else ~nodes.is_switch
    acts, acted_on = (
        np.bincount(own, minlength=nodes.size) > 0 for own in (listing.sources, listing.targets)
    )
    if nodes.size in reading.sizes:
        return None
    if (acts != acted_on).all() and not np.any(listing.two_way):
        return acted_on
    reading.account.note(
        f"each of its {nodes.size} nodes is taken as both an oscillator and a switch. For two "
        "kinds, give oscillators the attribute `bipartite` = 0, and switches 1."
    )
    return None


def _between_kinds(listing: Listing, nodes: Nodes, acted_on: Numbers, reading: Reading) -> Placed:
    turned = acted_on[listing.sources] & (False if listing.two_way is None else listing.two_way)
    sources = np.where(turned, listing.targets, listing.sources)
    targets = np.where(turned, listing.sources, listing.targets)
    kept = acted_on[targets] & ~acted_on[sources]
    way = ["an oscillator", "a switch"][:: 1 if reading.layer == "drive" else -1]
    if acted_on.all() or not acted_on.any() or (len(kept) and not kept.any()):
        raise InputError(
            f"no edge runs from {way[0]} to {way[1]}, as those of {reading.layer} do. Reverse the "
            "edges, or correct the attribute `bipartite`: 0 for oscillators, and 1 for switches."
        )
    if not kept.all():
        reading.account.skip(f"{np.sum(~kept):,} edges that do not run from {way[0]} to {way[1]}")
    (rows, above), (columns, beside) = _declared(nodes, acted_on), _declared(nodes, ~acted_on)
    shape = int(acted_on.sum()), int((~acted_on).sum())
    return Placed(rows[targets[kept]], columns[sources[kept]], shape, (above, beside), kept=kept)


def _of_list(listing: Listing, reading: Reading) -> Placed:
    """The nodes are the names that occur, in sorted order."""
    symbols, sizes, edges = LAYERS[reading.layer], reading.sizes, len(listing.sources)
    if reading.is_square:
        lone = [np.array(listing.lone)] if listing.lone else []
        ends = np.concatenate([listing.targets, listing.sources, *lone])
        numbers, names = _numbered(ends, symbols[0], sizes[0], reading)
        rows, columns, size = numbers[:edges], numbers[edges : 2 * edges], len(names)
        return Placed(rows, columns, (size, size), (names, names), one_kind=True)
    if lone_names := set(listing.lone) - {*listing.sources.tolist(), *listing.targets.tolist()}:
        reading.account.skip(f"{len(lone_names):,} nodes that have no edge to tell their kind")
    rows, above = _numbered(listing.targets, symbols[0], sizes[0], reading)
    columns, beside = _numbered(listing.sources, symbols[1], sizes[1], reading)
    return Placed(rows, columns, (len(above), len(beside)), (above, beside))


def _numbered(
    cells: Names, symbol: str, size: int | None, reading: Reading
) -> tuple[Numbers, Names]:
    """Give each cell's number from 0, and the nodes' names. The config says there are `size`."""
    if (whole := as_whole(cells)) is None:
        return _numbered_words(cells, reading)
    distinct, numbers = np.unique(whole, return_inverse=True)
    low, high, first = int(distinct[0]), int(distinct[-1]), reading.first
    if first is None and size is not None and size > len(distinct) and low >= 0 and high <= size:
        if low > 0 and high < size:
            raise InputError(
                f"its nodes run from {low} to {high}, and {symbol} is {size}, so some have no "
                "edge. Set `first` to 0 or 1, to say where the numbering starts."
            )
        first = min(low, 1)
    if first is None:
        if size is None and (missing := high - min(low, 1) + 1 - len(distinct)) > 0:
            reading.account.warn(
                f"{missing:,} of the numbers up to {high} are unused, and the {len(distinct):,} "
                f"that occur are taken as the nodes. Set {symbol} to {len(distinct)} to confirm "
                f"that, or `first: {max(0, min(low, 1))}` to keep the others as lone nodes."
            )
        return numbers, distinct
    if low < first:
        raise InputError(f"it has a node {low}, but `first` is {first}. Correct one of them.")
    check_size("it", count := max(size or 0, high - first + 1), 0)
    return whole - first, first + np.arange(count)


def _numbered_words(cells: Names, reading: Reading) -> tuple[Numbers, Names]:
    if cells.dtype.kind != "U":
        odd = cells[~(np.abs(cells) < LARGEST_EXACT) | (cells != np.round(cells))]
        raise InputError(
            f"{odd[0]:g} is not the number of a node. Give whole numbers or names, or set "
            "`format: matrix` if this is a matrix."
        )
    if reading.first is not None:
        raise InputError("`first` is set, but some nodes are not whole numbers. Remove that key.")
    distinct, numbers = np.unique(cells, return_inverse=True)
    _check_words(distinct, np.bincount(numbers))
    marked = distinct[np.char.find(distinct, " #") > 0].tolist()
    if doubtful := [name for name in marked[:100] if name.partition(" #")[0].strip() in distinct]:
        reading.account.warn(
            f"{quoted(doubtful[0])} is taken for a name. If it ends in a remark, give that a line."
        )
    places: dict[str, int] = {}
    merged = [places.setdefault(spelled(name), len(places)) for name in distinct.tolist()]
    return np.array(merged)[numbers], np.array(list(places))


def _check_words(names: Names, counts: Numbers) -> None:
    """A few words among numbers are a second header, a total or a slip, and not nodes."""
    if len(unread := names[np.char.find(names, UNDECODED) >= 0]):
        raise InputError(
            f"the name {quoted(unread[0])} holds an unknown character. Correct it, and save the "
            "file as UTF-8."
        )
    words = ~np.char.isdigit(names)
    if 0 < counts[words].sum() < counts.sum() / 2:
        raise InputError(
            f"most nodes are numbers, but one is {quoted(names[words][0])}. Correct it, or put # "
            "before its line."
        )
