from pathlib import Path

from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.pipeline.renewal import remove

with running_job() as job:
    for path in job.config["outdated"][job.wildcards.step]:
        remove(Path(path))
    write_json(job.output.signature, job.params.step)
