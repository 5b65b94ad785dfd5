"""How many exits from S-On the theory expects a run to see."""

from hybridsim.errors import listed
from hybridsim.methods import method_of
from hybridsim.plan.sweep import Sweep
from hybridsim.tables.rows import Row, numbered

_FEW = 10
_MOST_POINTS, _MOST_NAMED = 2000, 5


def forecast(sweep: Sweep, every: bool) -> list[Row]:
    """Give each point a row. Unless `every` is set, a huge sweep keeps only its largest systems."""
    labels, points = numbered(sweep.labels()), sweep.points
    if not every and len(points) > _MOST_POINTS:
        points = sorted(points, key=lambda point: -point.model.sizes[0])[:_MOST_POINTS]
    rows = []
    for point in points:
        exits = method_of(point).expected_exits(point)
        own = {"replicas": point.case.replicas, "expected_exits": exits, "note": _advice(exits)}
        rows.append(labels[point.number] | own)
    return rows


def summary(rows: list[Row]) -> str | None:
    """Write a sentence on the points that will see the fewest exits."""
    known = [row for row in rows if row["expected_exits"] is not None]
    if not known:
        return None
    if none := [row["point"] for row in known if row["expected_exits"] < 1]:
        return (
            f"The theory expects no exit from S-On at point {listed(none, _MOST_NAMED)}. "
            "Use `method: rare` there. --points lists every point."
        )
    least = min(known, key=lambda row: row["expected_exits"])
    start = "The theory" if len(known) == len(rows) else "Where the theory holds, it"
    return (
        f"{start} expects about {least['expected_exits']:.0f} replicas or more to leave S-On, "
        f"with the fewest at point {least['point']}. --points lists every point."
    )


def _advice(exits: float | None) -> str | None:
    if exits is None or exits >= _FEW:
        return None
    return (
        "no exit is expected: use method: rare" if exits < 1 else "few exits: consider method: rare"
    )
