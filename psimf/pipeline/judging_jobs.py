"""The job that describes the axes, and fits and judges classes, apart from their report."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from psimf.classes.model import ClassSettings
from psimf.cohort.stays import by_stay, read_stays
from psimf.core.errors import InputError
from psimf.core.files import atomic
from psimf.core.privacy import masked_count
from psimf.curves.trajectories import Subjects
from psimf.pipeline.class_file import read_class_file
from psimf.pipeline.job import Job
from psimf.study.class_details import class_details
from psimf.study.fits import judge_all, with_shareable_names
from psimf.study.results import read_dataset, write_result
from psimf.verdict.axes import describe_axes


def judge_classes(job: Job) -> None:
    stays = read_stays(job.input.stays, job.settings["staging"]["window_hours"], for_verdict=True)
    continua, judged = {}, list[Any]()
    stamp = read_dataset(job.input.dataset_facts).stamp
    details, frozen = defaultdict[str, list[Any]](list), {}
    options = {key: x for key, x in job.settings["classes"].items() if key not in ("fit", "file")}
    given, count = _given_classes(job, stays), job.settings["classes"]["fit"]
    for number, name in enumerate(job.each(job.settings["combinations"])):
        model = (verdict := joblib.load(job.input.fits[number])).model
        if model.scorer:
            continua[name] = describe_axes(verdict)
        settings = count and ClassSettings(count, adjust=model.settings.adjust, **options)
        clusters = by_stay(job.input.clusters[number])["cluster"]
        judged += (own := list(judge_all(name, verdict, stays, clusters, settings, given)))
        fitted = next((one for one in own if one.fit), None)
        frozen[name] = fitted and fitted.frozen
        for folder in map(Path, job.output.figures):
            from psimf.figures.paper_test import save_class_trajectories  # Matplotlib is slow

            save_class_trajectories(fitted and fitted.fit, folder / name, stamp)
        if count or given:
            for key, rows_of_table in class_details(name, verdict, fitted and fitted.fit).items():
                details[key] += rows_of_table
    labels = [
        (stay, result.combination, result.kind, label)
        for result, classes, _ in judged
        if result.kind != "clusters"  # which have their own files
        for stay, label in classes.items()
    ]
    with atomic(job.output.labels) as partial:
        columns = ["stay_id", "combination", "grouping", "class"]
        pd.DataFrame(labels, columns=columns).to_parquet(partial, index=False)
    write_result(job.output.summary, (continua, [one.result for one in judged], details, frozen))


def _given_classes(job: Job, stays: Subjects) -> tuple[pd.Series, list[str]] | None:
    if not (listed := read_class_file(job)):
        return None
    ids = stays.curves.subjects
    labels = pd.Series([listed.get(str(stay)) for stay in ids], ids, object)
    if labels.isna().all():
        raise InputError(
            "classes.file gives a class to none of the analysed stays. Take its stay_id from this "
            "study's restricted/curves.parquet."
        )
    unknown = masked_count(len(listed.keys() - set(map(str, ids))))
    caution = f"Stays in classes.file that this study does not analyse: {unknown}."
    labels, cautions = with_shareable_names(labels, stays.patients)
    return labels, [caution] * bool(unknown) + cautions
