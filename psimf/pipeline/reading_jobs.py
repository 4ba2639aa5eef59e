"""The jobs that read a source. Each is named after its rule."""

from collections.abc import Mapping
from pathlib import Path

from psimf.core.files import PathLike, write_json
from psimf.pipeline.job import Job
from psimf.pipeline.layout import SYNTHETIC_DATASET
from psimf.sources.datasets.locate import TableSource, locate_dataset
from psimf.sources.extract import describe_dataset, extract_table
from psimf.sources.registry import SOURCES


def synthesize(job: Job) -> None:
    from psimf.sources.mimic.synthetic import write_synthetic_copy  # slow to import

    # The copy is made again whenever a run lacks an extract, so it need not have every table.
    vitals = bool(job.config["datasets"]["mimic"]["settings"]["chartevents"])
    write_synthetic_copy(Path(job.output[0]), **job.params.synthetic, vitals=vitals)


def extract_labevents(job: Job) -> None:
    long_table = job.wildcards.table
    dictionaries = SOURCES[job.source].database.tables[long_table].reads
    extracts = {name: job.scratch / f"{name}.parquet" for name in dictionaries}
    extracts[long_table] = job.output.extract
    for table in extracts:
        _write_extract(job, table, extracts)


def extract(job: Job) -> None:
    extracts = job.params.extracts
    for table in job.each([name for name in extracts if extracts[name] not in job.input]):
        _write_extract(job, table, extracts)
    facts = describe_dataset(extracts, SOURCES[job.source].database, job.limits)
    write_json(job.output.dataset_facts, facts)
    job.say(" ".join([f"Data: {facts['label']}.", *facts["cautions"]]))


def _write_extract(job: Job, table: str, extracts: Mapping[str, PathLike]) -> None:
    """Write one of the `extracts`. The dictionaries that it reads must be among the others."""
    database, dataset = SOURCES[job.source].database, job.config["datasets"][job.source]
    if table in dataset["files"]:
        source = TableSource(table, tuple(map(Path, dataset["files"][table])), database)
    else:
        source = locate_dataset(Path(SYNTHETIC_DATASET), database, [table])[table]
    dictionaries = {name: extracts[name] for name in database.tables[table].reads}
    extract_table(source, extracts[table], job.limits, job.say, dataset["settings"], **dictionaries)
