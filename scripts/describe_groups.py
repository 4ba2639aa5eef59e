from dataclasses import replace

from psimf.analysis.descriptions import describe
from psimf.analysis.groupings import concealed, suppress_small_groups
from psimf.analysis.outcomes.relate import Fits, relate
from psimf.analysis.prognoses import prognoses
from psimf.analysis.stored import read_groupings, read_stay_table
from psimf.analysis.summaries import as_plain, read_result, write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.described import Described
from psimf.analysis.summaries.outcomes import Design
from psimf.analysis.summaries.verdicts import ModelContext
from psimf.cohort.stays import read_stays
from psimf.figures.cohort import cluster_means
from psimf.figures.continuum import plot_risks
from psimf.figures.outcomes import survival_chart
from psimf.figures.style import save, save_under
from psimf.pipeline.job import running_job
from psimf.report import class_files, files
from psimf.report.labels import words_of
from psimf.report.tables import publish
from psimf.verdict.storage import load_model, save_model

with running_job() as job:
    names, hours, output = job.params.combinations, job.params.window_hours, job.output
    stays = read_stay_table(job.input.stays)
    data = read_dataset(job.input.dataset_facts, job.input.counts)
    found = read_groupings(
        names, job.input.clusters, job.input.embedding, job.input.subtypes, job.input.classes
    )
    shown = suppress_small_groups(found, stays)
    measured, design = read_stays(job.input.stays, hours, for_verdict=True), Design.of(job.settings)
    words, fits = words_of(job.settings, measured.time_zero), Fits()
    groups = describe(stays, measured, shown, design, fits)
    write_result(output.summary, groups)
    files.characteristics(output.characteristics, data.label, groups, words, "subtype")
    files.characteristics(output.cluster_characteristics, data.label, groups, words, "cluster")
    files.by_stratum(output.by_stratum, data.label, groups, "subtype")
    files.by_stratum(output.clusters_by_stratum, data.label, groups, "cluster")
    for path, by_stratum in zip(
        output.class_characteristics, output.classes_by_stratum, strict=True
    ):
        files.characteristics(path, data.label, groups, words, "class")
        files.by_stratum(by_stratum, data.label, groups, "class")
    publish(output.endings, data.label, groups.curve_endings, files.CURVE_ENDINGS)
    files.feature_shares(output.features, data.label, groups.feature_shares)
    publish(output.survival, data.label, groups.outcomes.curves, files.SURVIVAL)
    files.outcomes(output.outcomes, data.label, groups.outcomes.rows)
    unmasked = relate(stays, found, design, mask=False, fits=fits)
    files.outcomes(output.unmasked, data.label, unmasked.rows)

    risks = list(prognoses(stays, shown, groups.outcomes.rows, design, words))
    write_result(output.prognoses, risks)
    continua = read_result(Described, job.input.described).continua
    class_files.axis_risks(output.axis_risks, data.label, risks, continua)
    class_files.prediction(output.prediction, data.label, risks)
    figures = (
        (f"risks/{own.combination}/1", plot_risks(own, continua[own.combination]))
        for own in risks
        if any(own.axes)
    )
    save_under(output.risk_figures, figures, data.stamp)

    survival = survival_chart(groups.outcomes.curves, measured.curves.time_label)
    save(survival, output.figure, data.stamp)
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
        model = load_model(own)[0]
        if name in concealed(shown, "subtypes"):
            model = replace(model, curve_rows=[])
        save_model(public, model, as_plain(context))
