from psimf.analysis.summaries import write_result
from psimf.analysis.summaries.verdicts import Detectable
from psimf.analysis.verdicts import judge
from psimf.cohort.stays import read_stays
from psimf.pipeline.job import running_job
from psimf.verdict.detectable import detectable_separation

with running_job() as job:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    verdict, result = judge(job.wildcards.combination, stays, job.params.settings)
    write_result(job.output.check, Detectable(result, detectable_separation(verdict)))
