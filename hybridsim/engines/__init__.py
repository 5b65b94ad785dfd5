"""The ways of computing a point's replicas. The rest of the package knows only `Engine`."""

from hybridsim.engines.direct import Direct
from hybridsim.engines.interface import Engine
from hybridsim.engines.network import Networked
from hybridsim.engines.rare.engine import Rare
from hybridsim.plan.points import Point

_BY_METHOD: dict[str, Engine] = {"direct": Direct(), "rare": Rare()}
_NETWORKED = Networked()


def engine_of(point: Point) -> Engine:
    return _NETWORKED if point.model.beyond_paper else _BY_METHOD[point.case.method]
