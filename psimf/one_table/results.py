"""`analyse`, and the `Results` that it gives."""

import html
import json
import os
import re
import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from psimf.classes.estimator import LatentClasses
from psimf.core.errors import InputError, LeftOutWarning, PsimfWarning, warn_of
from psimf.core.files import PathLike, read_json, write_csv, write_json, write_text
from psimf.core.formatting import ALL, listed
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.one_table.analysis import TableAnalysis, messages
from psimf.one_table.inputs import Options
from psimf.one_table.printing import as_text, prognosis_of, validation_sentences
from psimf.report import answers, files, manuscript
from psimf.report.methods import About
from psimf.report.page import provenance, render_page
from psimf.selective.method import analysis_of
from psimf.study.disclosure import with_class_details, without_small_clusters
from psimf.study.fits import Combination
from psimf.study.results import Detectable, Disclosed, PaperTest, as_plain
from psimf.verdict.estimator import Subtypes
from psimf.verdict.model import save_model

_ABOUT_THE_TABLE = (
    "psimf gave warnings about the table when it made this page. They can quote single values, "
    "and so are not repeated here."
)
_INCOMPLETE = "Part of the analysis failed, and is missing here. psimf gave the reason."


def analyse(
    measurements: Any,
    subjects: Any = None,
    *,
    classes: Any = None,
    outcome: str | None = None,
    **options: Any,
) -> "Results":
    """Analyse one cohort as `psimf test` and the workflow do: verdict, axes, classes and outcome.

    Parameters
    ----------
    measurements : pandas, Polars or Arrow table, or the path of a file
        A row for each measurement, with `subject`, `time`, `value` and optionally `feature`.
    subjects : the same, optional
        A row for each subject, with `subject` as a column or as the index's name. Its columns may
        stand in `measurements` instead.
    classes : int, "auto", LatentClasses, str, Series or mapping, optional
        The classes to judge: so many of a group-based model, those of this model when it is fitted
        here with `adjust`, those of a column, or the labels by subject.
    outcome : str, optional
        A column that says yes or no, or with `outcome_event` holds codes.
    **options
        The [options of `psimf test`](long-tables.md), with underscores: such as `time="hours"`,
        `covariates=["age"]`, `outcome_time`, `subgroups`, `validate`, `patient`, `seed` and
        `checks=True`. Any other argument of `Subtypes` or `PSIMF` goes to those.

    Returns
    -------
    Results

    Examples
    --------
    >>> import numpy as np, pandas as pd, psimf
    >>> rng = np.random.default_rng(0)
    >>> visits = pd.DataFrame({"subject": np.arange(2400) // 8, "time": rng.uniform(0, 7, 2400)})
    >>> level = rng.normal(10, 2, 300)
    >>> visits["value"] = rng.normal(level[visits["subject"]], 0.5)
    >>> people = pd.DataFrame({"subject": range(300), "died": rng.normal(level, 2) > 11})
    >>> results = psimf.analyse(visits, people, classes=3, outcome="died")
    >>> results.tables["subtypes"]["n_subtypes"].tolist()
    [1]
    """
    role = "classes_file" if isinstance(classes, os.PathLike) else "classes"
    is_count = isinstance(classes, Real) or (isinstance(classes, str) and classes == "auto")
    is_model = is_count or isinstance(classes, LatentClasses)
    options.setdefault("fit_classes" if is_model else role, classes)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", PsimfWarning)
            chosen = Options.of(outcome=outcome, **options)
            analysis = TableAnalysis.read(measurements, subjects, chosen)
            analysis.fit(caught)
            analysis.describe()
            analysis.check()
    except InputError as error:
        raise InputError(_as_keywords(str(error))) from None
    analysis.collect_warnings([one for one in caught if one.category is not LeftOutWarning])
    said = filter(None, [*messages(caught), *analysis.faults, analysis.test_error])
    warn_of(dict.fromkeys(map(_as_keywords, said)))
    return Results(analysis)


def _as_keywords(message: str) -> str:
    flag = r"(?:psimf test )?(?<![\w'-])--([a-z][a-z-]*)"
    return re.sub(flag, lambda found: found[1].replace("-", "_"), message)


