from psimf.analysis.replication import Applied, compare_sources, load_shared_model
from psimf.analysis.stored import read_groupings, read_stay_table
from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.verdicts import VerdictResult
from psimf.analysis.verdicts import write_labels
from psimf.cohort.stays import read_stays, write_columns
from psimf.pipeline.job import running_job

with running_job() as job:
    names = job.params.combinations
    paths = job.config["saved_models"] or dict(zip(names, job.input.models, strict=True))
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    applied = {}
    for name, labels in zip(names, job.output.labels, strict=True):
        if name in paths:
            own = applied[name] = Applied.to(stays, name, *load_shared_model(paths[name]))
            write_labels(labels, own.curves.subjects, own.probabilities, own.scores)
        else:
            write_columns(labels, {"stay_id": stays.curves.subjects[:0]})

    comparisons = compare_sources(
        applied,
        read_results(VerdictResult, job.input.verdicts),
        read_groupings(
            names, job.input.clusters, job.input.embedding, job.input.subtypes, job.input.classes
        ),
        read_stay_table(job.input.stays),
        read_dataset(job.input.dataset_facts, job.input.counts),
        job.params.cohort_settings,
    )
    write_result(job.output.comparisons, comparisons)
