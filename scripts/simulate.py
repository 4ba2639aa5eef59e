from psimf.core.files import atomic
from psimf.pipeline.job import running_job
from psimf.simulation.runner import run_chunk

with running_job() as job, atomic(job.output.records) as partial:
    chunk, chunks = int(job.wildcards.chunk), int(job.wildcards.chunks)
    run_chunk(job.wildcards.study, job.params.design, chunk - 1, chunks).to_parquet(partial)
