"""Caches that cannot be written in their usual place move to the working directory."""

import os
import tempfile
from pathlib import Path


def relocate_unwritable_caches(workdir: Path) -> None:
    """Numba, Matplotlib and Snakemake all fall back on these variables."""
    # Snakemake reads a site's profiles from the config folder, so only Matplotlib's part moves.
    for variable, usual, override in (
        ("XDG_CACHE_HOME", "~/.cache", "XDG_CACHE_HOME"),
        ("XDG_CONFIG_HOME", "~/.config", "MPLCONFIGDIR"),
    ):
        if not _is_writable(Path(os.path.expanduser(os.environ.get(variable) or usual))):
            os.environ[override] = str(workdir.absolute() / ".snakemake" / "cache")


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