class Results:
    """What `analyse` found. It prints as the command's summary, and a notebook shows its page.

    Attributes
    ----------
    sentence : str
        The answer, to be quoted.
    tables : dict of DataFrame
        Those of [the workflow's CSV files](outputs.md) that have rows, under their names. They may
        be shared.
    labels : DataFrame
        Each subject's `cluster`, `subtype`, its probabilities and any `class`. It is patient data.
    """

    def __init__(self, analysis: TableAnalysis) -> None:
        self._analysis = analysis

    def __repr__(self) -> str:
        return as_text(self._analysis)

    def _repr_html_(self) -> str:
        """A frame keeps the page's styles from the notebook's."""
        style, page = "width: 100%; height: 80vh; border: 0", html.escape(self._page())
        return f'<iframe title="Results" style="{style}" srcdoc="{page}"></iframe>'

    @property
    def sentence(self) -> str:
        analysis, continuum = self._analysis, self._analysis.continuum
        if analysis.verdict is None:
            return f"There is no verdict on subtypes. {analysis.verdict_error}"
        parts = [analysis.verdict.summary()["sentence"], continuum.differences if continuum else ""]
        parts += [analysis.classes.result.sentence] if analysis.classes else []
        if prognosis := prognosis_of(analysis):
            parts += answers.outcome_sentences(prognosis, continuum)[: 1 + bool(analysis.classes)]
            parts += manuscript.on_added_value(analysis.disclosed, ALL)
        parts += validation_sentences(analysis)
        return " ".join(filter(None, parts))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        found = files.tables(self._shareable())
        return {name: _typed(table) for name, table in found.items() if len(table)}

    @property
    def labels(self) -> pd.DataFrame:
        analysis, parts = self._analysis, []
        if test := analysis.test:
            clusters = {"cluster": test.labels_}
            clusters |= {"final_cluster": test.tree_.labels} if test.max_depth > 1 else {}
            parts.append(pd.DataFrame(clusters, test.subjects_, dtype="Int64"))
        if verdict := analysis.verdict:
            columns = {f"probability_{k}": p for k, p in enumerate(verdict.probabilities_.T, 1)}
            parts.append(pd.DataFrame({"subtype": verdict.labels_} | columns, verdict.subjects_))
        if (classes := analysis.classes) and len(classes.labels):
            given = analysis.inputs.classes  # with the names that the shared results withhold
            parts[-1]["class"] = classes.labels.astype(int) if given is None else given
        table = pd.concat([part.reindex(parts[-1].index) for part in parts], axis=1)
        return table.rename_axis("subject")

    def save(self, folder: PathLike) -> None:
        """Write the tables, `figures/`, `report.html` and `models/`, which may be shared.

        `restricted/` may not. Only files of an earlier `save` there are replaced or removed.

        Examples
        --------
        >>> results.save("out")
        """
        (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
        record, earlier = "provenance.json", set()
        with suppress(OSError, ValueError, LookupError, TypeError):
            earlier = {record, *read_json(folder / record)["files"]}
        with TemporaryDirectory(prefix=".partial", dir=folder) as place:
            self._write(draft := Path(place))
            names = {x.relative_to(draft).as_posix() for x in draft.rglob("*") if x.is_file()}
            if taken := [x for x in sorted({record, *names} - earlier) if (folder / x).exists()]:
                raise InputError(f"{folder} holds other files, such as {taken[0]}. Name another.")
            for name in earlier - names:
                if (folder / name).resolve().is_relative_to(folder.resolve()):
                    (folder / name).unlink(missing_ok=True)
            about = provenance(self._shareable(), self._about())
            write_json(folder / record, about | {"files": sorted(names)})
            for name in names:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).replace(folder / name)

    def _write(self, folder: Path) -> None:
        from psimf.figures.paper_test import save_class_trajectories  # slow to import

        analysis, results, about = self._analysis, self._shareable(), self._about()
        unused = {f"{name}.csv" for name, rows in files.tables(results).items() if rows.empty}
        unused |= {"survival.png"} if "survival.csv" in unused else set()
        unused |= set() if analysis.classes else {"classes.md"}
        alpha = about.settings["method"]["alpha"]
        files.write_files(results, folder, alpha, lambda path: path.name not in unused)
        for name, text in render_page(results, about, files.read_figures(folder)).items():
            write_text(folder / name, text)
        if analysis.verdict:
            model, context = analysis.frozen_study
            saved = as_plain(replace(context, combination="")) | analysis.verdict._reading()
            save_model(folder / f"models/{ALL}.json", model, saved)
        write_csv(folder / "restricted/labels.csv", self.labels.reset_index())
        if analysis.classes and (fit := analysis.classes.fit):
            save_class_trajectories(fit, folder / f"restricted/class_trajectories/{ALL}")
        if analysis.design.outcome:
            files.write_unmasked(analysis.unmasked_outcomes, results, folder / "restricted")

    def _page(self) -> str:
        from psimf.figures.style import as_png  # Matplotlib is slow to import

        results, about = self._shareable(), self._about()
        drawn = files.figures(results, about.settings["method"]["alpha"])
        return render_page(results, about, {name: as_png(draw()) for name, draw in drawn})[
            "report.html"
        ]

    def _shareable(self) -> Disclosed:
        analysis, checks = self._analysis, self._analysis.checks
        if len(set(analysis.subjects.patients)) < SMALLEST_GROUP:
            raise InputError(
                f"Results on fewer than {SMALLEST_GROUP} patients could not be shared."
            )
        results = with_class_details(analysis.disclosed, analysis.class_details)
        results = replace(results, comparisons=analysis.comparisons)
        if found := analysis.verdict_checks:
            results = replace(results, detectable=[Detectable(results.verdicts[0], **found)])
        if not (test := analysis.test):
            return results
        run = Combination(ALL, analysis.patients_of(test.subjects_), analysis_of(test))
        if (main := without_small_clusters(run.result())).status != "ok":
            return replace(results, tests=[main])
        rows = checks["sensitivity"].to_dict("records") if "sensitivity" in checks else []
        variants = [without_small_clusters(_variant(**row)) for row in rows]
        names = checks.keys() & {"stability", "calibration"}
        repeated: dict[str, Any] = {name: [run.row(checks[name])] for name in names}
        return replace(results, tests=[main], sensitivity=variants, **repeated)

    def _about(self) -> About:
        analysis, options = self._analysis, self._analysis.options
        curves, either = analysis.subjects.curves, analysis.verdict or analysis.test
        assert either is not None
        # Rounded, as each is someone's visit.
        first, last = (f"{float(f'{time:.3g}'):,g}" for time in curves.time_range)
        features = [name for name in curves.features if name != "value"] or ["the values"]
        method = analysis.test.get_params(deep=False) if analysis.test else {"alpha": either.alpha}
        settings = {
            "method": method,
            "subtypes": asdict(either._model.settings) if isinstance(either, Subtypes) else {},
            "stability": {"n_subsamples": options.runs or 100, "fraction": 0.8},
            "calibration": {"n_runs": options.runs or 200},
        }
        return About(
            "Are there subtypes?",
            json.loads(json.dumps(settings, default=_named)),
            f"We analysed the curves of {listed(features)} in {len(curves):,} subjects, "
            f"from {first} to {last} ({curves.time_label}).",
            features,
            _outcome_methods(options) if analysis.verdict and options.outcome else "",
            options.covariates,
            cautions=[_ABOUT_THE_TABLE] * bool(analysis.reading_warnings)
            + [_INCOMPLETE] * bool(analysis.faults),
            left_out=[
                f"{masked_count(n)} {why.replace('_', ' ')}"
                for why, n in either.left_out_.items()
                if n
            ],
        )


