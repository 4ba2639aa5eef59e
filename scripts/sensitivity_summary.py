from psimf.core.files import read_json
from psimf.figures import cohort as figures
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import check_tables
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    conflicts, paths = job.params.conflicts, iter(job.input.tests)
    tests = {
        analysis: [read_json(next(paths)) for _ in job.params.combinations]
        for analysis, conflict in conflicts.items()
        if not conflict
    }
    table = check_tables.sensitivity(tests, conflicts)
    publish_csv(job.output.table, table, job.copy)
    chart = figures.sensitivity_chart(table.to_dict("records"), job.params.alpha)
    save(chart, job.output.figure, stamp(job.copy))
