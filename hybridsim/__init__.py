"""Transition rates of Kuramoto oscillators coupled to Hopfield switches.

The names in ``__all__`` are the public interface. Other submodules are internal.
"""

from typing import TYPE_CHECKING

from hybridsim.errors import HybridsimError, HybridsimWarning, InputError, Unfinished
from hybridsim.exports import on_first_use

if TYPE_CHECKING:
    from hybridsim import theory
    from hybridsim.api.exits import mechanism
    from hybridsim.api.replaying import Replay, replay
    from hybridsim.api.rerun import sensitivity
    from hybridsim.api.results import Results, load
    from hybridsim.api.running import run
    from hybridsim.api.simulation import simulate
    from hybridsim.config.schema import Config
    from hybridsim.execution.merging import merge
    from hybridsim.model.network import Network
    from hybridsim.model.system import State, System, Trajectory
    from hybridsim.plan.sweep import read_config
    from hybridsim.plots.figure import plot
    from hybridsim.reporting.page import report
    from hybridsim.resuming.status import status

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
        "api.exits": ["mechanism"],
        "api.replaying": ["Replay", "replay"],
        "api.rerun": ["sensitivity"],
        "api.results": ["Results", "load"],
        "api.running": ["run"],
        "api.simulation": ["simulate"],
        "config.schema": ["Config"],
        "execution.merging": ["merge"],
        "model.network": ["Network"],
        "model.system": ["State", "System", "Trajectory"],
        "plan.sweep": ["read_config"],
        "plots.figure": ["plot"],
        "reporting.page": ["report"],
        "resuming.status": ["status"],
        "theory": ["theory"],
    },
)
