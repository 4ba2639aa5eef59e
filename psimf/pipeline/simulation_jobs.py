"""The jobs of the simulation studies. Each is named after its rule."""

from pathlib import Path

import pandas as pd

from psimf.core.files import atomic, write_csv
from psimf.pipeline.job import Job
from psimf.simulation.design import SOURCES
from psimf.simulation.runner import SUMMARY_COLUMNS, run_chunk, settings_of, summarise


def simulate(job: Job) -> None:
    chunk, chunks = int(job.wildcards.chunk), int(job.wildcards.chunks)
    with atomic(job.output.records) as partial:
        run_chunk(job.wildcards.study, job.params.design, chunk - 1, chunks).to_parquet(partial)


def summarise_simulations(job: Job) -> None:
    from psimf.figures.simulations import FIGURES, StudyRun, steps  # Matplotlib is slow to import
    from psimf.figures.style import save

    design, folder, summaries = job.params.design, Path(job.output.summary).parent, []
    figures = {"steps": steps(SOURCES[design["sources"][-1]], design["seed"])}
    for study in job.params.studies:
        chunks = [path for path in job.input.records if Path(path).name.startswith(f"{study}.")]
        records, settings = (
            pd.concat(map(pd.read_parquet, chunks), ignore_index=True),
            settings_of(study, design),
        )
        summary = summarise(study, settings, records)
        write_csv(folder / f"{study}.csv", summary.drop(columns="setting"))
        figures[study] = FIGURES[study](StudyRun(study, design["seed"], settings, records, summary))
        summaries.append(summary[SUMMARY_COLUMNS])
    for name, figure in figures.items():
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"], "Simulated data")
    write_csv(job.output.summary, pd.concat(summaries))
