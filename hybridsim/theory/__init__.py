"""The model at infinite size, after Taylor, Fertig and Restrepo. See docs/theory.md."""

from hybridsim.theory.infinite_system import InfiniteSystem, Solution
from hybridsim.theory.predictions import predict

__all__ = ["InfiniteSystem", "Solution", "predict"]
