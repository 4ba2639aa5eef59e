"""One line of progress: redrawn on a terminal, and elsewhere repeated ever more rarely."""

import os
import sys
import threading
import time
from collections.abc import Callable, Sequence

from tqdm import tqdm

from psimf.pipeline.running.forecast import Step, current_step, duration, time_left

_REDRAW_SECONDS = 0.25
# The plain lines are spread evenly on a log scale, over five minutes for each line.
_FIRST_SECONDS, _SECONDS_PER_LINE = 5, 300


class Display:
    """`refresh` brings the steps up to date; `lines` is the most that may be printed."""

    def __init__(
        self, steps: Sequence[Step], refresh: Callable[[], None], cores: int, lines: int
    ) -> None:
        self._steps, self._refresh, self._cores = steps, refresh, cores
        self._began, self._stopping = time.monotonic(), threading.Event()
        self._due = moments(lines)
        self.lines_printed = 0
        is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        form = "|{bar:12}| {desc}"
        self._bar = tqdm(
            total=len(steps),
            bar_format=form,
            leave=False,
            dynamic_ncols=True,
            disable=not is_terminal,
        )
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._bar.close()

    def _keep_drawing(self) -> None:
        while not self._stopping.wait(_REDRAW_SECONDS):
            self._refresh()
            now, steps = time.monotonic(), self._steps
            done, elapsed = sum(step.ended is not None for step in steps), now - self._began
            text = f"{done}/{len(steps)} steps, {time_left(steps, now, self._cores)}: "
            text += current_step(steps, now)
            if not self._bar.disable:
                self._bar.n = sum(1 if step.ended else step.share for step in steps)
                self._bar.set_description_str(text)
            elif self._due and elapsed >= self._due[0]:
                self._due = [moment for moment in self._due if moment > elapsed]
                self.lines_printed += 1
                print(f"[{duration(elapsed):>6}] {text}", file=sys.stderr, flush=True)


def moments(lines: int) -> list[float]:
    """The seconds at which plain lines are due."""
    ratio = (_SECONDS_PER_LINE * lines / _FIRST_SECONDS) ** (1 / max(1, lines - 2))
    return [0, *(_FIRST_SECONDS * ratio**k for k in range(lines - 1))]
