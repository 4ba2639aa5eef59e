"""Timing, peak memory, and one line per figure."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median


def seconds(task: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def measure_process(
    arguments: Sequence[str], folder: Path | None = None, checkout: Path | None = None
) -> tuple[float, float]:
    """Wall seconds of a fresh Python, and the peak GB of the largest process that it runs.

    With a `checkout`, it takes psimf from there.
    """
    environment = os.environ | ({"PYTHONPATH": str(checkout.absolute())} if checkout else {})
    # A child starts with its parent's peak, so a small Python stands in between.
    waiter = (
        "import resource, subprocess, sys;"
        "subprocess.run([sys.executable, *sys.argv[1:]], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    command = [sys.executable, "-c", waiter, *arguments]
    peak = int(subprocess.check_output(command, cwd=folder, env=environment))
    return time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def report(what: str, value: float, limit: float | None = None, detail: str = "") -> None:
    verdict = "" if limit is None else f"{'met' if value <= limit else 'MISSED'} (<= {limit:g})"
    print(f"{what:<58}{value:>8.3g}  {verdict:<16}{detail}", flush=True)


def compare(what: str, ours: float, peer: float, limit: float | None = None) -> None:
    report(what, ours / peer, limit, f"{ours:.3g} s against {peer:.3g} s")


def take_turns(
    what: str,
    ours: Callable[[], tuple[float, float]],
    peer: Callable[[], float],
    limit: float | None,
    rounds: int,
) -> float:
    """Compare the medians of turns, as a shared machine's speed drifts. Return ours.

    Each of the two returns its seconds, and `ours` also its GB.
    """
    turns = [(peer(), *ours()) for _ in range(rounds)]
    peers, times, memory = zip(*turns, strict=True)
    compare(what, median(times), median(peers), limit)
    each = ", ".join(f"{own:.3g}/{other:.3g}" for other, own, _ in turns)
    report("  the fastest of each", min(times) / min(peers), detail=each)
    report("  GB", max(memory), 2)
    return median(times)


def print_machine() -> None:
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}", flush=True)
