from pathlib import Path

from psimf.pipeline.job import running_job
from psimf.sources.mimic.synthetic import write_synthetic_copy

with running_job() as job:
    # The copy is made again whenever a run lacks an extract, so it need not have every table.
    vitals = bool(job.config["datasets"]["mimic"]["settings"]["chartevents"])
    write_synthetic_copy(Path(job.output[0]), **job.params.synthetic, vitals=vitals)
