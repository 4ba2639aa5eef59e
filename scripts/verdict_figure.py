from psimf.core.files import read_json
from psimf.figures.evidence import verdict_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report.labels import stamp

with running_job() as job:
    save(verdict_chart(read_json(job.input.verdict)), job.output.figure, stamp(job.copy))
