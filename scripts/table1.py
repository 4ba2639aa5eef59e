from psimf.core.files import read_json, write_text
from psimf.pipeline.job import running_job
from psimf.report import check_tables, table1
from psimf.report.labels import publish_csv, with_cautions

with running_job() as job:
    tests = list(map(read_json, job.input.tests))
    copy = with_cautions(job.copy, map(read_json, job.input.counts))
    publish_csv(job.output.csv, table1.as_frame(tests, job.copy), job.copy)
    write_text(job.output.markdown, table1.as_markdown(tests, copy))
    write_text(job.output.latex, table1.as_latex(tests, copy))
    diagnostics = check_tables.diagnostics(tests, job.params.window_hours)
    publish_csv(job.output.diagnostics, diagnostics, job.copy)
    publish_csv(job.output.splits, check_tables.splits(tests), job.copy)
