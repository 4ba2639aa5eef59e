from dataclasses import replace

from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.paper import PaperTest
from psimf.figures.cohort import sensitivity_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files

with running_job() as job:
    run, data = (
        iter(read_results(PaperTest, job.input.tests)),
        read_dataset(job.input.dataset_facts),
    )
    tests = [
        PaperTest(name, "conflict", reason=conflict, variant=variant)
        if conflict
        else replace(next(run), variant=variant)
        for variant, conflict in job.params.conflicts.items()
        for name in job.params.combinations
    ]
    write_result(job.output.summary, tests)
    files.sensitivity(job.output.table, data.label, tests)
    save(sensitivity_chart(tests, job.params.alpha), job.output.figure, data.stamp)
