"""Make a layer's matrix of what any source gave, and settle its direction and its repeats."""

from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.matrix import Matrix, as_matrix, check_layer, check_size
from hybridsim.graphs.names import Names, a_few
from hybridsim.graphs.order import placed
from hybridsim.graphs.reading import Listing, Reading, Weights
from hybridsim.graphs.weights import weights_of

_ONE_WAY = "no edge is listed in both directions, and `a b` is read as a acting on b only"


def assembled(found: Listing | Weights, reading: Reading) -> Matrix:
    """Raises `InputError`, and closes the reading's account."""
    is_list = isinstance(found, Listing) and found.nodes is None
    if not is_list and (reading.first is not None or reading.format in ("edges", "sif")):
        key = "format" if reading.first is None else "first"
        raise InputError(f"it is not an edge list, so `{key}` does not apply. Remove that key.")
    given = _of_listing(found, reading) if isinstance(found, Listing) else _whole(found, reading)
    weights, names = as_matrix("it", _with_repeats_added(given.array, reading)).weights, given.names
    if reading.weighted is False:
        weights.data[:] = 1
    if reading.transpose:
        weights, names = weights.T, (names[1], names[0])
        reading.account.facts["direction"] += ", and reversed"
    check_layer("it", reading.layer, Matrix(weights))
    if reading.directed is False:
        weights = _mirrored(weights, names[0])
        reading.account.facts["direction"] = "each edge acts both ways"
    elif given.doubt and reading.is_square and reading.directed is None and _is_one_way(weights):
        reading.account.warn(
            f"{given.doubt}. Set `directed: false` if edges act both ways, or `directed: true` to "
            "confirm this."
        )
    changed = reading.transpose or reading.directed is False
    matrix = as_matrix("it", weights, names) if changed else Matrix(weights, names)
    _give_account(matrix, reading)
    return matrix


def _of_listing(listing: Listing, reading: Reading) -> Weights:
    from scipy import sparse

    check_size("it", 0, len(listing.sources))
    weights = weights_of(listing, reading)
    rows, columns, shape, names, one_kind, kept = placed(listing, reading)
    check_size("it", max(shape), 0)
    weights, direction = weights[kept], "each edge acts from its source on its target"
    if one_kind and listing.two_way is not None and listing.two_way.any():
        back = listing.two_way & (rows != columns)
        rows, columns = np.append(rows, columns[back]), np.append(columns, rows[back])
        weights, share = np.append(weights, weights[back]), f"{listing.two_way.sum():,} edges act"
        direction = f"{'each edge acts' if listing.two_way.all() else share} both ways, as it says"
    reading.account.facts["direction"] = direction
    doubt = _ONE_WAY if listing.two_way is None else None
    return Weights(sparse.coo_array((weights, (rows, columns)), shape), names, doubt)


def _whole(matrix: Weights, reading: Reading) -> Weights:
    if reading.weight is not None:
        raise InputError("it is a matrix, so `weight` has nothing to choose. Remove that key.")
    facts = reading.account.facts
    facts["direction"] = "the node of each column acts on that of each row"
    facts["weights"] = "none" if reading.weighted is False else "its entries"
    return matrix


def _with_repeats_added(array: Any, reading: Reading) -> Any:
    if getattr(array, "format", None) != "coo":
        return array
    listed, array = array.nnz, array.tocsr()
    if array.nnz < listed and reading.weighted is None:
        reading.account.warn(
            f"{listed - array.nnz:,} edges repeat earlier ones, and their weights are added. Set "
            "`weighted: true` to confirm that, or `weighted: false` to count each edge once."
        )
    return array


def _mirrored(weights: Any, names: Names | None) -> Any:
    """Give every edge both directions. Raises `InputError` if the two have different weights."""
    mutual = (weights != 0).multiply(weights.T != 0)
    clashes = mutual.multiply(weights - weights.T).tocoo()
    if len(found := np.flatnonzero(clashes.data)):
        i, j = clashes.row[found[0]], clashes.col[found[0]]
        pair = f"{i} and {j}" if names is None else f"{quoted(names[i])} and {quoted(names[j])}"
        raise InputError(
            f"the nodes {pair} have the weight {weights[i, j]:g} one way and {weights[j, i]:g} "
            "the other. Set `directed: true`, or make them agree."
        )
    return weights + (weights.T - mutual.multiply(weights.T))


def _is_one_way(weights: Any) -> bool:
    """Whether it has edges between nodes, and none of them in both directions."""
    loops = np.count_nonzero(weights.diagonal())
    return bool(weights.nnz > loops and (weights != 0).multiply(weights.T != 0).sum() == loops)


def _give_account(matrix: Matrix, reading: Reading) -> None:
    facts, data = reading.account.facts, matrix.weights.data
    if len(data):
        low, high = data.min(), data.max()
        facts["weights"] += f", all {low:g}" if low == high else f", from {low:g} to {high:g}"
    targets, sources = (
        f"{size:,} ({'without names' if names is None else a_few(names)})"
        for size, names in zip(matrix.shape, matrix.given_names, strict=True)
    )
    facts |= {"nodes": targets} if reading.is_square else {"sources": sources, "targets": targets}
    reading.account.close()
