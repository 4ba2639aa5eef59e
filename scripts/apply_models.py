from psimf.analysis.replication import Applied
from psimf.analysis.stored import read_groupings, read_staged
from psimf.cohort.stays import read_stays, write_columns
from psimf.core.files import read_json, write_json
from psimf.pipeline.job import running_job
from psimf.report.frozen_models import compare_sources
from psimf.report.labels import with_cautions
from psimf.verdict.storage import load_model

with running_job() as job:
    names = job.params.combinations
    paths = job.config["saved_models"] or dict(zip(names, job.input.models, strict=True))
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    applied, contexts = {}, {}
    for name, labels in zip(names, job.output.labels, strict=True):
        if name in paths:
            model, contexts[name] = load_model(paths[name])
            applied[name] = Applied.to(stays, name, model)
            applied[name].write_labels(labels)
        else:
            write_columns(labels, {"stay_id": stays.curves.subjects[:0]})

    comparisons = compare_sources(
        applied,
        contexts,
        list(map(read_json, job.input.verdicts)),
        read_groupings(names, job.input.clusters, job.input.embedding, job.input.subtypes),
        read_staged(job.input.stays),
        with_cautions(job.copy, map(read_json, job.input.counts)),
        job.params.cohort_settings,
    )
    write_json(job.output.comparisons, comparisons)
