"""The fits of one cohort, with cautions: the paper's test, our verdict, and the classes."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from psimf.classes import summary as words
from psimf.classes.comparisons import twin_comparison
from psimf.classes.fitting import fit_classes
from psimf.classes.model import ClassFit, ClassSettings
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError, PsimfWarning, UntestableError
from psimf.core.formatting import folded
from psimf.core.model_files import plain
from psimf.core.privacy import SMALLEST_GROUP, density, histogram, masked_count
from psimf.curves.observation_model import discrete_features
from psimf.curves.trajectories import Subjects, Trajectories, strata_in
from psimf.selective.checks.diagnostics import diagnose
from psimf.selective.checks.repeats import calibrate, stability
from psimf.selective.method import Analysis, Method, analyse
from psimf.study import results
from psimf.study.labels import GROUPINGS
from psimf.verdict.finding import sentence
from psimf.verdict.fitting import Evidence, Verdict, fit_verdict, no_verdict
from psimf.verdict.given_classes import judge_classes
from psimf.verdict.model import SubtypeModel
from psimf.verdict.settings import VerdictSettings

# A model is shared, and holds the mean curve of each level.
_FEWEST_PATIENTS = 2 * SMALLEST_GROUP
# Two hospitals with 75% and 25% of their patients in a subtype explain this share of it.
_LARGE_SHARE = 0.25
_REMEDIES = {
    True: " They are adjusted for it already.",
    False: " Add hospital to subtypes.adjust.",
    None: "",
}
_MANY = {0.75: "three quarters", 0.5: "half", 0.25: "a quarter"}


@dataclass(frozen=True, eq=False)
class Combination:
    """`analysis` is None if there is no p-value; `status` and `reason` then say why."""

    name: str
    patients: Ints
    analysis: Analysis | None
    status: str = "ok"
    reason: str = ""

    def result(self) -> results.PaperTest:
        if not (analysis := self.analysis):
            return results.PaperTest(self.name, self.status, len(self.patients), self.reason)
        signs, result = diagnose(analysis, self.patients), analysis.result
        if discrete := discrete_features(analysis.curves):
            signs.warnings["discrete values"] = (
                f"The values of {', '.join(discrete)} are grades or counts, or crowd at a limit. "
                "The test takes them as Gaussian, so do not rely on its p-value."
            )
        found = result.to_dict() | signs.to_dict() | {"combination": self.name, "status": "ok"}
        found["log10_p_selective"], found["log10_p_wald"] = (
            result.log10_pvalue,
            result.log10_wald_pvalue,
        )
        found["median_follow_up_days"] = signs.median_follow_up * np.ptp(analysis.curves.time_range)
        found["splits"] = [
            split | {"combination": self.name, "log10_p_selective": split["log10_pvalue"]}
            for split in analysis.tree.to_records()
            if split["status"] == "ok"
        ]
        return results.from_plain(results.PaperTest, found)

    def check(self, name: str, settings: Mapping[str, Any], n_jobs: int) -> results.Row:
        """Run the check "stability" or "calibration"."""
        check: Any = (
            partial(stability, patients=self.patients) if name == "stability" else calibrate
        )
        return self.row(self.analysis and check(self.analysis, **settings, n_jobs=n_jobs))

    def row(self, check: Any) -> results.Row:
        numbers = results.as_plain(vars(check) | check.to_dict()) if check else {}
        return numbers | {"combination": self.name, "status": self.status}


def analyse_combination(
    name: str, stays: Subjects, coefficients: Floats, method: Method, n_jobs: int = 1
) -> Combination:
    rows = stays.rows_of(name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PsimfWarning)  # the summary holds them
            analysis = analyse(method, stays.curves.subset(rows), coefficients[rows], n_jobs, False)
    except UntestableError as error:
        return Combination(name, stays.patients[rows], None, error.status, str(error))
    return Combination(name, stays.patients[rows], analysis)


def with_covariates(
    stays: Subjects, rows: Ints, names: Sequence[str], is_frozen: bool = False
) -> tuple[Trajectories, list[str]]:
    """The curves at `rows` with just the named covariates, and cautions on how they were filled.

    Unless a frozen model needs it, a covariate that hardly varies is left out.
    """
    columns, cautions = {}, []
    for name in names:
        is_known = pd.notna(stays.curves.covariates[name])
        if len(is_known) and not is_known.any():
            raise InputError(
                f"The verdict is adjusted for {name}, which this source does not give. Remove it "
                "from subtypes.adjust (and refit any saved model), or add it to the data."
            )
        known, column = stays.curves.covariates[name][is_known], stays.curves.covariates[name][rows]
        is_number, patients = column.dtype.kind == "f", stays.patients[rows]
        if name == "hospital":
            column, pooled = _ranked(column, patients)
            if pooled:
                cautions.append(
                    f"Hospitals that are unknown or have under {_FEWEST_PATIENTS} patients were "
                    f"pooled for the adjustment ({masked_count(pooled)} stays)."
                )
        elif missing := int(np.count_nonzero(~is_known[rows])):
            usual = np.median(known) if is_number else Counter(known).most_common(1)[0][0]
            column = np.where(is_known[rows], column, usual)
            cautions.append(
                f"The {name} of {masked_count(missing)} stays is unknown, and was taken as the "
                f"{'median' if is_number else 'commonest'}."
            )
        sizes = _patients_by_level(column, patients)
        if is_frozen or (len(sizes) > 1 and (is_number or min(sizes.values()) >= SMALLEST_GROUP)):
            columns[name] = column
        else:
            cautions.append(f"Not adjusted for {name}, which hardly varies among these stays.")
    return replace(stays.curves.subset(rows), covariates=columns), cautions


def _patients_by_level(column: np.ndarray, patients: np.ndarray) -> Counter[object]:
    pairs = dict.fromkeys(zip(column.tolist(), patients.tolist(), strict=True))
    return Counter(level for level, _ in pairs)


def _ranked(hospitals: np.ndarray, patients: np.ndarray) -> tuple[np.ndarray, int]:
    """Name hospitals by their rank in size, not their id, and count the stays that are pooled."""
    sizes = _patients_by_level(hospitals, patients)
    named = [h for h, size in sizes.most_common() if h is not None and size >= _FEWEST_PATIENTS]
    if named and 0 < sizes.total() - sum(sizes[h] for h in named) < _FEWEST_PATIENTS:
        named.pop()
    ranks = {hospital: str(rank) for rank, hospital in enumerate(named, start=1)}
    column = np.array([ranks.get(hospital, "others") for hospital in hospitals], object)
    return column, int(np.count_nonzero(column == "others"))


def artefact_cautions(
    stays: Subjects, rows: Ints, labels: np.ndarray, groups: str, is_adjusted: bool | None = None
) -> list[str]:
    """Caution on all that the `groups`, such as "subtypes", largely follow.

    `is_adjusted` for the hospital is None if no setting could adjust them.
    """
    first = np.unique(stays.patients[rows], return_index=True)[1]
    rows, labels = rows[first], labels[first]
    cautions = []
    hospitals = stays.curves.covariates.get("hospital")
    if hospitals is not None and (share := _hospitals_share(hospitals[rows], labels)):
        cautions.append(
            f"The {groups} largely follow the hospital, which explains {share:.0%} of the variance "
            "in belonging to one of them, beyond chance: they may reflect how sites measure."
            + _REMEDIES[is_adjusted]
        )
    for way, shares in stays.ways.items():
        if share := _large_share(shares[rows], labels):
            cautions.append(
                f"The {groups} largely follow the way of measuring: they explain {share:.0%} of "
                f"the variance in how often a stay has its {way}. Repeat the analysis with one "
                "way alone."
            )
    if stays.ends_early is not None and (share := _large_share(stays.ends_early[rows], labels)):
        cautions.append(
            f"The {groups} largely follow the length of the curves: they explain {share:.0%} of "
            "the variance in ending early. Repeat the analysis with a shorter window."
        )
    return cautions


def early_end_cautions(stays: Subjects, rows: Ints) -> list[str]:
    """Caution if many curves end early."""
    share = 0 if stays.ends_early is None else stays.ends_early[rows].mean()
    return [
        f"Over {words} of the curves have no value in the window's last quarter, so their late "
        "course is inferred from the others; a shorter staging.window_hours avoids that."
        for least, words in _MANY.items()
        if share > least
    ][:1]


def _hospitals_share(hospitals: np.ndarray, labels: np.ndarray) -> float:
    known = pd.notna(hospitals)
    members = [labels[known] == label for label in np.unique(labels[known])]
    return max((_large_share(own.astype(float), hospitals[known]) for own in members), default=0)


def _large_share(values: Floats, levels: np.ndarray) -> float:
    """The share of the known values' variance between the levels; 0 unless large and beyond chance.

    It is Kelley's epsilon squared, whose mean by chance is 0 however many the levels.
    """
    known = np.isfinite(values)
    values, (names, levels) = values[known], np.unique(levels[known], return_inverse=True)
    n, k = len(values), len(names)
    if not 1 < k < n or np.count_nonzero(values != np.median(values)) < SMALLEST_GROUP:
        return 0
    means = np.bincount(levels, values) / np.bincount(levels)
    unexplained = np.mean((values - means[levels]) ** 2) / values.var()
    share = 1 - unexplained * (n - 1) / (n - k)
    f = (1 - unexplained) / max(unexplained, 1e-12) * (n - k) / (k - 1)
    return float(share) if share >= _LARGE_SHARE and fdtrc(k - 1, n - k, f) <= 0.001 else 0


def find_subtypes(
    name: str, stays: Subjects, settings: Mapping[str, Any]
) -> tuple[Verdict, results.VerdictResult]:
    """Fit the verdict, and say what may be shared of it.

    If a feature cannot be modelled, the verdict is `too_few` and its sentence says why.
    """
    rows, options = stays.rows_of(name), VerdictSettings(**settings)
    curves, cautions = with_covariates(stays, rows, options.adjust)
    options = replace(options, adjust=tuple(curves.covariates))
    patients = stays.patients[rows]
    try:
        verdict = fit_verdict(curves, options, patients)
    except UntestableError as error:
        unfitted = no_verdict(curves, options, patients)
        return unfitted, replace(
            verdict_result(name, unfitted.model), sentence=f"No verdict. {error}"
        )
    finding = verdict.model.finding
    if finding.p_log_concave is not None:
        is_adjusted = "hospital" in options.adjust
        cautions += artefact_cautions(stays, rows, verdict.labels, "subtypes", is_adjusted)
        cautions = finding.cautions + cautions + early_end_cautions(stays, rows)
        finding = replace(finding, cautions=cautions)
    finding = replace(finding, cautions=_absent_strata(name, stays) + finding.cautions)
    verdict = replace(verdict, model=replace(verdict.model, finding=finding))
    return verdict, verdict_result(name, verdict.model, verdict.evidence)


def _absent_strata(name: str, stays: Subjects) -> list[str]:
    return [
        f"No analysed stay has the stratum {stratum}; check it against the list in cohort.stays."
        for stratum in strata_in(name, stays.strata_names)
        if stratum not in stays.strata_names
    ]


def verdict_result(
    name: str, model: SubtypeModel, evidence: Evidence | None = None, subjects: str = "stays"
) -> results.VerdictResult:
    summary = model.summary()
    return results.VerdictResult(
        sizes=model.finding.sizes,
        features=list(model.features),
        time_label=model.time_label,
        curves=model.curve_rows,
        evidence=binned(evidence) if evidence else None,
        combination=name,
        finding=model.finding,
        sentence=sentence(model.finding, model.settings.alpha, subjects),
        alpha=model.settings.alpha,
        adjusted_for=list(model.settings.adjust),
        scales=summary["scales"] or [],
        n_splines=summary["n_splines"] or [],
        n_components=summary["n_components"],
    )


def binned(evidence: Evidence) -> results.BinnedEvidence:
    """Reduce the evidence to what the figures need, with no single stay left in it."""
    windows = evidence.windows.tolist()
    return results.BinnedEvidence(histogram(evidence.positions), windows, density(evidence.plane))


class Labelled(NamedTuple):
    """`labels` are text, by subject, of just the subjects that have one. They are patient data."""

    result: results.ClassesResult
    labels: pd.Series
    fit: ClassFit | None = None

    @property
    def frozen(self) -> dict[str, Any] | None:
        """The model as plain data, if it has several classes and may be shared."""
        model = self.fit and self.fit.model
        return (
            plain(asdict(model)) if model and model.is_shareable and model.n_classes > 1 else None
        )


def _summarise_fit(fit: ClassFit, verdict: Verdict) -> results.FittedClasses:
    """Describe the model, beside the same fits to a twin cohort with no subtypes."""
    model = fit.model
    rows = [
        vars(own) | {"sizes": list(own.sizes), "twin_bic": twin.bic, "twin_entropy": twin.entropy}
        for own, twin in zip(model.comparison, twin_comparison(fit), strict=True)
    ]
    return results.FittedClasses(
        words.describe_fit(model),
        [text for text in words.cautions(model) if text not in verdict.model.finding.cautions],
        rows,
        list(model.chosen.sizes),
        list(model.features),
        [recording.scale for recording in model.recordings],
        model.time_label,
        [(*point,) for point in model.curve_points],
    )


def with_shareable_names(labels: pd.Series, patients: np.ndarray) -> tuple[pd.Series, list[str]]:
    """Rename the classes whose names would tell of a few patients, and say so.

    A class's number tells nothing, and nor does another spelling of a common name.
    """
    sizes = pd.Series(patients).groupby(labels.to_numpy(), sort=False).nunique()
    common = set(map(folded, sizes.index[sizes >= SMALLEST_GROUP]))
    numbers = set(map(str, range(len(sizes) + 1)))
    rare = [k for k in sizes.index if folded(k) not in common and k not in numbers]
    names = {name: f"unnamed {number}" for number, name in enumerate(rare, 1)}
    caution = (
        f"The unnamed classes have under {SMALLEST_GROUP} patients, so their names are withheld."
    )
    return labels.replace(names).dropna(), [caution] * bool(rare)


def judge_all(
    name: str,
    verdict: Verdict,
    subjects: Subjects,
    clusters: pd.Series,
    settings: ClassSettings | None = None,
    given: tuple[pd.Series, list[str]] | None = None,
) -> Iterator[Labelled]:
    """Judge the `given` classes, which come with cautions; those of a model; and the clusters."""
    ids, is_adjusted = verdict.curves.subjects, "hospital" in verdict.model.settings.adjust

    def judged(
        kind: str, labels: pd.Series, cautions: list[str], fit: results.FittedClasses | None = None
    ) -> Labelled:
        labels, judgement, reason = labels.astype(str).reindex(ids), None, ""
        known = labels.notna().to_numpy()
        if kind == "given" and (missing := masked_count(int((~known).sum()))):
            cautions = [*cautions, f"Analysed, but given no class: {missing}."]
        rows, names = subjects.rows_of(name)[known], labels[known].to_numpy(str)
        remedy = is_adjusted if kind == "fitted" else None
        cautions = cautions + artefact_cautions(
            subjects, rows, names, GROUPINGS[kind].plural, remedy
        )
        try:
            judgement = judge_classes(verdict, list(np.where(known, labels, np.array(None))))
        except InputError as error:
            reason = "The model has just one class." if fit else str(error)
        return Labelled(
            results.ClassesResult(name, kind, judgement, reason, fit, cautions), labels[known]
        )

    if given:
        yield judged("given", *given)
    if settings:
        try:
            if len(ids) < SMALLEST_GROUP:
                raise UntestableError("There are too few patients to fit classes.", "too_few")
            fit = fit_classes(verdict.curves, settings, verdict.patients)
        except UntestableError as error:
            yield Labelled(results.ClassesResult(name, "fitted", None, str(error)), clusters[:0])
        else:
            found = judged("fitted", pd.Series(fit.labels, ids), [], _summarise_fit(fit, verdict))
            yield found._replace(fit=fit)
    if len(clusters) and verdict.model.scorer:
        yield judged("clusters", clusters[clusters > 0], [])
