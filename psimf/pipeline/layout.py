"""Where the workflow, its results and its caches lie. Every source has the same layout."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

# Patterns for the rules. The wildcard is empty for MIMIC-IV, and "/eicu" for eICU.
RESULTS = "results{source}"
RESTRICTED = "results/restricted{source}"
ANALYSIS = RESTRICTED + "/analyses/{analysis}"
MAIN = RESTRICTED + "/analyses/main"
DATASET_FACTS = RESTRICTED + "/copy.json"
SHORT_EXTRACTS = RESTRICTED + "/extract/short"
LOGS = RESULTS + "/logs"

SIGNATURES = "results/restricted/signatures/{step}.json"
SYNTHETIC_DATASET = "results/restricted/synthetic"
SIMULATIONS = "results/simulations"
# What libraries print, and their temporary files: both may hold patient rows.
MESSAGES = "results/restricted/errors"
SCRATCH = "results/restricted/spill"
# The share of each running job that is done. Files reach the display from a cluster too.
PROGRESS = ".snakemake/progress"
# Each is a setting too.
SOURCE_FLAGS = {
    "mimic": "your MIMIC-IV copy (with no source at all: a synthetic one)",
    "eicu": "your eICU copy",
    "hospital": "a folder of your hospital's own tables",
}
_SCHEME = "file://"


def wildcard_of(source: str) -> str:
    return "" if source == "mimic" else f"/{source}"


def source_of(wildcard: str) -> str:
    return wildcard.removeprefix("/") or "mimic"


def located(pattern: str, source: str) -> Path:
    return Path(pattern.format(source=wildcard_of(source)))


def is_shareable(path: str) -> bool:
    return not path.startswith("results/restricted/")


def job_name(rule: str, wildcards: Iterable[tuple[str, str]]) -> str:
    """Unique to a job, and fit for a file's name."""
    return ".".join([rule, *(value.strip("/") for _, value in sorted(wildcards) if value)])


def as_uri(path: str) -> str:
    return Path(os.path.expanduser(path)).absolute().as_uri()


def path_in(setting: str) -> Path:
    """The path that a setting holds, as a URI or as the user wrote it."""
    if setting.startswith(_SCHEME):
        return Path(unquote(setting.removeprefix(_SCHEME), errors="surrogateescape")).absolute()
    return Path(os.path.expanduser(setting)).absolute()


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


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
