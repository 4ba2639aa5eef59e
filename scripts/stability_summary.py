from psimf.core.files import read_json
from psimf.figures.pvalues import plot_stability
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import check_tables
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    runs = list(map(read_json, job.input.runs))
    publish_csv(job.output.table, check_tables.stability(runs), job.copy)
    tested = {run["combination"]: run for run in runs if run["status"] == "ok"}
    save(plot_stability(tested, job.params.alpha), job.output.figure, stamp(job.copy))
