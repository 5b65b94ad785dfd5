"""Find the points of a result at which visits to S-P are only passages.

A *passage* is the flickering of the switches on their way between S-On and I-Off.
"""

from typing import TYPE_CHECKING

import numpy as np

from hybridsim.analysis.visits import entered_periodic, passages
from hybridsim.model.records import I_OFF, S_ON
from hybridsim.progress import tracked

if TYPE_CHECKING:
    from hybridsim.results.contents import Contents


def longest_passages(contents: "Contents") -> dict[int, float]:
    """Give how long a passage may last, for each point that has passages and no S-P.

    The theory says whether the paper's model has S-P. Any other model is taken to lack it if most
    of the visits to S-P lead straight on.
    """
    found = {}
    for number in tracked(_suspects(contents), "Looking for passages"):
        if (point := contents.point(number)).schedules:
            continue
        count = entered = 0
        for visits in contents.whole_replicas(number):
            count += passages(visits, point.longest_passage).sum()
            entered += entered_periodic(visits).sum()
            if count and not point.model.extensions:
                break
        if count and (2 * count > entered if point.model.extensions else point.lacks("S-P")):
            found[number] = point.longest_passage
    return found


def _suspects(contents: "Contents") -> list[int]:
    """List the points where a replica may have crossed. Making all the points would be slow."""
    may_rise = np.isin(contents.column("initial.state"), ["I-Off", "random"])
    crossed = np.zeros(len(may_rise), bool)
    for rows in contents.stored("replicas", ("point", "visits", "final_state")):
        rose = (rows["final_state"] == S_ON) & may_rise[rows["point"]]
        far = (rows["visits"] > 2) & (rose | (rows["final_state"] == I_OFF))
        crossed[rows["point"][far]] = True
    return list(np.flatnonzero(crossed).tolist())
