"""A user's labels and saved models. They are no extracts, so new ones rerun nothing slow."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psimf.cohort.features import feature_labels
from psimf.core.errors import InputError
from psimf.pipeline.layout import path_in
from psimf.pipeline.plan import DATABASES
from psimf.sources.datasets.description import TableSchema
from psimf.sources.datasets.locate import TableSource, locate_file
from psimf.sources.source import entry_for

if TYPE_CHECKING:
    from psimf.pipeline.job import Job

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


def read_class_file(job: "Job") -> dict[str, str | None] | None:
    """Return each listed stay's class, by its id as text."""
    import pyarrow.parquet as pq

    from psimf.sources.extract import extract_table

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


@dataclass(frozen=True)
class SavedModels:
    """Both by combination. A path is private, so jobs are told of a change by the digest."""

    paths: dict[str, str]
    digests: dict[str, str]


def find_saved_models(settings: Mapping[str, Any]) -> SavedModels | None:
    """Each is read now, so that one that does not fit stops the run before it starts."""
    if settings["replication"]["model"] is None:
        return None
    place = path_in(settings["replication"]["model"])
    if place.resolve().is_relative_to(Path("results").resolve()):
        raise InputError(
            "replication.model lies inside results/, which this run renews. Copy it elsewhere."
        )
    if not place.exists():
        raise InputError(
            "replication.model does not exist; give a saved model or a folder of them."
        )
    files: dict[str, Path] = {}
    for file in sorted(place.glob("[!.]*.json")) if place.is_dir() else [place]:
        for name in _combinations_of(file, settings):
            if files.setdefault(name, file) != file:
                raise InputError(
                    f"In replication.model, both {files[name].name} and {file.name} serve {name}; "
                    "remove one."
                )
    if not files:
        raise InputError(
            "replication.model holds no model of these combinations. Give a copy of the folder "
            "results/models of the other run, and its combinations."
        )
    return SavedModels(
        {name: str(file) for name, file in files.items()},
        {name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()},
    )


def _combinations_of(file: Path, settings: Mapping[str, Any]) -> list[str]:
    """A model from the library names no combination, and serves them all."""
    from psimf.study.replication import load_shared_model  # slow to import

    model, context = load_shared_model(file)
    own = set(context.combination.split("+"))
    served = [name for name in settings["combinations"] if own in ({""}, set(name.split("+")))]
    days, features = settings["staging"]["window_hours"] / 24, feature_labels(settings)
    if served and (model.features, model.time_range) != (features, (0, days)):
        raise InputError(
            f"The model {file.name} is of {', '.join(model.features)} from time "
            f"{model.time_range[0]:g} to {model.time_range[1]:g}, but this run has "
            f"{', '.join(features)} from day 0 to {days:g}. Give features and "
            "staging.window_hours as they were for the model."
        )
    return served
