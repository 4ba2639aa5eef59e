from pathlib import Path

from psimf.pipeline.job import running_job
from psimf.sources.mimic.synthetic import write_synthetic_copy

with running_job() as job:
    write_synthetic_copy(Path(job.output[0]), **job.params.synthetic)
