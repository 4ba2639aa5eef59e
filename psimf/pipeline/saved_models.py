"""Another run's models, which `replication.model` names."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psimf.cohort.features import feature_labels
from psimf.core.errors import InputError
from psimf.pipeline.layout import path_in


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
