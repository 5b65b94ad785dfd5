"""Transition rates of Kuramoto oscillators coupled to Hopfield switches.

The names in ``__all__`` are the public interface. Other submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridsim.errors import HybridsimError, HybridsimWarning, InputError, Unfinished

if TYPE_CHECKING:
    from hybridsim import theory
    from hybridsim.api.rerun import replay, sensitivity
    from hybridsim.api.results import Results, load
    from hybridsim.api.running import run
    from hybridsim.api.simulation import simulate
    from hybridsim.config.reader import read_config
    from hybridsim.config.schema import Config
    from hybridsim.engines.interface import Replay
    from hybridsim.execution.merging import merge
    from hybridsim.model.network import Network
    from hybridsim.model.system import State, System, Trajectory
    from hybridsim.plots.figure import plot
    from hybridsim.reporting.page import report
    from hybridsim.resuming.status import status

__version__ = "0.3.0"

__all__ = [
    "Config",
    "HybridsimError",
    "HybridsimWarning",
    "InputError",
    "Network",
    "Replay",
    "Results",
    "State",
    "System",
    "Trajectory",
    "Unfinished",
    "load",
    "merge",
    "plot",
    "read_config",
    "replay",
    "report",
    "run",
    "sensitivity",
    "simulate",
    "status",
    "theory",
]

# Imported on first use, so that a command loads only the libraries it needs.
_HOMES = {
    "Config": "config.schema",
    "Network": "model.network",
    "Replay": "engines.interface",
    "Results": "api.results",
    "State": "model.system",
    "System": "model.system",
    "Trajectory": "model.system",
    "load": "api.results",
    "merge": "execution.merging",
    "plot": "plots.figure",
    "read_config": "config.reader",
    "replay": "api.rerun",
    "report": "reporting.page",
    "run": "api.running",
    "sensitivity": "api.rerun",
    "simulate": "api.simulation",
    "status": "resuming.status",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("hybridsim.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'hybridsim' has no attribute {name!r}")
    return getattr(import_module(f"hybridsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
