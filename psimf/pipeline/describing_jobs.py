"""The jobs that describe the fits, and write what may be shared. Each is named after its rule.

Each job pays for its imports, so the slow ones stand in the jobs that need them.
"""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from psimf.cohort.stays import (
    by_stay,
    read_stays,
    write_columns,
    write_curves,
    write_labels,
    write_stages,
)
from psimf.core.errors import InputError
from psimf.core.files import read_json, write_json, write_text
from psimf.curves.trajectories import Subjects
from psimf.pipeline.covariate_files import with_covariate_files
from psimf.pipeline.job import Job
from psimf.pipeline.layout import RESULTS, located
from psimf.report.files import read_figures, write_files, write_unmasked
from psimf.report.icu_methods import about_study, time_zero_of
from psimf.report.page import provenance, render_page
from psimf.study.disclosure import (
    Findings,
    disclose,
    disclose_fits,
    disclose_selection,
    frozen_study,
    with_class_details,
    with_means,
)
from psimf.study.endpoints import GIVEN, OutcomePlan, covariates_of
from psimf.study.groupings import Grouping, with_thirds
from psimf.study.labels import words_of
from psimf.study.results import (
    Attrition,
    ClassesResult,
    Dataset,
    Details,
    Disclosed,
    PaperTest,
    Replication,
    VerdictResult,
    as_plain,
    from_plain,
    read_dataset,
    read_result,
    read_results,
    write_result,
)
from psimf.verdict.finding import Continuum

# With the classes' details, and their models by combination.
_Classes: Any = tuple[dict[str, Continuum], list[ClassesResult], Details, dict[str, Any]]


def table1(job: Job) -> None:
    _publish(job, replace(_blank(job), tests=read_results(PaperTest, job.input.tests)))


def _findings(
    job: Job, table: pd.DataFrame, described: pd.DataFrame
) -> tuple[Findings, Disclosed, Details, dict[str, Any]]:
    """With the disclosed selection of stays, and the classes' details and models."""
    continua, judged, details, frozen = read_result(_Classes, job.input.described)
    verdicts = read_results(VerdictResult, job.input.verdicts)
    findings = Findings(_stays(job), table, described, _groupings(job), verdicts, continua, judged)
    selection = disclose_selection(read_results(Attrition, job.input.counts), table)
    return findings, replace(_blank(job), selection=selection), details, frozen


def draw_fits(job: Job) -> None:
    table, design = _stay_table(job), OutcomePlan.of(job.settings)
    findings, blank, *_ = _findings(job, table, table[[]])
    shown = disclose_fits(findings, findings.shown(design), blank)
    _publish(job, with_means(shown, findings, design))


def describe_groups(job: Job) -> None:
    from psimf.study.outcomes import relate
    from psimf.verdict.model import load_model, save_model

    table, cautions = with_covariate_files(job, _stay_table(job))
    design = replace(OutcomePlan.of(job.settings), notes=tuple(cautions))
    levels = [name for name in ("baseline_creatinine", "peak_creatinine") if name in table]
    types = {"age": float, "female": "boolean", **dict.fromkeys(levels or ["first_value"], float)}
    types |= {"icu_days": float, "died_in_hospital": "boolean"}
    given = [name for name in design.covariates if GIVEN + name in table]
    described = table[list(types)].astype(types).assign(**covariates_of(table, given))
    findings, blank, details, frozen = _findings(job, table, described)
    results = with_class_details(
        disclose(findings, design, blank, fits := dict[Any, Any]()), details
    )
    write_result(job.output.summary, results)
    _publish(job, results)
    every = with_thirds(findings.groupings, design.is_detailed)
    unmasked = relate(table, every, design, mask=False, fits=fits)
    write_unmasked(unmasked, results, Path(job.output.unmasked).parent)
    models = zip(results.verdicts, job.input.models, job.output.models, strict=True)
    for verdict, fitted, path in models:
        name, settings = verdict.combination, job.params.cohort_settings
        context = frozen_study(name, findings, results, frozen[name], design, settings)
        model = replace(load_model(fitted)[0], curve_rows=verdict.curves)
        save_model(path, model, as_plain(context))


def describe_cohort(job: Job) -> None:
    from psimf.figures.study import trajectories
    from psimf.figures.style import save
    from psimf.study.disclosure import mean_curves

    write_stages(job.input.stays, job.output.stages)
    write_curves(job.input.stays, job.output.curves)
    stays = read_stays(job.input.stays, job.settings["staging"]["window_hours"])
    means = mean_curves(
        stays, _stay_table(job)["analysed"], [], OutcomePlan.of(job.settings).periods
    )
    save(trajectories(stays, means), job.output.trajectories, _blank(job).dataset.stamp)


