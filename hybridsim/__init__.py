"""Transition rates of Kuramoto oscillators coupled to Hopfield switches.

The names in ``__all__`` are the public interface. Other submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridsim.errors import HybridsimError, HybridsimWarning, InputError, Unfinished

if TYPE_CHECKING:
    from hybridsim import theory
    from hybridsim.config.reader import read_config
    from hybridsim.config.schema import Config
    from hybridsim.execution.rerun import Replay, replay, sensitivity
    from hybridsim.execution.runner import run
    from hybridsim.model import State, System, Trajectory
    from hybridsim.outputs.merging import merge, status
    from hybridsim.plots.figure import plot
    from hybridsim.reporting.page import report
    from hybridsim.results import Results, load
    from hybridsim.simulation import simulate

__version__ = "0.2.0"

__all__ = [
    "Config",
    "HybridsimError",
    "HybridsimWarning",
    "InputError",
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
    "Replay": "execution.rerun",
    "Results": "results",
    "State": "model",
    "System": "model",
    "Trajectory": "model",
    "load": "results",
    "merge": "outputs.merging",
    "plot": "plots.figure",
    "read_config": "config.reader",
    "replay": "execution.rerun",
    "report": "reporting.page",
    "run": "execution.runner",
    "sensitivity": "execution.rerun",
    "simulate": "simulation",
    "status": "outputs.merging",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("hybridsim.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'hybridsim' has no attribute {name!r}")
    return getattr(import_module(f"hybridsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
