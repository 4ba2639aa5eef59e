from pathlib import Path

from psimf.analysis.summaries import from_plain, read_result, read_results
from psimf.analysis.summaries.cohort import Groups, Selection, read_dataset
from psimf.analysis.summaries.described import Described
from psimf.analysis.summaries.paper import Checks, PaperTest
from psimf.analysis.summaries.prediction import Prognosis
from psimf.analysis.summaries.verdicts import Detectable, Replication, VerdictResult
from psimf.core.files import read_json, write_json, write_text
from psimf.pipeline.job import running_job
from psimf.report.cohort_methods import time_zero_of
from psimf.report.labels import words_of
from psimf.report.page import Page
from psimf.report.provenance import provenance
from psimf.report.study import Study, render_study

with running_job() as job:
    paths = list(map(Path, [*job.input.files, *job.input.checks]))
    checks = {path.stem: read_json(path) for path in paths if path.parent.name == "summaries"}
    study = Study(
        read_result(Selection, job.input.selection),
        read_result(Groups, job.input.groups),
        read_result(Described, job.input.described),
        read_result(list[Prognosis], job.input.prognoses),
        read_results(PaperTest, job.input.tests),
        read_results(VerdictResult, job.input.verdicts),
        [own for part in read_results(list[Replication], job.input.comparisons) for own in part],
        from_plain(Checks, checks),
        from_plain(list[Detectable], checks.get("detectable", [])),
    )
    images = {path.stem: path for path in paths if path.suffix == ".png"}
    images |= {f"subtypes/{Path(path).stem}": Path(path) for path in job.input.verdict_figures}
    for folder in filter(Path.is_dir, paths):
        for path in folder.rglob("*.png"):
            images[path.relative_to(folder.parent).with_suffix("").as_posix()] = path
    for found, path in zip(study.comparisons, job.input.replication_figures, strict=True):
        images[f"replication/{found.second_data}/{found.combination}"] = Path(path)
    data, settings = read_dataset(job.input.dataset_facts, job.input.counts), job.settings
    words = words_of(settings, time_zero_of(vars(data)))
    page = Page(data, words, {name: path.read_bytes() for name, path in images.items()})
    write_json(job.output.provenance, provenance(settings, data))
    write_text(job.output.page, render_study(page, study, settings, job.params.notices))
