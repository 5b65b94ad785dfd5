"""An engine is a kernel with its costs. The rest of the package knows only `Engine`."""

from hybridsim.model.settings import Settings
from hybridsim.simulation.all_to_all import AllToAll
from hybridsim.simulation.engine import Engine
from hybridsim.simulation.network import Networked

_ALL_TO_ALL, _NETWORKED = AllToAll(), Networked()


def engine_of(settings: Settings) -> Engine:
    return _NETWORKED if settings.extended else _ALL_TO_ALL
