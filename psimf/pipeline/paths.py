"""Paths travel to Snakemake as URIs: it reads --config as YAML, and quotes loosely for clusters."""

import os
import re
from pathlib import Path, PureWindowsPath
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
    text = decoded(setting) if setting.startswith(_SCHEME) else os.path.expanduser(setting)
    return Path(text).absolute()


def decoded(uri: str, on_windows: bool = os.name == "nt") -> str:
    path = unquote(uri.removeprefix(_SCHEME), errors="surrogateescape")
    if not on_windows:
        return path
    # file:///C:/data names a drive, and file://server/share a network folder.
    return str(PureWindowsPath(path[1:] if re.match("/[A-Za-z]:", path) else f"//{path}"))


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent
