"""A run that leaves out a copy's path must not replace that copy's results."""

import csv
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from psimf.core.errors import InputError
from psimf.core.files import read_json
from psimf.pipeline.dataset_plan import SYNTHETIC_PREFIX
from psimf.pipeline.layout import DATASET_FACTS, RESTRICTED, RESULTS, SYNTHETIC_DATASET, located
from psimf.sources.datasets.description import Database

_UNREADABLE = (OSError, ValueError, KeyError, TypeError, csv.Error)


def refuse_to_replace(left_out: Iterable[Database]) -> None:
    for database in left_out:
        name = database.setting
        if _holds_results_of_a_dataset(name):
            folders = [f"{located(pattern, name)}/" for pattern in (RESULTS, RESTRICTED)]
            raise InputError(
                f"{folders[0]} holds results of your {database.name} data, but this run gives no "
                f"path to it, so nothing was changed. Give the path again (--{name} PATH, "
                f"{name.upper()}=PATH for make, or the setting {name}). For a run without it, "
                "choose another folder with --directory, or first delete "
                f"{folders[0] if name == 'mimic' else ' and '.join(folders)}."
            )


def _holds_results_of_a_dataset(source: str) -> bool:
    """Any one sign is enough: a run may have stopped early, or files may have been deleted."""
    with suppress(*_UNREADABLE):
        if read_json(located(RESULTS, source) / "provenance.json")["settings"][source]:
            return True
    with suppress(*_UNREADABLE):
        if not read_json(located(DATASET_FACTS, source))["synthetic"]:
            return True
    for table in located(RESULTS, source).glob("*.csv"):
        with suppress(*_UNREADABLE), table.open(encoding="utf-8", newline="") as file:
            label = next(csv.DictReader(file), {})["data"]
            if table.stem in ("table1", "attrition") and label != "synthetic":
                return True
    if source == "mimic" and Path(SYNTHETIC_DATASET).exists():
        return False  # the first synthetic extracts had no prefix
    extracts = (located(RESTRICTED, source) / "extract").rglob("[!.]*.parquet")
    return any(f".{SYNTHETIC_PREFIX}" not in file.name for file in extracts)
