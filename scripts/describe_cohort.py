from psimf.analysis.stored import read_staged
from psimf.cohort.stays import read_stays
from psimf.cohort.steps import write_stages
from psimf.core.files import read_json
from psimf.figures import cohort as figures
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import cohort_tables
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    steps = list(map(read_json, job.input.counts))
    attrition = cohort_tables.attrition(steps)
    publish_csv(job.output.attrition, attrition, job.copy)
    publish_csv(job.output.codes, cohort_tables.matched_codes(steps[0]), job.copy)
    publish_csv(job.output.value_counts, cohort_tables.value_counts(steps), job.copy)
    criteria = cohort_tables.stage_criteria(read_staged(job.input.stays))
    publish_csv(job.output.criteria, criteria, job.copy)
    write_stages(job.input.stays, job.output.stages)

    stays = read_stays(job.input.stays, job.params.window_hours)
    save(figures.attrition_chart(attrition.to_dict("records")), job.output.chart, stamp(job.copy))
    save(figures.stage_means(stays), job.output.stage_means, stamp(job.copy))
    save(figures.trajectories(stays), job.output.trajectories, stamp(job.copy))
