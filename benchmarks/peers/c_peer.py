"""Build and run the peers in C: RK4 with vector sine and cosine. They need gcc and glibc on x86."""

import ctypes
import io
import platform
import shutil
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Absent, Bench, Keys, measure

from hybridsim.sweeps.sweep import plan_sweep

FOLDER = Path(__file__).parent
FLAGS = ["-O3", "-march=native", "-ffast-math", "-fopenmp"]
VECTOR_BITS = (256, 512)


class Run(NamedTuple):
    """Each replica's count and exposure, for S-On to S-P and for the way back."""

    count: np.ndarray
    exposure: np.ndarray
    seconds: float


def build(bench: Bench) -> Path:
    """Build the all-to-all program, at whichever vector width is faster here."""
    programs = [bench.folder / f"rk4-{bits}" for bits in VECTOR_BITS]
    for bits, program in zip(VECTOR_BITS, programs, strict=True):
        _gcc(*FLAGS, f"-mprefer-vector-width={bits}", FOLDER / "rk4.c", "-o", program, "-lm")

    def seconds(program: Path) -> float:
        return min(run(program, {"replicas": 2}, 0.025, 1).seconds for _ in range(bench.size(3, 1)))

    return min(programs, key=seconds)


def run(program: Path, config: Keys, dt: float, threads: int) -> Run:
    """Run the draws that hybridsim makes for `config`. The couplings are the default model's."""
    (point,), replicas = plan_sweep(config).points, config["replicas"]
    draws, file = point.start.draws(range(replicas)), program.parent / "draws"
    np.hstack([draws.omega, draws.theta]).tofile(file)
    sizes = draws.omega.shape[1], replicas, point.settings.duration, point.settings.burn_in
    usage = measure([program, *sizes, dt, file], OMP_NUM_THREADS=str(threads))
    return Run(*np.hsplit(np.loadtxt(io.StringIO(usage.output), ndmin=2), 2), usage.seconds)


def build_sparse(bench: Bench) -> list[ctypes.CDLL]:
    """Build and load the library for graphs, at each vector width."""
    libraries, compiled = [], bench.folder / "sparse_rk4.o"
    for bits in VECTOR_BITS:
        width, library = f"-mprefer-vector-width={bits}", bench.folder / f"sparse-{bits}.so"
        _gcc(*FLAGS, width, "-fPIC", "-c", FOLDER / "sparse_rk4.c", "-o", compiled)
        # Linked apart, or the library would turn on flushing to zero for the whole process.
        _gcc("-shared", compiled, "-o", library, "-lm")
        libraries.append(ctypes.CDLL(library))
    return libraries


def run_sparse(
    library: ctypes.CDLL, A: Any, omega: np.ndarray, theta: np.ndarray, steps: int, dt: float
) -> np.ndarray:
    """Run one replica on the graph with the sparse matrix `A`, and give x after every step."""
    x = np.empty(steps)
    arrays = A.indptr.astype("i4"), A.indices.astype("i4"), omega.copy(), theta.copy()
    numbers = ctypes.c_double(dt), ctypes.c_long(steps), ctypes.c_long(1)
    library.integrate(len(omega), *(array.ctypes for array in arrays), *numbers, x.ctypes)
    return x


def _gcc(*arguments: Any) -> None:
    if not (shutil.which("gcc") and platform.machine() == "x86_64"):
        raise Absent("the peers in C need gcc and an x86 processor.")
    subprocess.run(["gcc", *arguments], check=True)
