from psimf.core.files import read_json
from psimf.figures.evidence import replication_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report.labels import stamp

with running_job() as job:
    comparisons = {found["combination"]: found for found in read_json(job.input.comparisons)}
    for name, output in job.by_combination():
        save(replication_chart(comparisons[name]), output.figure, stamp(comparisons[name]))
