"""Refuse a distance matrix that will not fit, before any of it is allocated."""

import math
import sys
from functools import cache
from pathlib import Path

import psutil

from psimf.core.errors import InputError

# The rest is left to the interpreter, the data and the system.
_USABLE_SHARE = 0.85


@cache
def memory_limit() -> int:
    """Bytes that this process may use: the least of the machine's, its cgroups' and its ulimit."""
    limits = [psutil.virtual_memory().total]
    if sys.platform == "linux":
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    membership = Path("/proc/self/cgroup")
    for line in membership.read_text().splitlines() if membership.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for folder in (group, *group.parents):
            for name in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                file = Path("/sys/fs/cgroup", name)
                if file.exists() and (text := file.read_text().strip()).isdigit():
                    limits.append(int(text))
    return min(limit for limit in limits if limit > 0)


def require_matrix_fits(name: str, n: int, bytes_per_pair: int) -> None:
    needed, usable = bytes_per_pair * n * n / 2, _USABLE_SHARE * memory_limit()
    if needed > usable:
        largest = math.isqrt(int(2 * usable / bytes_per_pair))
        raise InputError(
            f"The {name} clustering of {n:,} subjects needs up to {needed / 1e9:,.1f} GB, and "
            f"the limit here is {usable / 1e9:,.1f} GB, or {largest:,} subjects. "
            "Use 'ward', which needs no distance matrix, or test a random sample."
        )
