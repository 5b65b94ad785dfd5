from .escape import Escape as Escape
from .ignition import Ignition as Ignition
from .infinite_system import InfiniteSystem as InfiniteSystem
from .infinite_system import Solution as Solution
from .predictions import bifurcations as bifurcations
from .predictions import branches as branches
from .predictions import predict as predict
