from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.verdicts import Detectable
from psimf.pipeline.job import running_job
from psimf.report import files

with running_job() as job:
    checks = read_results(Detectable, job.input.checks)
    write_result(job.output.summary, checks)
    files.detectable(job.output.table, read_dataset(job.input.dataset_facts).label, checks)
