"""A sweep as plain data, which planning makes and the store keeps."""

from typing import Any, NamedTuple


class Description(NamedTuple):
    """A sweep, as its result file describes it."""

    config: dict[str, Any]  # with every default filled in
    points: dict[str, list[Any]]  # columns, with a row for each point
    labels: list[str]  # the columns that tell points apart
