"""The tables of the infinite system's branches and bifurcations, for each point of a sweep."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from hybridsim.analysis.rows import Row
from hybridsim.arguments import numbers
from hybridsim.config.reader import Source
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.progress import tracked
from hybridsim.results.survey import Survey
from hybridsim.theory.keys import Ends, checked_ends, key_named
from hybridsim.theory.steady import UNSOLVED, diagram_of

if TYPE_CHECKING:
    from hybridsim.theory.diagram import Diagram

COLUMNS = ("state", "kind", "frequency", "criticality", "stable_side", "r_x")
"""The columns of a bifurcation, which follow the labels."""


def bifurcations(
    config: Source, over: str | Sequence[str] = "K_x", *, between: Ends | None = None
) -> list[Row]:
    """Locate and name the infinite system's bifurcations, as `hybridsim bifurcations` does.

    Args:
        config: A path, a dict or a `Config`. Each value of its other axes gets rows of its own.
        over: The key of the model to follow. A second key, which the config must sweep, adds rows
            for the points at which the curves of the bifurcations meet.
        between: The lowest and the highest value of the first key. The default range is wide, and
            covers any values that the config sweeps.

    Returns:
        A dict for each bifurcation, with the labels, the key's value there, `state`, `kind`,
        `frequency`, `criticality`, `stable_side` and `r_x`. docs/stability.md explains them.

    Raises:
        InputError: If the config or a key is bad, or the theory does not cover the model.

    >>> [round(row["K_x"], 4) for row in bifurcations({}) if row["stable_side"]]
    [2.9859, 3.3235, 3.1013]
    """
    survey, (key, *second) = _surveyed(config, over, most=2)
    rows = [
        label | {key: own.value} | {name: getattr(own, name) for name in COLUMNS}
        for label, diagram in _diagrams(survey, key, between)
        for own in diagram.bifurcations
    ]
    return rows + [row for other in second for row in _meetings(survey, key, other, between)]


def branches(config: Source, over: str = "K_x", *, between: Ends | None = None) -> list[Row]:
    """List periodic states along each branch of the infinite system, with their multipliers.

    The arguments and the errors are those of `bifurcations`, with a single key.

    Returns:
        A dict for each state that was solved for, in their order along each `branch`. It has the
        labels, the key's value, `state`, `stable`, the means `r_x` and `r_theta`, and the array of
        complex Floquet `multipliers`, largest first. `growth` is the rate at which the least
        stable mode grows, and `frequency` is its angular frequency.

    >>> max(abs(row["multipliers"][0]) for row in branches({}) if row["stable"]) <= 1.00001
    True
    """
    survey, (key,) = _surveyed(config, over, most=1)
    return [
        label
        | {key: orbit.value, "branch": piece.branch, "state": piece.state, "stable": piece.stable}
        | {"r_x": orbit.r_x, "r_theta": orbit.r_theta, "growth": float(orbit.growth[0])}
        | {"frequency": orbit.frequency(0), "multipliers": orbit.multipliers}
        for label, diagram in _diagrams(survey, key, between)
        for piece in diagram.pieces
        for orbit in piece.orbits
        if orbit.kind != "grazing" or piece.stable  # An unstable one has no finite multiplier.
    ]


def header(config: Source, key: str) -> list[str]:
    """Name the columns of `bifurcations`, for a table that may have no rows."""
    return list(dict.fromkeys([*Survey.of(config).labels[0], key_named(key), *COLUMNS]))


def _surveyed(config: Source, over: str | Sequence[str], most: int) -> tuple[Survey, list[str]]:
    keys = list(map(key_named, [over] if isinstance(over, str) else over))
    if not 0 < len(set(keys)) == len(keys) <= most:
        choice = "one key, or two different ones" if most > 1 else "one key"
        raise InputError(f"over is {', '.join(keys) or 'empty'}. Give {choice}.")
    survey = Survey.of(config).checked(keys[:1])
    if keys[1:] and keys[1] not in survey.swept_keys():
        raise InputError(f"The config does not sweep {keys[1]}. Give it an axis under `sweep`.")
    return survey, keys


def _ends(group: Survey, key: str, between: Ends | None) -> Ends:
    if between is None:
        return group.ends(key)
    if len(ends := numbers("between", between)) != 2 or ends[0] >= ends[1]:
        raise InputError(f"between is {between!r:.60}. Give a value of {key}, and a higher one.")
    return checked_ends(group.models[0], key, (float(ends[0]), float(ends[1])))


def _diagrams(survey: Survey, key: str, between: Ends | None) -> Iterator[tuple[Row, "Diagram"]]:
    """Follow the key for each value of the other axes, and say where that fails."""
    groups = survey.solvable([key])
    if left_out := len(survey.split([key])) - len(groups):
        message = "note: %d of the models are left out. `hybridsim theory` says why."
        logging.getLogger(__name__).info(message, left_out)
    for group in tracked(groups, "Following branches"):
        diagram = diagram_of(group.models[0], key, _ends(group, key, between))
        if not diagram.is_whole:
            place = ", ".join(f"{n} = {v}" for n, v in group.labels[0].items() if n != key)
            message = f"At {place}, {UNSOLVED}, so rows may be missing."
            warnings.warn(message, HybridsimWarning, stacklevel=3)
        yield group.labels[0], diagram


def _meetings(survey: Survey, key: str, second: str, between: Ends | None) -> Iterator[Row]:
    for group in survey.solvable([key, second]):
        swept = group.values(second)
        low, high = checked_ends(group.models[0], second, (swept[0], swept[-1]))
        values = sorted({min(max(value, low), high) for value in swept})
        ends = between and _ends(group, key, between)
        for own in group.plane(key, ends, second, values).meetings:
            row = group.labels[0] | {key: own.value, second: own.across} | dict.fromkeys(COLUMNS)
            yield row | {"state": own.state, "kind": own.kind, "r_x": own.r_x}
