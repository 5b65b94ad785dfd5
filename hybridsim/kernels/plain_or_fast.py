"""The oscillators' functions, for whichever path a workspace is laid out for.

The choice is made when the stepper is compiled, so each path is a kernel of its own.
"""

from typing import Any

from hybridsim.kernels import oscillators as plain
from hybridsim.kernels.fast import oscillators as fast
from hybridsim.kernels.parts import either


def _by_path(on_plain: Any, on_fast: Any) -> Any:
    """A function for kernels to call, whose first argument is either path's ensemble."""
    return either(lambda ensemble: "cores" in ensemble.fields, on_fast, on_plain)


prepare = _by_path(plain.prepare, fast.prepare)
step = _by_path(plain.step, fast.step)
tidy = _by_path(plain.tidy, fast.tidy)
order_parameter = _by_path(plain.order_parameter, fast.order_parameter)
