"""The tables of the states' shares, of the time and of the replicas, from a result's contents."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from hybridsim.analysis.rows import Row
from hybridsim.analysis.states import BASIN_COLUMNS, basin_rows, occupancy_rows
from hybridsim.config.schedules import AFTER_PULSE, OUTCOME_TAUS
from hybridsim.config.schema import DEFAULT_DURATION
from hybridsim.methods.direct.estimators import brisk_cycles, watched_summaries
from hybridsim.model.records import STATES
from hybridsim.model.settings import SCHEDULED
from hybridsim.results.contents import Contents

_OF_TIME = ("occupancy", "ci_low", "ci_high", "exits", "mean_dwell", "dwell_low", "dwell_high")
_OF_REPLICAS = ("count", "share", "ci_low", "ci_high")
_ONLY_FIRST = "These runs were made only to see the start left. Use `method: direct` for this."


def occupancy_table(contents: Contents) -> Iterator[Row]:
    """Give the rows of `Results.occupancy`."""
    summaries = partial(watched_summaries, contents)
    rows = occupancy_rows(contents.numbered, summaries, brisk_cycles(contents))
    return _measured(contents, rows, _OF_TIME, {})


def basin_table(contents: Contents) -> Iterator[Row]:
    """Give the rows of `Results.basins`."""
    summaries = contents.chunks("replicas", BASIN_COLUMNS)
    rows = basin_rows(contents.numbered, summaries, contents.synchrony)
    return _measured(contents, rows, _OF_REPLICAS, dict(_ended_too_soon(contents)))


def _measured(
    contents: Contents, rows: Iterable[Row], names: tuple[str, ...], reasons: dict[int, str]
) -> Iterator[Row]:
    """Blank the columns `names` wherever the runs did not measure them, and say why."""
    for row in rows:
        point, state = row["point"], row["state"]
        flaws = contents.flaws.get(point, ())
        note = next((own.note for own in flaws if state in [STATES[i] for i in own.states]), None)
        note = _ONLY_FIRST if contents.for_lifetime[point] else reasons.get(point, note)
        yield row | dict.fromkeys(names if note else ()) | {"note": note}


def _ended_too_soon(contents: Contents) -> Iterator[tuple[int, str]]:
    """Find the points whose runs end before k has settled, each with a note on that.

    A length of run that suits the default tau ends before a much slower k has done its work.
    """
    tau, duration = contents.columns(["tau", "time.duration"])
    pulses = ([f"schedule.{name}.pulse.{key}" for key in ("start", "length")] for name in SCHEDULED)
    last = np.nan_to_num([contents.columns(names).sum(0) for names in pulses]).max(0)
    usual, needed = np.where(last > 0, AFTER_PULSE, DEFAULT_DURATION), OUTCOME_TAUS * tau
    short = np.isclose(duration - last, usual) & (usual < needed) & np.isfinite(needed)
    for number in np.flatnonzero(short).tolist():
        note = (
            "The runs end before k has settled. Run the point again with a time.duration of "
            f"{last[number] + needed[number]:g} or more."
        )
        yield number, note