def summarise_check(job: Job) -> None:
    runs = list(map(read_json, job.input.runs))
    if job.params.check == "sensitivity":
        tests = iter(runs)
        runs = [
            {"variant": variant, "combination": name, "status": "conflict", "reason": conflict}
            if conflict
            else next(tests) | {"variant": variant}
            for variant, conflict in job.params.conflicts.items()
            for name in job.settings["combinations"]
        ]
    write_json(job.output.summary, runs)
    _publish(job, from_plain(Disclosed, as_plain(_blank(job)) | {job.params.check: runs}))


def apply_models(job: Job) -> None:
    from psimf.study.replication import Applied, compare_sources, load_shared_model

    names, stays, blank, applied = job.settings["combinations"], _stays(job), _blank(job), {}
    paths = job.config["saved_models"] or dict(zip(names, job.input.models, strict=True))
    for name, labels in zip(names, job.output.labels, strict=True):
        if name in paths:
            frozen = applied[name] = Applied.to(stays, name, *load_shared_model(paths[name]))
            write_labels(labels, frozen.curves.subjects, frozen.probabilities, frozen.scores.values)
        else:
            write_columns(labels, {"stay_id": stays.curves.subjects[:0]})
    verdicts, settings = read_results(VerdictResult, job.input.verdicts), job.params.cohort_settings
    table, design = with_covariate_files(job, _stay_table(job))[0], OutcomePlan.of(job.settings)
    shown = with_thirds(_groupings(job), design.is_detailed)
    found = compare_sources(applied, verdicts, shown, table, blank.dataset, design, settings)
    write_result(job.output.comparisons, found)
    dataset = replace(blank.dataset, synthetic=found[0].synthetic)
    _publish(job, Disclosed(dataset, blank.words, comparisons=found))


def replication(job: Job) -> None:
    results = Disclosed(Dataset(""), words_of(job.settings), comparisons=_comparisons(job))
    _publish(job, results, Path("results"))


def report_page(job: Job) -> None:
    plain = read_json(job.input.summary) | {"tests": list(map(read_json, job.input.tests))}
    plain |= {Path(path).stem: read_json(path) for path in job.input.checks}
    results = replace(from_plain(Disclosed, plain), comparisons=_comparisons(job))
    images = read_figures(located(RESULTS, job.source))
    for found, path in zip(results.comparisons, job.input.replication_figures, strict=True):
        for kind in ("replication", "validation"):
            if (own := Path(path).parents[1] / kind / Path(path).name).exists():
                images[f"{kind}/{found.second_data}/{found.combination}"] = own.read_bytes()
    strata = len(results.groups.strata) if results.groups else 0
    about = about_study(job.settings, results.dataset, strata, job.params.notices)
    write_json(job.output.provenance, provenance(results, about))
    for name, text in render_page(results, about, images).items():
        write_text(Path(job.output.page).with_name(name), text)


def _publish(job: Job, results: Disclosed, folder: Path | None = None) -> None:
    """Write the rule's own outputs. One with no ending is a folder of figures."""
    outputs = set(map(Path, job.output))
    for path in (path for path in outputs if not path.suffix):
        path.mkdir(parents=True, exist_ok=True)
    folder, alpha = folder or located(RESULTS, job.source), job.settings["method"]["alpha"]
    write_files(results, folder, alpha, lambda path: bool(outputs & {path, *path.parents}))


def _blank(job: Job) -> Disclosed:
    dataset = read_dataset(job.input.dataset_facts, job.input.counts)
    return Disclosed(dataset, words_of(job.settings, time_zero_of(vars(dataset))))


def _stays(job: Job) -> Subjects:
    return read_stays(job.input.stays, job.settings["staging"]["window_hours"], for_verdict=True)


def _comparisons(job: Job) -> list[Replication]:
    return list(chain(*read_results(list[Replication], job.input.comparisons)))


def _stay_table(job: Job) -> pd.DataFrame:
    """The stays that any analysis takes, without their curves."""
    names = pq.read_schema(job.input.stays).names
    stays = by_stay(job.input.stays, [name for name in names if not name.startswith("curve_")])
    return stays[stays["in_verdict"].fillna(False).astype(bool)]


def _groupings(job: Job) -> list[Grouping]:
    """Read the paper's clusters, then our subtypes, then any fitted and given classes."""
    names, scores, found = job.settings["combinations"], {}, []
    coefficients = by_stay(job.input.embedding).filter(regex=r"^c\d+$")
    for name, table in zip(names, map(by_stay, job.input.clusters), strict=True):
        found.append(Grouping(name, "clusters", table["cluster"], coefficients.loc[table.index]))
    for name, table in zip(names, map(by_stay, job.input.subtypes), strict=True):
        scores[name] = table.filter(like="score_")
        found.append(Grouping(name, "subtypes", table["subtype"], scores[name]))
    classes = by_stay(job.input.classes)
    for (name, kind), table in classes.groupby(["combination", "grouping"], sort=False):
        first = OutcomePlan.of(job.settings).reference
        if first not in (None, *table["class"].unique()):
            raise InputError(f"outcomes.reference is none of the classes of {name}; correct it.")
        found.append(Grouping.named(str(name), str(kind), table["class"], scores[name], first))
    return found
