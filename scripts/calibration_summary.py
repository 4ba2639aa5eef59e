from psimf.core.files import read_json
from psimf.figures.pvalues import plot_calibration
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import check_tables
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    runs = list(map(read_json, job.input.runs))
    publish_csv(job.output.table, check_tables.calibration(runs), job.copy)
    pvalues = {run["combination"]: run.get("pvalues") for run in runs}
    save(plot_calibration(pvalues), job.output.figure, stamp(job.copy))
