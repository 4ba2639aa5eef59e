"""One line of progress: redrawn on a terminal, and elsewhere repeated ever more rarely."""

import os
import shutil
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from psimf.pipeline.layout import PROGRESS
from psimf.pipeline.running.forecast import Step, current_step, duration, time_left

_REDRAW_SECONDS = 0.25
# The plain lines are spread evenly on a log scale, over five minutes for each line.
_FIRST_SECONDS, _SECONDS_PER_LINE = 5, 300


class Display:
    """Shows `steps`, by job name, of the `planned` jobs of each rule, in at most `lines` lines."""

    def __init__(
        self, steps: dict[str, Step], planned: dict[str, int], cores: int, lines: int
    ) -> None:
        self._steps, self._planned, self._cores = steps, planned, cores
        self._began, self._stopping = time.monotonic(), threading.Event()
        self._due, self._shares = moments(lines), Path(PROGRESS).absolute()
        shutil.rmtree(self._shares, ignore_errors=True)
        self._shares.mkdir(parents=True, exist_ok=True)
        self.lines_printed = 0
        self._bar = tqdm(
            total=sum(planned.values()),
            bar_format="|{bar:12}| {desc}",
            leave=False,
            dynamic_ncols=True,
            disable=not sys.stderr.isatty() or os.environ.get("TERM") == "dumb",
        )
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._bar.close()

    def _keep_drawing(self) -> None:
        while not self._stopping.wait(_REDRAW_SECONDS):
            for name, step in list(self._steps.items()):
                with suppress(OSError, ValueError):  # not begun, or being written
                    step.share = 1 if step.seconds else float((self._shares / name).read_text())
            steps = [step for step in list(self._steps.values()) if step.rule in self._planned]
            now = time.monotonic()
            done, elapsed = sum(step.seconds is not None for step in steps), now - self._began
            left = time_left(steps, self._planned, now, self._cores)
            text = f"{done}/{self._bar.total} steps, {left}: {current_step(steps)}"
            if not self._bar.disable:
                self._bar.n = sum(step.share for step in steps)
                self._bar.set_description_str(text)
            elif self._due and elapsed >= self._due[0]:
                self._due = [moment for moment in self._due if moment > elapsed]
                self.lines_printed += 1
                print(f"[{duration(elapsed):>6}] {text}", file=sys.stderr, flush=True)


def moments(lines: int) -> list[float]:
    """The seconds at which plain lines are due."""
    ratio = (_SECONDS_PER_LINE * lines / _FIRST_SECONDS) ** (1 / max(1, lines - 2))
    return [0, *(_FIRST_SECONDS * ratio**k for k in range(lines - 1))]
