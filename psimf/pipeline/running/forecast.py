"""What a run is doing, and how long it will still take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mean

_FIRST_GUESS = 2.0  # seconds per job


@dataclass
class Step:
    """A job that has begun; `share` is the part of it that is done."""

    rule: str
    title: str
    began: float
    threads: int = 1
    seconds: float | None = None
    share: float = 0.0


def current_step(steps: Sequence[Step]) -> str:
    """Name the step that has run longest, since the run is waiting for it."""
    running = [step for step in steps if step.seconds is None]
    if not running:
        return "waiting for the next step"
    step = min(running, key=lambda step: step.began)
    share = f" {step.share:.0%}" if step.share else ""
    return step.title + share + (f" (+{len(running) - 1})" if len(running) > 1 else "")


def time_left(steps: Sequence[Step], planned: Mapping[str, int], now: float, cores: int) -> str:
    """Estimate it from the pace of each rule's jobs; say "at least" until all have shown one."""
    seconds, is_known = 0.0, True
    for rule, count in planned.items():
        timed = [step for step in steps if step.rule == rule and step.share]
        pace = [step.seconds or (now - step.began) / step.share for step in timed]
        at_once = min(count, max(1, cores // timed[0].threads)) if timed else 1
        jobs_left = count - sum(step.share for step in timed)
        seconds += jobs_left * mean(pace or [_FIRST_GUESS]) / at_once
        is_known &= bool(timed)
    return f"{'about' if is_known else 'at least'} {duration(seconds)} left"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
