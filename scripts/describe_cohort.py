import pyarrow.parquet as pq

from psimf.cohort.stays import read_stays
from psimf.core.files import atomic, read_json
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
    with atomic(job.output.stages) as partial:
        columns = ["subject_id", "stay_id", "stage", "n_obs", "analysed"]
        pq.write_table(pq.ParquetFile(job.input.stays).read(columns), partial)

    stays = read_stays(job.input.stays, job.params.window_hours)
    save(figures.attrition_chart(attrition.to_dict("records")), job.output.chart, stamp(job.copy))
    save(figures.stage_means(stays), job.output.stage_means, stamp(job.copy))
    save(figures.trajectories(stays), job.output.trajectories, stamp(job.copy))
