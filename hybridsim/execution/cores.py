"""How many cores this process has been given."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Slurm, PBS Pro, SGE and LSF.
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """The least of the CPU affinity, the scheduler's allocation and any container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allocated = (int(text) for name in _ALLOCATIONS if (text := os.getenv(name, "")).isdecimal())
    return min(limit for limit in (cores or 1, *allocated, *_quotas()) if limit > 0)


def _quotas() -> Iterator[int]:
    """Read the quotas of this process's control groups and their ancestors, in both layouts."""
    groups = {Path()}
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    for group in groups:
        with suppress(OSError, ValueError):  # No quota reads "max".
            quota, period = map(int, (_CGROUPS / group / "cpu.max").read_text().split())
            yield math.ceil(quota / period)
        with suppress(OSError, ValueError):  # No quota reads -1.
            paths = (
                _CGROUPS / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")
            )
            quota, period = (int(path.read_text()) for path in paths)
            yield math.ceil(quota / period)
