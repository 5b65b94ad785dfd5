"""What theory predicts: the states at infinite size, and the exits from them at finite size.

The infinite-size theory is that of Taylor, Fertig and Restrepo. docs/theory.md derives both.
"""

from typing import TYPE_CHECKING

from hybridsim.exports import on_first_use

if TYPE_CHECKING:
    from hybridsim.results.predictions import predict
    from hybridsim.theory.escape import Escape
    from hybridsim.theory.ignition import Ignition
    from hybridsim.theory.infinite_system import InfiniteSystem, Solution

__all__ = ["Escape", "Ignition", "InfiniteSystem", "Solution", "predict"]

__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "results.predictions": ["predict"],
        "theory.escape": ["Escape"],
        "theory.ignition": ["Ignition"],
        "theory.infinite_system": ["InfiniteSystem", "Solution"],
    },
)
