from psimf.analysis.descriptions import describe
from psimf.analysis.groupings import suppress_small_groups
from psimf.analysis.outcomes.relate import Fits, relate
from psimf.analysis.stored import read_groupings, read_staged
from psimf.analysis.summaries import as_plain, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.verdicts import ModelContext
from psimf.cohort.stays import read_stays
from psimf.figures.cohort import cluster_means
from psimf.figures.outcomes import survival_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files
from psimf.report.tables import publish
from psimf.verdict.storage import load_model, save_model

with running_job() as job:
    names, hours, output = job.params.combinations, job.params.window_hours, job.output
    stays, data = read_staged(job.input.stays), read_dataset(job.input.copy_facts, job.input.counts)
    found = read_groupings(names, job.input.clusters, job.input.embedding, job.input.subtypes)
    shown = suppress_small_groups(found, stays)
    curves, fits = read_stays(job.input.stays, hours, for_verdict=True).curves, Fits()
    groups = describe(stays, curves, shown, fits)
    write_result(output.summary, groups)
    files.groups(output.characteristics, output.by_stage, data.label, groups, "subtype")
    files.groups(
        output.cluster_characteristics, output.clusters_by_stage, data.label, groups, "cluster"
    )
    publish(output.endings, data.label, groups.curve_endings, files.CURVE_ENDINGS)
    files.feature_shares(output.features, data.label, groups.feature_shares)
    publish(output.survival, data.label, groups.outcomes.curves, files.SURVIVAL)
    files.outcomes(output.outcomes, data.label, groups.outcomes.rows)
    unmasked = relate(stays, found, hours / 24, mask=False, fits=fits)
    files.outcomes(output.unmasked, data.label, unmasked.rows)

    save(survival_chart(groups.outcomes.curves), output.figure, data.stamp)
    clusters = [own for own in shown if own.kind == "clusters"]
    labels = {own.combination: None if own.is_concealed else own.labels.values for own in clusters}
    save(
        cluster_means(read_stays(job.input.stays, hours), labels), output.cluster_means, data.stamp
    )

    for name, own, public in zip(names, job.input.models, output.models, strict=True):
        rows = [
            r for r in groups.outcomes.rows if (r.combination, r.grouping) == (name, "subtypes")
        ]
        settings = job.params.cohort_settings
        context = ModelContext(name, data.name, data.synthetic, data.cautions, settings, rows)
        save_model(public, load_model(own)[0], as_plain(context))
