from psimf.core.files import read_json, write_text
from psimf.figures.evidence import verdict_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import verdicts
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    found = list(map(read_json, job.input.verdicts))
    publish_csv(job.output.csv, verdicts.as_frame(found), job.copy)
    publish_csv(job.output.curves, verdicts.curves_frame(found), job.copy)
    write_text(job.output.markdown, verdicts.as_markdown(found, job.copy))
    for verdict, (_, output) in zip(found, job.by_combination(), strict=True):
        save(verdict_chart(verdict), output.figure, stamp(job.copy))
