"""Size the work to the memory, and refuse what will not fit before any of it is allocated."""

import math
import sys
from functools import cache
from pathlib import Path

from psimf.core.errors import InputError

# The rest is left to the interpreter, the data and the system.
_USABLE_SHARE = 0.85
_ALWAYS_FITS = 1e7


@cache
def memory_limit() -> int:
    """Bytes that this process may use: the least of the machine's, its cgroups' and its ulimit."""
    import psutil  # small samples need not ask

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
    needed = bytes_per_pair * n * n / 2
    if needed > _ALWAYS_FITS and needed > (usable := _USABLE_SHARE * memory_limit()):
        largest = math.isqrt(int(2 * usable / bytes_per_pair))
        raise InputError(
            f"The {name} clustering of {n:,} subjects needs {needed / 1e9:,.1f} GB, and "
            f"the limit here is {usable / 1e9:,.1f} GB, or {largest:,} subjects. "
            "Use 'ward' or 'energy', which need no full distance matrix, or test a random sample."
        )


def require_rows_fit(n: int, d: int) -> None:
    """For a dendrogram's nodes and their working copies, whose size was measured."""
    each = 70 * d + 250
    if n * each > _ALWAYS_FITS and n * each > (usable := _USABLE_SHARE * memory_limit()):
        raise InputError(
            f"Clustering {n:,} subjects needs {n * each / 1e9:,.1f} GB, and the limit here is "
            f"{usable / 1e9:,.1f} GB, or {int(usable / each):,} subjects. Test a random sample."
        )


def groups_that_fit(wanted: int) -> int:
    """As many as `wanted`, unless their matrix would take over a third of the memory."""
    if 4 * wanted**2 <= _ALWAYS_FITS:
        return max(wanted, 1)
    return min(wanted, math.isqrt(int(memory_limit() / 3 / 4)))
