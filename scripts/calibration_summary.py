from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.paper import CalibrationCheck
from psimf.figures.pvalues import plot_calibration
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files
from psimf.report.tables import publish

with running_job() as job:
    runs, data = (
        read_results(CalibrationCheck, job.input.runs),
        read_dataset(job.input.dataset_facts),
    )
    write_result(job.output.summary, runs)
    publish(job.output.table, data.label, runs, files.CALIBRATION)
    pvalues = {run.combination: run.pvalues for run in runs}
    save(plot_calibration(pvalues), job.output.figure, data.stamp)
