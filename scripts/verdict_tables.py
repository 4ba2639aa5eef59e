from dataclasses import replace

from psimf.analysis.summaries import read_result, read_results
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.described import Described
from psimf.analysis.summaries.verdicts import VerdictResult
from psimf.core.files import write_text
from psimf.figures.evidence import verdict_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files, verdicts
from psimf.report.labels import words_of

with running_job() as job:
    data, described = (
        read_dataset(job.input.dataset_facts),
        read_result(Described, job.input.described),
    )
    found = [
        replace(own, curves=[]) if own.combination in described.concealed else own
        for own in read_results(VerdictResult, job.input.verdicts)
    ]
    files.subtypes(job.output.csv, data.label, found)
    files.subtype_curves(job.output.curves, data.label, found)
    write_text(job.output.markdown, verdicts.table(found, data, words_of(job.settings)).markdown())
    for verdict, (_, output) in zip(found, job.by_combination(), strict=True):
        save(verdict_chart(verdict), output.figure, data.stamp)
