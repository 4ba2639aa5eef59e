"""A user's own classes. They are no extract, so new ones rerun nothing slow."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from psimf.core.errors import InputError
from psimf.pipeline.job import Job
from psimf.pipeline.layout import path_in
from psimf.pipeline.plan import DATABASES
from psimf.sources.datasets.description import TableSchema
from psimf.sources.datasets.locate import TableSource, locate_file
from psimf.sources.extract import extract_table
from psimf.sources.source import entry_for

_SETTING = "classes.file"
_TABLE = TableSchema(
    {"stay_id": "name", "class": "name"},
    ("stay_id",),
    on_request=True,
    is_users=True,
    naming="Name other columns like {file: PATH, stay_id: ID, class: C}. If the file has no "
    "header, as Mplus saves it, number them from 1, like {file: PATH, stay_id: 4, class: 3}.",
)
_MOST_CLASSES = 12


def find_class_file(setting: Any, source: str) -> TableSource | None:
    """Check the columns of a source's file, if it has one."""
    if not (entry := entry_for(setting, source)):
        return None
    database = replace(DATABASES[source], tables={**DATABASES[source].tables, _SETTING: _TABLE})
    return locate_file(path_in(entry["file"]), _SETTING, _SETTING, database, _named(entry))


def _named(entry: Mapping[str, str]) -> dict[str, str]:
    return {key: str(name) for key, name in entry.items() if key != "file"}


def read_class_file(job: Job) -> dict[str, str | None] | None:
    """Return each listed stay's class, by its id as text."""
    setting, extract = job.config["class_file"], Path(job.scratch, "classes.parquet")
    if not (source := find_class_file(setting, job.source)):
        return None
    named = {_SETTING: _named(entry_for(setting, job.source) or {})}
    extract_table(source, extract, job.limits, job.say, {"named": named})
    columns = pq.ParquetFile(extract).read(["stay_id", "class"]).to_pydict()
    rows = set(zip(columns["stay_id"], columns["class"], strict=True))
    classes = dict(rows)
    if len(classes) < len(rows):
        raise InputError(f"{_SETTING} repeats a stay with another class. Keep one row for each.")
    if not 2 <= (count := len(set(classes.values()) - {None})) <= _MOST_CLASSES:
        raise InputError(
            f"The column class of {_SETTING} must hold 2 to {_MOST_CLASSES} classes, not {count:,}."
        )
    return classes
