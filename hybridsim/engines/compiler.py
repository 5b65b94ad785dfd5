"""The check that kernels can be compiled in this process."""

from hybridsim.errors import InputError


def require_compiler() -> None:
    """The kernels are written in vector instructions, which plain Python cannot run."""
    from numba.core import config

    if getattr(config, "DISABLE_JIT", False):
        raise InputError(
            "Numba's compiler is switched off, and hybridsim cannot simulate without it. "
            "Unset NUMBA_DISABLE_JIT."
        )
