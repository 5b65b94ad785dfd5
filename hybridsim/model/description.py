"""A sweep as plain data, which planning makes and the store keeps."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hybridsim.model.network import Matrix

Columns = dict[str, list[Any]]
"""A table with a row for each point. A gap is NaN, or empty text."""


class Description(NamedTuple):
    """A sweep, as its result file describes it."""

    config: dict[str, Any]  # with the defaults filled in that all points share
    points: Columns
    labels: list[str]  # the columns that tell points apart
    resolved: list[str]  # the columns that hold the other defaults
    format_version: int  # the oldest whose readers understand the sweep
    graphs: Mapping[
        str, Matrix
    ] = {}  # the user's, by the digests that stand for them in the config
