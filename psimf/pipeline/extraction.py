"""Reading tables within a job."""

from collections.abc import Mapping
from pathlib import Path

from psimf.core.files import PathLike
from psimf.pipeline.dataset_plan import DATABASES
from psimf.pipeline.job import Job
from psimf.pipeline.layout import SYNTHETIC_DATASET
from psimf.sources.datasets.locate import TableSource, locate_dataset
from psimf.sources.extract import extract_table


def write_extract(job: Job, table: str, extracts: Mapping[str, PathLike]) -> None:
    """Write one of the `extracts`. The dictionaries that it reads must be among the others."""
    database, dataset = DATABASES[job.source], job.config["datasets"][job.source]
    if table in dataset["files"]:
        source = TableSource(table, tuple(map(Path, dataset["files"][table])), database)
    else:
        source = locate_dataset(Path(SYNTHETIC_DATASET), database, [table])[table]
    dictionaries = {name: extracts[name] for name in database.tables[table].reads}
    extract_table(source, extracts[table], job.limits, job.say, dataset["settings"], **dictionaries)
