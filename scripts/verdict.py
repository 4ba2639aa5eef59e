from psimf.analysis.verdicts import judge
from psimf.cohort.stays import read_stays
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.verdict.storage import save_model

with running_job() as job:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    judged = judge(job.wildcards.combination, stays, job.params.settings)
    judged.write_labels(job.output.labels)
    save_model(job.output.model, judged.verdict.model)
    write_json(job.output.summary, judged.summary())
