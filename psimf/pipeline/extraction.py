"""Reading tables within a job."""

from collections.abc import Mapping
from pathlib import Path

from psimf.core.files import PathLike
from psimf.pipeline.copy_plan import DATABASES
from psimf.pipeline.job import Job
from psimf.pipeline.layout import SYNTHETIC_COPY
from psimf.sources.copies.locate import TableSource, locate_copy
from psimf.sources.extract import extract_table


def write_extract(job: Job, table: str, extracts: Mapping[str, PathLike]) -> None:
    """Write one of the `extracts`. The dictionaries that it reads must be among the others."""
    database, dataset = DATABASES[job.source], job.config["copies"][job.source]
    if table in dataset["files"]:
        source = TableSource(table, tuple(map(Path, dataset["files"][table])), database)
    else:
        source = locate_copy(Path(SYNTHETIC_COPY), database, [table])[table]
    dictionaries = {name: extracts[name] for name in database.tables[table].reads}
    extract_table(source, extracts[table], job.limits, job.say, dataset["settings"], **dictionaries)
