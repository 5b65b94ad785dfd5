"""Find the points of a result at which visits to S-P are only passages.

A *passage* is the flickering of the switches on their way between S-On and I-Off.
"""

from typing import TYPE_CHECKING

import numpy as np

from hybridsim.analysis.visits import entered_periodic, passages
from hybridsim.model.records import I_OFF, S_ON

if TYPE_CHECKING:
    from hybridsim.results.contents import Contents


def longest_passages(contents: "Contents") -> dict[int, float]:
    """Give how long a passage may last, for each point that has passages and no S-P.

    The theory says whether the paper's model has S-P. Any other model is taken to lack it if most
    of the visits to S-P lead straight on.
    """
    found = {}
    with contents.open() as file:
        for number in _suspects(contents):
            if (point := contents.point(number)).schedules:
                continue
            visits, longest = file.select("visits", number), point.longest_passage
            if not (count := passages(visits, longest).sum()):
                continue
            mostly = 2 * count > entered_periodic(visits).sum()
            if mostly if point.model.extensions else point.lacks("S-P"):
                found[number] = longest
    return found


def _suspects(contents: "Contents") -> list[int]:
    """List the points where a replica may have crossed. Making all the points would be slow."""
    may_rise = np.isin(contents.column("initial.state"), ["I-Off", "random"])
    crossed = np.zeros(len(may_rise), bool)
    with contents.open() as file:
        for rows in file.chunks("replicas", ("point", "visits", "final_state")):
            rose = (rows["final_state"] == S_ON) & may_rise[rows["point"]]
            far = (rows["visits"] > 2) & (rose | (rows["final_state"] == I_OFF))
            crossed[rows["point"][far]] = True
    return list(np.flatnonzero(crossed).tolist())
