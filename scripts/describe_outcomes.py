from psimf.analysis.groupings import screened
from psimf.analysis.stored import read_clusters, read_staged
from psimf.cohort.stays import read_stays
from psimf.figures.outcomes import survival_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import group_tables
from psimf.report.labels import publish_csv, stamp
from psimf.report.outcome_tables import outcome_tables

with running_job() as job:
    names, hours = job.params.combinations, job.params.window_hours
    staged = read_staged(job.input.stays)
    found = read_clusters(names, job.input.clusters, job.input.embedding)
    groupings = screened(found, staged)

    shared = outcome_tables(staged, groupings, hours / 24)
    publish_csv(job.output.outcomes, shared.outcomes, job.copy)
    publish_csv(job.output.survival, shared.curves, job.copy)
    save(survival_chart(shared.curves), job.output.figure, stamp(job.copy))
    unmasked = outcome_tables(staged, found, hours / 24, mask=False)
    publish_csv(job.output.unmasked, unmasked.outcomes, job.copy)

    publish_csv(job.output.endings, group_tables.curve_endings(staged, groupings), job.copy)
    curves = read_stays(job.input.stays, hours, for_verdict=True).curves
    publish_csv(job.output.features, group_tables.feature_shares(curves, groupings), job.copy)
