from dataclasses import replace

from psimf.analysis.summaries import read_results
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.paper import PaperTest
from psimf.core.files import write_text
from psimf.pipeline.job import running_job
from psimf.report import files
from psimf.report.labels import words_of
from psimf.report.paper import table1
from psimf.report.tables import publish

with running_job() as job:
    tests = read_results(PaperTest, job.input.tests)
    data = read_dataset(job.input.dataset_facts, job.input.counts)
    table = table1(tests, data, words_of(job.settings))
    write_text(job.output.markdown, replace(table, caption=f"Table 1. {table.caption}").markdown())
    write_text(job.output.latex, table.latex())
    files.table1(job.output.csv, data, tests, words_of(job.settings))
    files.diagnostics(job.output.diagnostics, data.label, tests)
    publish(job.output.splits, data.label, [s for test in tests for s in test.splits], files.SPLITS)
