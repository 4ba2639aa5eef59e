from psimf.analysis.groupings import screened
from psimf.analysis.stored import read_clusters, read_staged
from psimf.cohort.stays import read_stays
from psimf.figures import cohort as figures
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import group_tables
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    staged = read_staged(job.input.stays)
    clusters = read_clusters(job.params.combinations, job.input.clusters, job.input.embedding)
    clusters = screened(clusters, staged)
    characteristics = group_tables.characteristics(staged, clusters)
    publish_csv(job.output.characteristics, characteristics, job.copy)
    publish_csv(job.output.by_stage, group_tables.by_stage(staged, clusters, "cluster"), job.copy)

    stays = read_stays(job.input.stays, job.params.window_hours)
    labels = {own.combination: None if own.is_concealed else own.labels.values for own in clusters}
    save(figures.cluster_means(stays, labels), job.output.figure, stamp(job.copy))
