"""Each replica's visits, tallied for the two halves of its run."""

from collections.abc import Iterable, Iterator

import numpy as np

from hybridsim.model.records import S_P, STATES, Array, Floats, Records

COLUMNS = ("point", "state", "start", "end", "left_censored", "right_censored", "mean_r_x")
"""What is read of the visits."""

_N = len(STATES)
TALLY = np.dtype(
    [
        ("point", "i4"),
        ("count", "f8", (2, _N, _N)),
        ("exposure", "f8", (2, _N)),
        ("whole", "f8", (_N,)),  # visits that begin after the burn-in, and end
        ("brief", "f8", (_N,)),  # those of them that are shorter than twice min_dwell
        ("shallow", "f8", (_N,)),  # those to S-P whose mean r_x is past one of the levels
    ]
)
SUMS = ("count", "exposure", "whole", "brief", "shallow")
SETTINGS = (
    "time.burn_in",
    "time.duration",
    "detector.min_dwell",
    "detector.on_level",
    "detector.off_level",
)


def tally_halves(visits: Iterable[Records], settings: Floats) -> Iterator[Records]:
    """From chunks of visits, chunks with a row for each replica. `settings` is `SETTINGS` by point.

    The halves leave out the last min_dwell, in which no transition can be confirmed.
    """
    burn_in, duration, min_dwell = settings[:3]
    edges = np.linspace(burn_in, np.maximum(duration - min_dwell, burn_in), 3, axis=1)
    unfinished, before = np.zeros(1, TALLY), 0
    for chunk in visits:
        tallies = _tally(chunk, before, edges[chunk["point"]], settings[2:, chunk["point"]])
        for name in SUMS:
            tallies[name][:1] += unfinished[name]
        before, finished = chunk["state"][-1], chunk["right_censored"][-1]
        unfinished = np.zeros(1, TALLY) if finished else tallies[-1:]
        if len(tallies := tallies if finished else tallies[:-1]):
            yield tallies


def _tally(visits: Records, before: int, edges: Floats, detector: Floats) -> Records:
    min_dwell, on_level, off_level = detector
    owner = np.cumsum(visits["left_censored"]) - visits["left_censored"][0]
    state, start, end = visits["state"], visits["start"], visits["end"]
    source = np.concatenate([[before], state[:-1]])
    tallies = np.zeros(owner[-1] + 1, TALLY)
    tallies["point"][owner] = visits["point"]

    def sums(kind: Array, kinds: int, weights: Array) -> Array:
        return np.bincount(owner * kinds + kind, weights, len(tallies) * kinds).reshape(-1, kinds)

    entered = (visits["left_censored"] == 0) & (start > edges[:, 0])
    for half in range(2):
        low, high = edges[:, half], edges[:, half + 1]
        inside = entered & (start > low) & (start <= high)
        tallies["count"][:, half] = sums(source * _N + state, _N * _N, inside).reshape(-1, _N, _N)
        tallies["exposure"][:, half] = sums(state, _N, end.clip(low, high) - start.clip(low, high))
    whole = entered & (visits["right_censored"] == 0)
    tallies["whole"] = sums(state, _N, whole)
    tallies["brief"] = sums(state, _N, whole & (end - start < 2 * min_dwell))
    outside = (visits["mean_r_x"] >= on_level) | (visits["mean_r_x"] <= off_level)
    tallies["shallow"] = sums(state, _N, whole & outside & (state == S_P))
    return tallies
