from . import theory as theory
from .config.schema import Config as Config
from .errors import HybridsimError as HybridsimError
from .errors import HybridsimWarning as HybridsimWarning
from .errors import InputError as InputError
from .errors import Unfinished as Unfinished
from .figures.figure import plot as plot
from .figures.report import report as report
from .model.system import Network as Network
from .model.system import State as State
from .model.system import System as System
from .model.system import Trajectory as Trajectory
from .results.exits import mechanism as mechanism
from .results.replaying import Replay as Replay
from .results.replaying import replay as replay
from .results.rerun import sensitivity as sensitivity
from .results.results import Results as Results
from .results.results import load as load
from .results.running import run as run
from .results.simulation import simulate as simulate
from .running.merging import merge as merge
from .running.output import status as status
from .sweeps.sweep import read_config as read_config

__version__: str