def _outcome_methods(options: Options) -> str:
    text = f"The outcome was {options.outcome}, in all subjects for whom it was known."
    if options.outcome_time:
        text += f" Time at risk ended at {options.outcome_time}"
        text += f", and began at {options.outcome_entry}." if options.outcome_entry else "."
    if options.outcome_event is not None:
        text += (
            f" The event was code {options.outcome_event}, and any other event competed with it."
        )
    if options.landmark:
        text += f" The curves ended at a landmark, time {options.landmark:g}"
        text += (
            ", and risk counted from there among those still at risk."
            if options.outcome_time
            else "."
        )
    return text


def _variant(variant: str, n: int, n1: int, n2: int, log10_pvalue: float, **_: Any) -> PaperTest:
    """A variant's own note can quote the values."""
    if pd.isna(log10_pvalue):
        return PaperTest(ALL, "conflict", None, "It cannot run on these values.", variant)
    return PaperTest(ALL, "ok", n, "", variant, n1, n2, None, log10_pvalue, cluster_sizes=[n1, n2])


def _named(setting: Any) -> Any:
    """An array as a list, and a user's own basis or clustering as the workflow names one."""
    if hasattr(setting, "tolist"):
        return setting.tolist()
    named = setting if hasattr(setting, "__name__") else type(setting)
    return f"{named.__module__}:{named.__name__}"


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """Give numbers their types, as reading the CSV file would. Names stay text."""
    pvalues = [name for name in table if f"log10_{name}" in table]
    return table.astype(dict.fromkeys(pvalues, float)).fillna(float("nan")).infer_objects()
