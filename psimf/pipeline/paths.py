"""Paths travel to Snakemake as URIs: it reads --config as YAML, and quotes loosely for clusters."""

import os
from pathlib import Path
from urllib.parse import unquote

# Each is a setting too.
SOURCE_FLAGS = {
    "mimic": "your MIMIC-IV copy (with no source at all: a synthetic one)",
    "eicu": "your eICU copy",
    "hospital": "a folder of your hospital's own tables",
}
_SCHEME = "file://"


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
