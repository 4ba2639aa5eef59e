from pathlib import Path

from psimf.cohort.synthetic import write_synthetic_copy
from psimf.pipeline.job import running_job

with running_job() as job:
    write_synthetic_copy(Path(job.output[0]), **job.params.synthetic)
