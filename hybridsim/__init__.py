"""Transition rates of Kuramoto oscillators coupled to Hopfield switches.

The names in ``__all__`` are the public interface. Other submodules are internal.
"""

from typing import TYPE_CHECKING

from hybridsim.errors import HybridsimError, HybridsimWarning, InputError, Unfinished
from hybridsim.exports import on_first_use

if TYPE_CHECKING:
    from hybridsim import theory
    from hybridsim.config.schema import Config
    from hybridsim.figures.figure import plot
    from hybridsim.figures.report import report
    from hybridsim.model.network import Network
    from hybridsim.model.system import State, System, Trajectory
    from hybridsim.results.exits import mechanism
    from hybridsim.results.replaying import Replay, replay
    from hybridsim.results.rerun import sensitivity
    from hybridsim.results.results import Results, load
    from hybridsim.results.running import run
    from hybridsim.results.simulation import simulate
    from hybridsim.running.merging import merge
    from hybridsim.running.status import status
    from hybridsim.sweeps.sweep import read_config

__version__ = "0.4.0"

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
    "mechanism",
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

__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "results.exits": ["mechanism"],
        "results.replaying": ["Replay", "replay"],
        "results.rerun": ["sensitivity"],
        "results.results": ["Results", "load"],
        "results.running": ["run"],
        "results.simulation": ["simulate"],
        "config.schema": ["Config"],
        "running.merging": ["merge"],
        "model.network": ["Network"],
        "model.system": ["State", "System", "Trajectory"],
        "sweeps.sweep": ["read_config"],
        "figures.figure": ["plot"],
        "figures.report": ["report"],
        "running.status": ["status"],
        "theory": ["theory"],
    },
)
