"""Which column or attribute holds the weights, and what its cells mean."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError, listed
from hybridsim.graphs.account import quoted
from hybridsim.graphs.headers import SIGNS, WEIGHT_WORDS, is_number, plain
from hybridsim.graphs.reading import Attribute, Listing, Reading
from hybridsim.graphs.table import as_numbers

_DECORATION = re.compile(
    r"(?:edge)?id|(?:networkx)?key|index|description|comment|(?:label)?graphics|colou?r|shape"
    r"|style|pos|[xyz]|viz"
)
_LOOKED_AT, _MOST_NAMED = 200, 8


def weights_of(listing: Listing, reading: Reading) -> NDArray[np.float64]:
    chosen, account = _chosen(listing, reading), reading.account
    others = [
        own for own in listing.attributes if own is not chosen and not is_decoration(own.name)
    ]
    for own in others:
        account.ignore(own.title)
    if reading.weight is None and reading.weighted is not False:
        _warn_of(others, chosen, reading)
    if chosen is None:
        account.facts["weights"] = "none"
        return np.ones(len(listing.sources))
    account.facts["weights"], cells = chosen.title, chosen.cells
    if cells.dtype == object and (missing := np.array([cell is None for cell in cells])).any():
        account.note(f"{missing.sum():,} edges lack {chosen.title}, and get the weight 1.")
        cells = np.where(missing, 1, cells)
    try:
        return np.asarray(cells, float)
    except (ValueError, TypeError, OverflowError):
        words = np.array([SIGNS.get(str(cell).strip().lower(), str(cell)) for cell in cells])
        return as_numbers(words, "a weight or a sign")


def is_decoration(name: str) -> bool:
    """Whether an attribute only says how to draw or to find a node or an edge."""
    return bool(_DECORATION.fullmatch(plain(name)))


def _chosen(listing: Listing, reading: Reading) -> Attribute | None:
    if reading.weighted is False:
        return None
    if reading.weight is not None:
        return _asked_for(listing.attributes, reading.weight)
    for word in WEIGHT_WORDS:
        if named := [own for own in listing.attributes if plain(own.name) == word]:
            return next((own for own in named if own.name == word), named[0])
    if listing.third and not (listing.third_is_weight or reading.weighted):
        raise InputError(
            f"it is not clear that {listing.third.title} holds weights. Set `weighted: true` if "
            "it does, `weight` to the name or number of another column that does, or "
            "`weighted: false` if there are none."
        )
    return listing.third


def _asked_for(attributes: Sequence[Attribute], weight: str | int) -> Attribute:
    matches = (
        [own for own in attributes if own.column == weight]
        or [own for own in attributes if own.name == str(weight)]
        or [own for own in attributes if own.name and plain(own.name) == plain(str(weight))]
    )
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"`weight` is {quoted(weight)}, which it has twice. Rename one.")
    if not attributes:
        raise InputError("`weight` is set, but its edges have nothing but their ends. Remove it.")
    choices = [quoted(own.name) if own.name else own.column for own in attributes]
    raise InputError(
        f"`weight` is {quoted(weight)}, which its edges do not have. Choose from: "
        f"{listed(choices, _MOST_NAMED)}."
    )


def _warn_of(others: Sequence[Attribute], chosen: Attribute | None, reading: Reading) -> None:
    """Warn if what is left unused looks like the weights, or like their signs."""
    for own in others:
        cells = _sample(own.cells)
        signs = plain(own.name) == "sign" or any(cell.lower() in SIGNS for cell in cells)
        if chosen and signs:
            reading.account.warn(
                f"its weights are {chosen.title}, and the signs in {own.title} are not applied. "
                f"Give the weights their signs, or set `weight: {_key(chosen)}` to confirm this."
            )
            return
        if not chosen and (signs or (cells and all(map(is_number, cells)))):
            reading.account.warn(
                f"its edges have {own.title}, but no `weight`, so all weights are 1. Set "
                f"`weight: {_key(own)}` to use it, or `weighted: false` to confirm this."
            )
            return


def _sample(cells: NDArray[Any]) -> list[str]:
    given = cells[np.not_equal(cells, np.array(None))] if cells.dtype == object else cells
    return [str(cell).strip() for cell in given[:_LOOKED_AT] if str(cell)]


def _key(attribute: Attribute) -> object:
    return attribute.name[:40] or attribute.column
