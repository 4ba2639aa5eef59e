from psimf.analysis.groupings import concealed, suppress_small_groups
from psimf.analysis.judged import Judged, given_classes, judge_all, restore_verdict
from psimf.analysis.stored import read_clusters, read_groupings, read_stay_table, write_classes
from psimf.analysis.summaries import write_result
from psimf.analysis.summaries.cohort import read_dataset
from psimf.analysis.summaries.described import Described
from psimf.cohort.stays import read_stays
from psimf.core.files import write_text
from psimf.figures.descriptions import description_figures
from psimf.figures.style import save_under
from psimf.pipeline.class_file import read_class_file
from psimf.pipeline.job import running_job
from psimf.report import class_files
from psimf.report.labels import words_of
from psimf.verdict.axes import describe_axes

with running_job() as job:
    output, data = job.output, read_dataset(job.input.dataset_facts)
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    listed = read_class_file(job)
    given = given_classes(listed, stays) if listed else None
    continua, judged = {}, list[Judged]()
    for number, name in enumerate(job.each(job.params.combinations)):
        verdict = restore_verdict(name, stays, job.input.models[number], job.input.subtypes[number])
        if verdict.model.scorer and len(verdict.model.groups) == 1:
            continua[name] = describe_axes(verdict)
        clusters = read_clusters(job.input.clusters[number])
        judged += judge_all(name, verdict, stays, clusters, job.settings["classes"], given)
    write_classes(output.labels, [(own.result.combination, own.kind, own.labels) for own in judged])
    labels = job.input.clusters, job.input.embedding, job.input.subtypes, output.labels
    found = read_groupings(job.params.combinations, *labels)
    shown = suppress_small_groups(found, read_stay_table(job.input.stays))
    results = [
        own.without_curves if own.combination in concealed(shown, kind) else own
        for kind, own, _ in judged
    ]
    write_result(output.summary, Described(continua, results, concealed(shown, "subtypes")))

    class_files.axes(output.axes, data.label, continua)
    class_files.classes(output.classes, data.label, results)
    class_files.class_pairs(output.pairs, data.label, results)
    for path in output.markdown:
        write_text(path, class_files.table(results, data, words_of(job.settings)).markdown())
    for models, curves in zip(output.models, output.curves, strict=True):
        class_files.class_models(models, data.label, results)
        class_files.class_curves(curves, data.label, results)
    save_under(output.figures, description_figures(continua, results, []), data.stamp)
