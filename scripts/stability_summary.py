from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.paper import StabilityCheck
from psimf.figures.pvalues import plot_stability
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files
from psimf.report.tables import publish

with running_job() as job:
    runs, data = read_results(StabilityCheck, job.input.runs), read_dataset(job.input.dataset_facts)
    write_result(job.output.summary, runs)
    publish(job.output.table, data.label, runs, files.STABILITY)
    tested = {run.combination: vars(run) for run in runs if run.status == "ok"}
    save(plot_stability(tested, job.params.alpha), job.output.figure, data.stamp)
