"""Compiled time stepping. Kernels know arrays, and nothing of configs or files."""

from hybridsim.errors import InputError


def require_compiler() -> None:
    """Refuse to go on without Numba's compiler, since plain Python cannot run the kernels."""
    import numba

    if numba.config.DISABLE_JIT:
        raise InputError(
            "Numba's compiler is switched off, and hybridsim cannot simulate without it. "
            "Unset NUMBA_DISABLE_JIT."
        )
