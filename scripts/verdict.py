from psimf.analysis.verdicts import judge
from psimf.cohort.stays import read_stays
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.verdict.storage import save_model

with running_job() as job:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    for name, output in job.by_combination():
        judged = judge(name, stays, job.params.settings)
        judged.write_labels(output.labels)
        save_model(output.model, judged.verdict.model)
        write_json(output.summary, judged.summary())
