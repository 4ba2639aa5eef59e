from psimf.analysis.summaries import write_result
from psimf.pipeline.combination import combination_of
from psimf.pipeline.job import running_job

with running_job() as job:
    combination = combination_of(job)
    check = combination.stability if job.wildcards.check == "stability" else combination.calibration
    write_result(job.output.runs, check(job.params.check, job.threads))
