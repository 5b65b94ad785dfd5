"""Build and run the C peer, RK4 with vector sine and cosine. It needs gcc and glibc."""

import io
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import measure

from hybridsim.sweeps.sweep import plan_sweep

SOURCE = Path(__file__).parent / "peers/rk4.c"
FLAGS = ["-O3", "-march=native", "-ffast-math", "-fopenmp"]


class Run(NamedTuple):
    """By replica, for S-On to S-P and for the way back."""

    count: np.ndarray
    exposure: np.ndarray
    seconds: float


def build(folder: Path) -> Path:
    """The program, at whichever vector width is faster here."""
    programs = {bits: folder / f"rk4-{bits}" for bits in (256, 512)}
    for bits, program in programs.items():
        width = f"-mprefer-vector-width={bits}"
        subprocess.run(["gcc", *FLAGS, width, SOURCE, "-o", program, "-lm"], check=True)
    return min(
        programs.values(),
        key=lambda path: min(run(path, {}, range(2), 0.025, 1).seconds for _ in range(3)),
    )


def run(program: Path, config: dict[str, Any], replicas: range, dt: float, threads: int) -> Run:
    """On the draws that hybridsim makes for `config`. The couplings are the default model's."""
    (point,) = plan_sweep(config).points
    draws, file = point.start.draws(replicas), program.parent / "draws"
    np.hstack([draws.omega, draws.theta]).tofile(file)
    sizes = draws.omega.shape[1], len(replicas), point.settings.duration, point.settings.burn_in
    usage = measure([program, *sizes, dt, file], OMP_NUM_THREADS=str(threads))
    return Run(*np.hsplit(np.loadtxt(io.StringIO(usage.stdout), ndmin=2), 2), usage.seconds)
