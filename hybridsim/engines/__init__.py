"""An engine is a kernel with its costs. The rest of the package knows only `Engine`."""

from hybridsim.engines.all_to_all import AllToAll
from hybridsim.engines.interface import Engine
from hybridsim.engines.network import Networked
from hybridsim.model.settings import Settings

_ALL_TO_ALL, _NETWORKED = AllToAll(), Networked()


def engine_of(settings: Settings) -> Engine:
    return _NETWORKED if settings.extended else _ALL_TO_ALL
