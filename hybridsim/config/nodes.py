"""Put the nodes of a case's graphs and lists of values in one order, by their names."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from hybridsim.config.columns import updated
from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Case
from hybridsim.graphs.alignment import Alignment, NodeList
from hybridsim.graphs.matrix import Matrix
from hybridsim.graphs.names import Names, as_names
from hybridsim.model.records import Records

_Lists = tuple[tuple[str, str, tuple[str, ...] | None], ...]
"""The key of each list of values, the symbol of its size, and its names."""


def has_names(case: Case) -> bool:
    """Whether a case may have named nodes: on a network, or in a list of values."""
    return bool(case.model.network) or any(law.names for _, _, law in _laws(case))


def alignment_of(case: Case, matrices: Mapping[str, Matrix]) -> Alignment:
    lists = tuple(
        (key, symbol, tuple(law.names) if law.names else None)
        for key, symbol, law in _laws(case)
        if len(law.names or ()) == len(law.values or ()) > 0 or (law.read_from and not law.names)
    )
    return _alignment(tuple((name, own, id(own)) for name, own in matrices.items()), lists)


def aligned(case: Case, matrices: Mapping[str, Matrix]) -> Case:
    """Give a case the `matrices` of its layers, with all nodes in one order, and check nothing."""
    found = alignment_of(case, matrices)
    values: dict[str, object] = {f"network.{n}.matrix": own for n, own in found.matrices.items()}
    for key, symbol, law in _laws(case):
        if (places := found.orders[symbol].places(key)) is not None and law.values and law.names:
            order = np.argsort(places).tolist()
            values[f"{key}.values"] = [law.values[i] for i in order]
            values[f"{key}.names"] = [law.names[i] for i in order]
    return updated(case, values)


def node_names(case: Case, symbol: str) -> Names | None:
    """Give the names of the oscillators (N) or of the switches (M), if they have any."""
    matrices = {name: own.matrix for name, own in case.model.layers.items() if own.matrix}
    return alignment_of(case, matrices).orders[symbol].names


def with_names(rows: Records, case: Case) -> Records:
    """Add the names to a table whose row n tells of oscillator n and of switch n."""
    from numpy.lib.recfunctions import append_fields  # It needs the masked arrays.

    columns = {
        column: np.pad(names.astype(str), (0, len(rows) - len(names)), constant_values="")
        for column, symbol in (("oscillator_name", "N"), ("switch_name", "M"))
        if (names := node_names(case, symbol)) is not None
    }
    return append_fields(rows, [*columns], [*columns.values()], usemask=False) if columns else rows


@lru_cache(4)
def _alignment(layers: tuple[tuple[str, Matrix, int], ...], lists: _Lists) -> Alignment:
    """Align once for all the points of a sweep that share their matrices and lists."""
    node_lists = (NodeList(key, kind, as_names(own) if own else None) for key, kind, own in lists)
    return Alignment({name: own for name, own, _ in layers}, tuple(node_lists))


def _laws(case: Case) -> list[tuple[str, str, Distribution]]:
    laws = (
        ("frequencies", "N", case.model.frequencies),
        ("phase_lags", "M", case.model.phase_lags),
        ("eta_offsets", "M", case.model.eta_offsets),
        ("initial.theta", "N", case.initial.theta),
        ("initial.x", "M", case.initial.x),
    )
    return [(key, symbol, law) for key, symbol, law in laws if law]
