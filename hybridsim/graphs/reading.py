"""What a user can say of a graph file, and the checks on what was read."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.model.network import is_square


class Reading(NamedTuple):
    """None leaves a choice to the file. `sizes` are those of rows and columns, where known."""

    name: str
    layer: str
    sizes: tuple[int | None, int | None] = (None, None)
    format: str | None = None
    directed: bool | None = None
    first: int | None = None
    weighted: bool | None = None
    transpose: bool | None = None

    @property
    def is_square(self) -> bool:
        return is_square(self.layer)

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", HybridsimWarning, stacklevel=2)


def with_repeats_added(weights: Any, reading: Reading) -> Any:
    """Turn a SciPy array in COO format into CSR, and warn if that adds up repeated edges."""
    listed, weights = weights.nnz, weights.tocsr()
    if weights.nnz < listed and reading.weighted is None:
        reading.warn(
            f"{listed - weights.nnz:,} edges repeat earlier ones, and their weights are added. Set "
            "`weighted: true` to confirm that, or `weighted: false` to count each edge once."
        )
    return weights


def mirrored(weights: Any) -> Any:
    """Give every edge both directions. Raises `InputError` if the two have different weights."""
    mutual = (weights != 0).multiply(weights.T != 0)
    clashes = mutual.multiply(weights - weights.T).tocoo()
    if len(found := np.flatnonzero(clashes.data)):
        i, j = clashes.row[found[0]], clashes.col[found[0]]
        raise InputError(
            f"nodes {i} and {j}, counted from 0, have the weight {weights[i, j]:g} one way and "
            f"{weights[j, i]:g} the other. Set `directed: true`, or make them agree."
        )
    return weights + (weights.T - mutual.multiply(weights.T))


def looks_undirected(weights: Any) -> bool:
    """Whether it has edges between nodes, and none of them in both directions."""
    loops = np.count_nonzero(weights.diagonal())
    return bool(weights.nnz > loops and (weights != 0).multiply(weights.T != 0).sum() == loops)
