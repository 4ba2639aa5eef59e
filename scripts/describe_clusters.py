import pandas as pd

from psimf.cohort.stays import read_stays
from psimf.figures import cohort as figures
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import cohort_tables
from psimf.report.labels import publish_csv, stamp

with running_job() as job:
    analysed = pd.read_parquet(job.input.stays, filters=[("analysed", "==", True)])
    analysed = analysed.set_index("stay_id")
    clusters = {
        name: pd.read_parquet(path).set_index("stay_id")["cluster"]
        for name, path in zip(job.params.combinations, job.input.labels, strict=True)
    }
    characteristics = cohort_tables.characteristics(analysed, clusters)
    publish_csv(job.output.characteristics, characteristics, job.copy)
    publish_csv(job.output.by_stage, cohort_tables.clusters_by_stage(analysed, clusters), job.copy)

    stays = read_stays(job.input.stays, job.params.window_hours)
    labels = {name: column.to_numpy() for name, column in clusters.items()}
    save(figures.cluster_means(stays, labels), job.output.figure, stamp(job.copy))
