from pathlib import Path

import pandas as pd

from psimf.core.files import write_csv
from psimf.figures.simulations import FIGURES, illustrations
from psimf.figures.simulations.results import Results
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.simulation.design import SOURCES
from psimf.simulation.runner import SUMMARY_COLUMNS, settings_of, summarise

with running_job() as job:
    design, folder, summaries = job.params.design, Path(job.output.summary).parent, []
    figures = {"steps": illustrations.steps(SOURCES[design["sources"][-1]], design["seed"])}
    for study in job.params.studies:
        chunks = [path for path in job.input.records if Path(path).name.startswith(f"{study}.")]
        records, settings = (
            pd.concat(map(pd.read_parquet, chunks), ignore_index=True),
            settings_of(study, design),
        )
        summary = summarise(study, settings, records)
        write_csv(folder / f"{study}.csv", summary.drop(columns="setting"))
        figures[study] = FIGURES[study](Results(study, design["seed"], settings, records, summary))
        summaries.append(summary[SUMMARY_COLUMNS])
    for name, figure in figures.items():
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"], "Simulated data")
    write_csv(job.output.summary, pd.concat(summaries))
