"""Put nodes in one order by their names, across a network's layers and its lists of values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.matrix import LAYERS, Matrix, as_matrix, is_square
from hybridsim.graphs.names import Names, a_few, are_consecutive

KINDS = {"N": "oscillators", "M": "switches"}


class NodeList(NamedTuple):
    """The names that a layer or a list of values has for the oscillators or for the switches."""

    title: str  # what messages call the layer or the list
    symbol: str  # N for oscillators, and M for switches
    names: Names | None
    whole: bool = True  # whether it must name every node


class NodeOrder:
    """The order of the oscillators, or of the switches: that of the first list to name them all."""

    def __init__(self, node_lists: list[NodeList]) -> None:
        named = {own.title: own.names for own in node_lists if own.names is not None}
        self.by_name = _compared(named)
        self.names = max(self.by_name.values(), key=len, default=None)
        for own in self.by_name.values():
            if self.names is not None and len(new := _lacking(self.names, own)):
                self.names = np.concatenate(_alike(self.names, new))

    def places(self, title: str) -> Any:
        """Give the place of each node of the list `title`, or None if none has to move."""
        if self.names is None or (own := self.by_name.get(title)) is None:
            return None
        names, own = _alike(self.names, own)
        if np.array_equal(names, own):
            return None
        order = np.argsort(names)
        return order[np.searchsorted(names, own, sorter=order)]


class Alignment:
    """Reorders the matrices of `layers`, and `lists` of values, so that a name is one node."""

    def __init__(self, layers: Mapping[str, Matrix], lists: tuple[NodeList, ...] = ()) -> None:
        self._layers, self._lists = layers, lists
        self.orders = {symbol: NodeOrder(self._node_lists(symbol, "names")) for symbol in KINDS}

    @cached_property
    def matrices(self) -> dict[str, Matrix]:
        return {layer: self._aligned(layer, matrix) for layer, matrix in self._layers.items()}

    def check(self, sizes: Mapping[str, object] = {}) -> list[str]:
        """Raise `InputError` if names do not match, and give notes on what is matched by place.

        The layers drive and feedback may leave out nodes. Another layer may do so only if `sizes`,
        the N and M of the config, count those nodes in.
        """
        notes, lists = [], {own.title for own in self._lists}
        for symbol, word in KINDS.items():
            kind = NodeOrder(node_lists := self._node_lists(symbol, "given_names"))
            if kind.names is None:
                continue
            confirmed = sizes.get(symbol) == len(kind.names)
            longest = max(kind.by_name, key=lambda title: len(kind.by_name[title]))
            for own in (own for own in node_lists if own.title in kind.by_name):
                if own.title in lists:
                    _refuse_if_short(own.title, kind.by_name, word)
                elif not confirmed and (own.whole or own.title == longest):
                    lone = f" If they have no edge there, set {symbol} to count them in."
                    _refuse_if_short(own.title, kind.by_name, word, lone)
            if not are_consecutive(kind.names):
                notes += [
                    f"{own.title} does not name its {word} as {longest} does, so they are taken "
                    f"in that one's order: {a_few(kind.names)}."
                    for own in node_lists
                    if own.title not in kind.by_name
                ]
        return notes

    def _node_lists(self, symbol: str, which: str) -> list[NodeList]:
        layers = (
            NodeList(_title(layer), symbol, getattr(matrix, which)[axis], is_square(layer))
            for layer, matrix in self._layers.items()
            if (axis := LAYERS[layer].find(symbol)) >= 0
        )
        return [*layers, *(own for own in self._lists if own.symbol == symbol)]

    def _aligned(self, layer: str, matrix: Matrix) -> Matrix:
        from scipy import sparse

        kinds = [self.orders[symbol] for symbol in LAYERS[layer]]
        places = [kind.places(_title(layer)) for kind in kinds]
        if all(own is None for own in places):
            return matrix
        edges = matrix.weights.tocoo()
        ends, shape, names = [edges.row, edges.col], list(matrix.shape), list(matrix.given_names)
        for axis, (kind, own) in enumerate(zip(kinds, places, strict=True)):
            if own is not None and kind.names is not None:
                ends[axis], shape[axis], names[axis] = own[ends[axis]], len(kind.names), kind.names
        moved = sparse.coo_array((edges.data, tuple(ends)), tuple(shape))
        return as_matrix(layer, moved, (names[0], names[1]))


def _title(layer: str) -> str:
    return f"the layer {layer}"


def _compared(named: dict[str, Names]) -> dict[str, Names]:
    """Keep the lists to be matched by name. Consecutive numbers are mostly places instead."""
    counted = {title: own for title, own in named.items() if are_consecutive(own)}
    if len(counted) == len(named):
        equal = len(set(map(len, named.values()))) == 1
        return dict(list(named.items())[:1]) if equal else named
    others = [own for title, own in named.items() if title not in counted]
    return {
        title: own
        for title, own in named.items()
        if title not in counted or any(len(_lacking(other, own)) < len(own) for other in others)
    }


def _refuse_if_short(title: str, named: dict[str, Names], word: str, remedy: str = "") -> None:
    for other, names in named.items():
        if len(lacking := _lacking(named[title], names)):
            cause = f"{other} has {word} that {title} lacks: {a_few(lacking)}."
            if len(extra := _lacking(names, named[title])):
                raise InputError(f"{cause} And it lacks {a_few(extra)}. Make the names agree.")
            raise InputError(f"{cause} Make the names agree.{remedy}")


def _lacking(names: Names, wanted: Names) -> Names:
    ours, theirs = _alike(names, wanted)
    return wanted[:0] if np.array_equal(ours, theirs) else wanted[~np.isin(theirs, ours)]


def _alike(one: Names, other: Names) -> tuple[Names, Names]:
    same = one.dtype.kind == other.dtype.kind
    return (one, other) if same else (one.astype(str), other.astype(str))
