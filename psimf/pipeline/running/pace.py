"""How a job tells the display how far it has come: by a small file, which works on clusters too."""

import time
from contextlib import suppress
from pathlib import Path

_FOLDER = Path(".snakemake/progress")
_SECONDS_BETWEEN_NOTES = 0.5


class PaceWriter:
    """A listener for `psimf.core.progress`."""

    def __init__(self, job: str) -> None:
        self._file, self._share = _FOLDER / job, 0.0
        self._began = self._noted = time.monotonic()

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        if share == 0 or share < self._share:  # another pass
            self._began = now
        elif now - self._noted >= _SECONDS_BETWEEN_NOTES:
            self._noted = now
            with suppress(OSError):
                _FOLDER.mkdir(parents=True, exist_ok=True)
                self._file.write_text(f"{share} {(now - self._began) * (1 - share) / share}")
        self._share = share


def read_pace(job: str) -> tuple[float, float] | None:
    """The share done, and the seconds left."""
    try:
        share, seconds = map(float, (_FOLDER / job).read_text().split())
    except (OSError, ValueError):  # not begun, or being written
        return None
    return share, seconds


def clear_pace(job: str) -> None:
    with suppress(OSError):
        (_FOLDER / job).unlink()
