from psimf.analysis.verdicts import judge
from psimf.cohort.stays import read_stays
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.verdict.detectable import SEPARATIONS, detectable_separation

with running_job() as job:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    judged = judge(job.wildcards.combination, stays, job.params.settings)
    found = {"detectable_separation": detectable_separation(judged.verdict)}
    write_json(job.output.check, judged.summary() | found | {"largest_tried": SEPARATIONS[-1]})
