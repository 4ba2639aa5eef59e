"""The two steps from a source's extracts to staged stays, and what each one needs.

DuckDB is imported only when a step runs, so that planning a run stays quick.
"""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from psimf.cohort.criteria import reads_dialysis
from psimf.cohort.labs import feature_labels, lab_definitions
from psimf.core.files import PathLike, atomic
from psimf.sources.source import Source

if TYPE_CHECKING:
    from psimf.sources.database import Limits

Settings = Mapping[str, Any]
STEPS = ("cohort", "stages")
FEATURES_KEY = b"psimf.features"

_STAGE_COLUMNS = (
    "subject_id stay_id stage n_obs analysed stage_creatinine stage_urine stage_dialysis onset_hour"
)


def step_settings(step: str, settings: Settings) -> dict[str, Any]:
    """Just the settings that a step uses. They serve as that step's `settings` below."""
    if step == "cohort":
        return {"cohort": settings["cohort"]}
    labs = {name: lab for name, lab in settings["labs"].items() if name in settings["features"]}
    return {name: settings[name] for name in ("creatinine", "features", "staging")} | {"labs": labs}


def step_tables(source: Source, step: str, settings: Settings) -> tuple[str, ...]:
    """The source's own tables that a step reads."""
    if step == "cohort":
        return source.tables_for(["stays", "conditions"])
    staging, common = settings["staging"], ["measurements", "outcomes"]
    common += ["urine", "weights"] if "urine" in staging["criteria"] else []
    common += ["dialysis"] if reads_dialysis(staging) else []
    return source.tables_for(common)


def needed_tables(source: Source, analyses: Iterable[Settings]) -> tuple[str, ...]:
    needed = {t for each in analyses for step in STEPS for t in step_tables(source, step, each)}
    return tuple(table for table in source.database.tables if table in needed)


def extract_settings(source: Source, analyses: Iterable[Settings]) -> dict[str, Any]:
    """The labs of all analyses, so that the lab table is read once."""
    items = {
        item
        for settings in analyses
        for name, lab in lab_definitions(settings).items()
        if name != "creatinine" or not source.keeps_all_creatinine
        for item in source.items_of(name, lab)
    }
    return {"lab_items": sorted(items)}


def run_cohort(
    source: Source,
    extracts: Mapping[str, PathLike],
    settings: Settings,
    limits: "Limits",
    output: PathLike,
) -> dict[str, Any]:
    """Write the cohort, and return its counts."""
    from psimf.cohort.selection import select_cohort
    from psimf.sources.database import open_tables, save_table

    with open_tables(limits, **extracts) as connection:
        counts = select_cohort(connection, source, settings["cohort"])
        save_table(connection, "FROM cohort ORDER BY stay_id", output)
    return counts


def run_stages(
    source: Source,
    extracts: Mapping[str, PathLike],
    cohort: PathLike,
    settings: Settings,
    limits: "Limits",
    output: PathLike,
) -> dict[str, Any]:
    """Write the cohort's stays with their stages, curves and outcomes, and return the counts."""
    import pyarrow.parquet as pq

    from psimf.cohort.staging import assign_stages
    from psimf.sources.database import open_tables

    with open_tables(limits, **extracts, cohort=cohort) as connection:
        counts = assign_stages(connection, source, settings)
        stays = connection.sql("FROM staged_stays ORDER BY stay_id").to_arrow_table()
    labels = {FEATURES_KEY: json.dumps(feature_labels(settings))}
    with atomic(output) as partial:
        pq.write_table(stays.replace_schema_metadata(labels), partial)
    return counts


def write_stages(stays: PathLike, output: PathLike) -> None:
    """The columns of restricted/stages.parquet."""
    import pyarrow.parquet as pq

    table = pq.ParquetFile(stays).read(_STAGE_COLUMNS.split(), use_threads=False)
    with atomic(output) as partial:
        pq.write_table(table.replace_schema_metadata(), partial)
