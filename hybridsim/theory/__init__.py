"""What theory predicts: the states at infinite size, and the exit from S-On at finite size.

The infinite-size theory is that of Taylor, Fertig and Restrepo. docs/theory.md derives both.
"""

from hybridsim.theory.escape import Escape
from hybridsim.theory.infinite_system import InfiniteSystem, Solution
from hybridsim.theory.predictions import predict

__all__ = ["Escape", "InfiniteSystem", "Solution", "predict"]
