"""How many cores, and how much memory, this process has been given."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import loky

# Slurm, PBS Pro, SGE and LSF.
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """The least of the CPU affinity, the scheduler's allocation and any container's quota."""
    allocated = (int(text) for name in _ALLOCATIONS if (text := os.getenv(name, "")).isdecimal())
    return min(limit for limit in (int(loky.cpu_count()), *allocated) if limit > 0)


def spare_memory() -> float:
    """The bytes that it may still take, or 0 under a scheduler whose limit cannot be seen."""
    import resource  # Windows lacks it.

    limits = list(_memory_limits())
    if not limits and any(map(os.getenv, (*_ALLOCATIONS, "SLURM_JOB_ID"))):
        return 0
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    used = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min([installed, *limits]) - used * (1 if sys.platform == "darwin" else 1024)


def _memory_limits() -> Iterator[int]:
    for name, times in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", available_cores())):
        if (text := os.getenv(name, "")).isdecimal() and int(text):
            yield int(text) * times * 2**20
    for group in _groups():
        for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # No limit reads "max", or a huge number.
                if (limit := int((_CGROUPS / path).read_text())) < 2**60:
                    yield limit


def _groups() -> set[Path]:
    """Find this process's control groups and their ancestors, in both layouts."""
    groups = {Path()}
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    return groups
