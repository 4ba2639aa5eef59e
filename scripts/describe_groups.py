from psimf.analysis.groupings import screened
from psimf.analysis.stored import read_groupings, read_staged
from psimf.cohort.stays import read_stays
from psimf.core.files import read_json
from psimf.figures.outcomes import survival_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import group_tables
from psimf.report.frozen_models import model_context
from psimf.report.labels import publish_csv, stamp, with_cautions
from psimf.report.outcome_tables import outcome_tables
from psimf.verdict.storage import load_model, save_model

with running_job() as job:
    names, hours = job.params.combinations, job.params.window_hours
    stays = read_staged(job.input.stays)
    found = read_groupings(names, job.input.clusters, job.input.embedding, job.input.subtypes)
    groupings = screened(found, stays)
    subtypes = [own for own in groupings if own.kind == "subtypes" and own.is_divided]
    curves = read_stays(job.input.stays, hours, for_verdict=True).curves
    shared = outcome_tables(stays, groupings, hours / 24)
    tables = {
        job.output.outcomes: shared.outcomes,
        job.output.survival: shared.curves,
        job.output.unmasked: outcome_tables(stays, found, hours / 24, mask=False).outcomes,
        job.output.endings: group_tables.curve_endings(stays, groupings),
        job.output.features: group_tables.feature_shares(curves, groupings),
        job.output.characteristics: group_tables.subtype_characteristics(stays, subtypes),
        job.output.by_stage: group_tables.by_stage(stays, subtypes, "subtype"),
    }
    for path, table in tables.items():
        publish_csv(path, table, job.copy)
    save(survival_chart(shared.curves), job.output.figure, stamp(job.copy))

    copy = with_cautions(job.copy, map(read_json, job.input.counts))
    for name, own, public in zip(names, job.input.models, job.output.models, strict=True):
        context = model_context(name, copy, job.params.cohort_settings, shared.outcomes)
        save_model(public, load_model(own)[0], context)
