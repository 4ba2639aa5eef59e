"""`psimf test --checks` on the Challenge's three labs, against a checkout of the first release.

git worktree add ../psimf-0.1 8af1366
python -m benchmarks.checks ../psimf-0.1 set-a-labs.csv
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.measure import compare, print_machine


def time_test(checkout: Path, table: Path, *options: str) -> tuple[float, float]:
    """Seconds on the clock and on the processor."""
    command = [sys.executable, "-m", "psimf", "test", str(table), *options]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    start, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - used


if __name__ == "__main__":
    release, table = (Path(argument).resolve() for argument in sys.argv[1:])
    print_machine()
    times = []
    for checkout in (Path(__file__).parents[1], release):
        time_test(checkout, table, "--clustering", "ward")  # these two fill numba's cache
        time_test(checkout, table)
        times.append(time_test(checkout, table, "--checks"))
    for clock, ours, theirs in zip(("wall", "processor"), *times, strict=True):
        compare(f"psimf test --checks / 8af1366, {clock} time", ours, theirs, 1 / 5)
