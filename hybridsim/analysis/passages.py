"""Passages between S-On and I-Off, in a model that has no S-P.

While k decays or grows, the switches still flicker for a while, and the detector takes that for a
visit to S-P. It is a *passage* if it leads on to the third state soon. It then counts as the
beginning of the visit to that state.
"""

import numpy as np

from hybridsim.analysis.recount import joined
from hybridsim.analysis.tallies import tally
from hybridsim.model.records import I_OFF, S_ON, S_P, Flags, Records


def entered_periodic(visits: Records) -> Flags:
    """Mark the visits to S-P that follow another visit."""
    return np.asarray((visits["state"] == S_P) & (visits["left_censored"] == 0))


def passages(visits: Records, longest: float) -> Flags:
    """Mark those that lead on within the time `longest`."""
    onward = (np.roll(visits["state"], 1) != np.roll(visits["state"], -1)) & _ended(visits)
    return np.asarray(_brief(visits, longest) & onward)


def without_passages(visits: Records, longest: float) -> Records:
    """Join each passage to the next visit. One that the run cuts short is taken to lead on."""
    passing = passages(visits, longest) | (_brief(visits, longest) & ~_ended(visits))
    renamed = visits.copy()
    renamed["state"][passing] = S_ON + I_OFF - np.roll(visits["state"], 1)[passing]
    return joined(renamed)


def recounted_summaries(summaries: Records, visits: Records, burn_in: float) -> Records:
    """Make the summaries of one point's replicas agree with their `visits`."""
    rows, counted = summaries.copy(), tally(visits, burn_in, np.inf, len(summaries))
    rows["count"], rows["exposure"] = counted["count"], counted["exposure"]
    rows["final_state"] = visits["state"][~_ended(visits)]
    rows["visits"] = np.unique(visits["replica"], return_counts=True)[1]
    return rows


def _brief(visits: Records, longest: float) -> Flags:
    return np.asarray(entered_periodic(visits) & (visits["end"] - visits["start"] <= longest))


def _ended(visits: Records) -> Flags:
    return np.asarray(visits["right_censored"] == 0)
