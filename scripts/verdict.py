from psimf.analysis.summaries import write_result
from psimf.analysis.verdicts import judge, write_labels
from psimf.cohort.stays import read_stays
from psimf.pipeline.job import running_job
from psimf.verdict.storage import save_model

with running_job() as job:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    for name, output in job.by_combination():
        verdict, result = judge(name, stays, job.params.settings)
        write_labels(output.labels, verdict.curves.subjects, verdict.probabilities, verdict.scores)
        save_model(output.model, verdict.model)
        write_result(output.summary, result)
