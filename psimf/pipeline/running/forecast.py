"""What a run is doing, and how long it will still take."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean, median

_FIRST_GUESS = 1.0  # seconds per job


@dataclass
class Step:
    """One job. Jobs of one `kind` take about as long; those that `may_be_long` often do."""

    title: str
    kind: str
    may_be_long: bool = False
    threads: int = 1
    began: float | None = None
    ended: float | None = None
    share: float = 0.0
    seconds_left: float | None = None

    @property
    def is_running(self) -> bool:
        return self.began is not None and self.ended is None

    def age(self, now: float) -> float:
        return 0.0 if self.began is None else (self.ended or now) - self.began


def current_step(steps: Sequence[Step], now: float) -> str:
    """The one that has run longest, since the run is waiting for it."""
    running = [step for step in steps if step.is_running]
    if not running:
        return "Waiting for the next step"
    step = max(running, key=lambda step: step.age(now))
    share = f" {step.share:.0%}" if step.share else ""
    return step.title + share + (f" (+{len(running) - 1})" if len(running) > 1 else "")


def time_left(steps: Sequence[Step], now: float, cores: int) -> str:
    """Says "at least" while a kind of job that may be long has not yet shown its pace."""
    seen = defaultdict(list)
    for step in steps:
        if step.ended is not None or step.seconds_left is not None:
            seen[step.kind].append(step.age(now) + (step.seconds_left or 0) * step.is_running)
    usual = median([step.age(now) for step in steps if step.ended] or [_FIRST_GUESS])

    def left(step: Step) -> float:
        if step.seconds_left is not None:
            return step.seconds_left
        return max(mean(seen.get(step.kind) or [usual]) - step.age(now), usual / 2)

    waiting = [step for step in steps if step.ended is None]
    work = sum(left(step) * min(step.threads, cores) for step in waiting) / cores
    seconds = max([work, *map(left, waiting)])
    is_open = any(step.may_be_long and step.kind not in seen for step in waiting)
    return f"{'at least' if is_open else 'about'} {duration(seconds)} left"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
