"""Table 1 of a small copy, against a checkout of the first release, 8af1366.

git worktree add ../psimf-0.1 8af1366
python -m benchmarks.start_up ../psimf-0.1 DEMO
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measure import compare, print_machine


def time_table1(checkout: Path, copy: Path, cache: str | None = None) -> float:
    """Wall seconds in a fresh folder; `cache` is a folder for numba's."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    environment |= {"NUMBA_CACHE_DIR": cache} if cache else {}
    command = [sys.executable, "-m", "psimf", "run", "results/table1.md", "--mimic", str(copy)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description="Time Table 1 against the first release.")
    parser.add_argument("release", type=Path, help="a checkout of 8af1366")
    parser.add_argument("copy", type=Path, help="the MIMIC-IV demo")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    checkouts, copy = (Path(__file__).parents[1], options.release.resolve()), options.copy.resolve()
    print_machine()
    with tempfile.TemporaryDirectory() as cache:
        first = [time_table1(checkout, copy, cache) for checkout in checkouts]
        compare("The first run after installing, which compiles", first[0], first[1])
        # In turns, so that both meet the same load.
        rounds = [[time_table1(c, copy, cache) for c in checkouts] for _ in range(options.repeats)]
    ours, theirs = map(median, zip(*rounds, strict=True))
    compare("Table 1 of the demo, against 8af1366", ours, theirs, 0.5)


if __name__ == "__main__":
    main()
