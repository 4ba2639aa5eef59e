"""The steps of one table's analysis. A step that fails costs none of the finished answers."""

import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import psimf
from psimf.classes.estimator import LatentClasses
from psimf.classes.model import ClassSettings
from psimf.core.errors import OUT_OF_MEMORY, InputError, LeftOutWarning, TableWarning, warn_of
from psimf.core.formatting import ALL, listed
from psimf.core.parallel import resolve_jobs
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.curves.estimation import scales_by_feature
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.one_table.inputs import (
    Inputs,
    Options,
    paper_estimator,
    read_inputs,
    until_landmark,
    verdict_estimator,
)
from psimf.reading.estimators import require_same_time
from psimf.reading.labels import normalised
from psimf.reading.suspects import warn_of_table
from psimf.selective.estimator import PSIMF
from psimf.selective.method import analysis_of
from psimf.study.class_details import class_details
from psimf.study.disclosure import Findings, disclose, frozen_study, with_means
from psimf.study.endpoints import GIVEN, OutcomePlan, define_outcomes
from psimf.study.fits import Labelled, judge_all, verdict_result, with_shareable_names
from psimf.study.groupings import Grouping, with_thirds
from psimf.study.labels import Words
from psimf.study.results import Dataset, Details, Disclosed, ModelContext, Outcomes, Replication
from psimf.verdict.axes import describe_axes
from psimf.verdict.estimator import Subtypes, verdict_of
from psimf.verdict.finding import Continuum
from psimf.verdict.fitting import Verdict
from psimf.verdict.model import SubtypeModel

# Each process takes seconds to start and its own memory, and machines may be shared.
_SUBJECTS_WORTH_PROCESSES, _MOST_UNASKED_JOBS = 1000, 4
_FOR_PROGRAMMERS = (DeprecationWarning, FutureWarning, ResourceWarning)
_TRIVIAL = (
    "A curve that ends at the outcome, or goes on after it, can predict it trivially. To speak of "
    "prognosis, end all curves at one time, and keep only the subjects still at risk then."
)
# Such as "age at death", "agedem" or "exitage", but not "haemorrhage" or "years since age 65".
_NAMED_AGE = re.compile(
    r"(?!.*(since|from)).*(\b|death|dth|exit|event|cens|censor|onset|attained)age(?!n[ct]|ing)"
)
_NO_ENTRY = (
    "The outcome's time looks like an age, but no entry is given. Everyone is then taken as at "
    "risk from birth, which biases risks and ratios. Give the age at entry as the outcome's entry."
)
_UNADJUSTED = "The paper's test is not adjusted: its clusters may only reflect the covariates."
_FIRST_ONLY: Any = dict.fromkeys(("classes", "classes_file", "classes_columns", "reference"))
_HEADINGS = ("n", "cluster", "data", "strata", "grouping", "class", "subtype")
# The last visit alone ranks the outcome this far from an AUC of one half.
_TELLING = 0.1
Caught = list[warnings.WarningMessage]


@dataclass
class TableAnalysis:
    """The paper's test and our verdict, with all that rests on them. One that failed has an error.

    `faults` are those of the later steps.
    """

    inputs: Inputs
    options: Options
    test: PSIMF | None = None
    test_error: str = ""
    verdict: Subtypes | None = None
    verdict_error: str = ""
    continuum: Continuum | None = None
    judged: list[Labelled] = field(default_factory=list)
    checks: dict[str, Any] = field(default_factory=dict)
    verdict_checks: dict[str, Any] = field(default_factory=dict)
    reading_warnings: list[str] = field(default_factory=list)
    verdict_warnings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    second: "TableAnalysis | None" = None
    frozen: tuple[SubtypeModel, ModelContext] | None = None
    comparisons: list[Replication] = field(default_factory=list)
    _fits: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, measurements: Any, subjects: Any, options: Options) -> "TableAnalysis":
        """Also the validation cohort, or the model of another site: faults in either come first."""
        if frozen := options.model:
            from psimf.study.replication import load_shared_model  # slow to import

            frozen = load_shared_model(options.model)
            options = _as_at_first(options, *frozen)
        inputs, second = read_inputs(measurements, subjects, options), None
        if options.landmark and not frozen:
            options = options.within(until_landmark(inputs, options))
        if options.validate is not None:
            own = replace(options, describe=(), subgroups=(), **_FIRST_ONLY)
            with _of_the_second():
                second = cls(read_inputs(options.validate, options.validate_subjects, own), own)
        return cls(inputs, options, second=second, frozen=frozen)

    def fit(self, caught: Caught) -> None:
        """Give both answers, or raise if there is neither. `caught` has the warnings so far."""
        test = paper_estimator(self.inputs, self.options)
        (verdict, frame), n_read = verdict_estimator(self.inputs, self.options), len(caught)
        try:  # first, as it needs more memory
            self.verdict = self._fitted(verdict, frame)
            of_verdict = [w for w in caught[n_read:] if w.category is not TableWarning]
            self.verdict_warnings = messages(of_verdict)
        except Exception as error:
            self.verdict_error = _cause(error)
        del frame  # large
        try:
            self.test = self._fitted(test, self.inputs.frame)
        except (Exception, KeyboardInterrupt) as error:
            if self.verdict is None:
                raise
            self.test_error = _cause(error)
        of_table = [w for w in caught if w.category is TableWarning]
        self.reading_warnings = messages(caught[:n_read] + of_table)
        if self.verdict is None:
            warn_of([f"There is no verdict on subtypes. {self.verdict_error}"])
        elif self.test and self.options.adjust:
            warn_of([_UNADJUSTED])

    def _fitted(self, model: Any, frame: pd.DataFrame) -> Any:
        left_out = len(self.inputs.per_subject) - len(model.fit(frame).subjects_)
        model.left_out_["subjects_with_too_few_visits"] = left_out
        return model

    @contextmanager
    def keeping(self, loss: str) -> Iterator[None]:
        """Note a fault, and go on."""
        try:
            yield
        except Exception as error:
            self.faults.append(f"{loss} {_cause(error)}")

    def describe(self) -> None:
        """Add the axes, the classes and the outcome. All rest on the verdict's scores."""
        given, options = self.inputs.classes, self.options
        if self.verdict is None:
            asked = [options.fit_classes, options.outcome, self.second, self.frozen]
            if any(asked) or given is not None:
                self.faults.append("Classes and outcomes need a verdict, and there is none.")
            return
        verdict, subjects, named = verdict_of(self.verdict), self.subjects, None
        with self.keeping("The axes could not be described."):
            self.continuum = describe_axes(verdict)
        with self.keeping("The classes are missing."):
            if given is not None:
                named = with_shareable_names(
                    given.reindex(self.verdict.subjects_), subjects.patients
                )
            clusters = self.test.subject_labels() if self.test else pd.Series()
            settings = self._class_settings(verdict)
            self.judged += judge_all(ALL, verdict, subjects, clusters, settings, named)
        if (classes := self.classes) and classes.labels.empty:
            self.faults.append(f"The classes are missing. {classes.result.reason}")
        elif classes and self.reference not in (None, *classes.labels.unique()):
            self.faults.append(f"--reference {self.reference} is no class, so the first was taken.")
        if self.options.outcome:
            with self.keeping("The outcome is missing."):
                self.disclosed  # noqa: B018
        if self.second or self.frozen:
            with self.keeping("The validation is missing."):
                self.comparisons = self._validated()

    def _validated(self) -> list[Replication]:
        from psimf.study.replication import Applied, compare_sources  # slow to import

        (model, context), cohort = self.frozen or self.frozen_study, self.second or self
        if cohort.verdict is None:
            with _of_the_second():
                options = cohort.options.within(model.time_range)
                cohort.verdict = cohort._fitted(*verdict_estimator(cohort.inputs, options))
        subjects, findings = cohort.subjects, cohort.findings
        if subjects.curves.features != model.features:
            raise InputError(
                f"The model is of {listed(model.features)}, but the table has "
                f"{listed(subjects.curves.features)}. Name and choose the features alike."
            )
        require_same_time(model.time_label, subjects.curves.time_label, self.options.request.time)
        design = replace(cohort.design, horizon=self.design.horizon)
        label = cohort.inputs.label.replace("your table", "the validation table")
        applied = {ALL: Applied.to(subjects, ALL, model, replace(context, combination=ALL))}
        shown = with_thirds(findings.groupings, cohort is self)
        own = findings.verdicts, shown, findings.table, Dataset(label), design, self.cohort_settings
        return compare_sources(applied, *own)

    @cached_property
    def frozen_study(self) -> tuple[SubtypeModel, ModelContext]:
        assert self.verdict is not None
        shown, classes = self.disclosed, self.classes and self.classes.frozen
        context = frozen_study(
            ALL, self.findings, shown, classes, self.design, self.cohort_settings
        )
        return replace(verdict_of(self.verdict).model, curve_rows=shown.verdicts[0].curves), context

    @property
    def cohort_settings(self) -> dict[str, Any]:
        """A site that validates the results is told where its own differ."""
        names = ("covariates", "reference", "outcome_event", "outcome_entry")
        times = {"landmark": self.options.landmark, "horizon": self.design.horizon}
        return {"outcomes": {x: str(getattr(self.options, x)) for x in names}, "times": times}

    @property
    def classes(self) -> Labelled | None:
        """Those that were asked for."""
        return next((one for one in self.judged if one.result.kind != "clusters"), None)

    def _class_settings(self, verdict: Verdict) -> ClassSettings | None:
        """The model knows two scales. For a feature given neither, it takes the likelier."""
        settings, features = verdict.model.settings, verdict.curves.features
        if not (count := self.options.fit_classes):
            return None
        scales = zip(features, scales_by_feature(settings.scale, features), strict=True)
        scale = {name: given if given in ("raw", "log") else "auto" for name, given in scales}
        model = self.options.class_model or self.options.estimator(
            LatentClasses, n_classes=count, scale=scale
        )
        return replace(model._settings(ClassSettings), adjust=settings.adjust)

    @property
    def subjects(self) -> Subjects:
        curves = verdict_of(self.verdict).curves if self.verdict else analysis_of(self.test).curves
        return Subjects(curves, self.patients_of(curves.subjects), np.full(len(curves), ALL))

    def patients_of(self, subjects: np.ndarray) -> np.ndarray:
        if self.inputs.patients is None:
            return np.arange(len(subjects))
        return self.inputs.patients.loc[subjects].factorize()[0]

    @cached_property
    def findings(self) -> Findings:
        subjects, groupings, verdicts, options = self.subjects, [], [], self.options
        ids = subjects.curves.subjects
        table = pd.DataFrame(dict(subject_id=subjects.patients, stratum=ALL, analysed=True), ids)
        if test := self.test:
            coefficients = pd.DataFrame(test.embedding_, test.subjects_)
            groupings.append(Grouping(ALL, "clusters", test.subject_labels(), coefficients))
        if self.verdict:
            verdict, scores = verdict_of(self.verdict), pd.DataFrame(self.verdict.scores_, ids)
            verdicts.append(verdict_result(ALL, verdict.model, verdict.evidence, "subjects"))
            groupings.append(Grouping(ALL, "subtypes", pd.Series(verdict.labels, ids), scores))
            if (classes := self.classes) and classes.labels.nunique() > 1:
                groupings.append(
                    Grouping.named(ALL, classes.result.kind, classes.labels, scores, self.reference)
                )
            if self.inputs.outcome is not None:
                table = table.join(self.inputs.outcome.astype(float).reindex(ids))
        given = self.inputs.per_subject.loc[ids]
        table = table.join(given[[*{*options.covariates, *options.subgroups}]].add_prefix(GIVEN))
        described = given[list(dict.fromkeys([*options.covariates, *options.describe]))]
        described = described.rename(columns=lambda name: name + " (yours)" * (name in _HEADINGS))
        continua = {ALL: self.continuum} if self.continuum else {}
        judged = [one.result for one in self.judged]
        return Findings(subjects, table, described, groupings, verdicts, continua, judged)

    @property
    def reference(self) -> str | None:
        return None if self.options.reference is None else str(self.options.reference)

    @cached_property
    def design(self) -> OutcomePlan:
        options = self.options
        design = OutcomePlan(options.landmark or 0, (), tuple(options.covariates), is_detailed=True)
        design = replace(design, subgroups=tuple(options.subgroups), reference=self.reference)
        if self.verdict is None or options.outcome is None:
            return design
        return _with_outcome(design, options, self.findings.table, verdict_of(self.verdict))

    @cached_property
    def disclosed(self) -> Disclosed:
        words = Words(time="day" if "day" in self.subjects.curves.time_label.lower() else "time")
        blank = Disclosed(Dataset(self.inputs.label), words)
        shown = disclose(self.findings, self.design, blank, self._fits)
        return with_means(shown, self.findings, self.design)

    @property
    def unmasked_outcomes(self) -> Outcomes:
        from psimf.study.outcomes import relate  # slow to import

        groupings = with_thirds(self.findings.groupings, True) if self.design.outcome else []
        return relate(self.findings.table, groupings, self.design, False, self._fits)

    @cached_property
    def class_details(self) -> Details:
        """They take several more fits, so only the page and the tables ask for them."""
        if not (self.verdict and self.classes):
            return {}
        return class_details(ALL, verdict_of(self.verdict), self.classes.fit)

    def check(self) -> None:
        test, verdict = self.test, self.verdict if "detectable" in self.options.checks else None
        is_large = test is not None and len(test.subjects_) >= _SUBJECTS_WORTH_PROCESSES
        if test and is_large and "n_jobs" not in self.options.settings:
            test.set_params(n_jobs=min(resolve_jobs(-1), _MOST_UNASKED_JOBS))
        # While other processes check the paper's test, this one is free to check the verdict.
        is_free = test and resolve_jobs(test.n_jobs) > 1
        # On the verdict's small matrices, BLAS's threads only spin, on cores that others need.
        with threadpool_limits(1 if verdict else None, "blas"), ThreadPoolExecutor(1) as pool:
            early = pool.submit(verdict.detectable_separation) if verdict and is_free else None
            if test:
                self._check_test(test)
            if verdict:
                try:
                    least = early.result() if early else verdict.detectable_separation()
                    self.verdict_checks = {"detectable_separation": least}
                except Exception as error:
                    warn_of([f"The detectable separation could not be found. {_cause(error)}"])

    def _check_test(self, test: PSIMF) -> None:
        options, patients = self.options, self.inputs.patients
        patients = None if patients is None else patients.loc[test.subjects_]

        def runs(name: str) -> dict[str, Any]:
            shared = {key: getattr(test, key) for key in ("random_state", "n_jobs", "progress")}
            return shared if options.runs is None else shared | {name: options.runs}

        described = self.inputs.per_subject[list(dict.fromkeys(options.describe))]
        checks = {
            "diagnostics": lambda: psimf.diagnose(test, patients),
            "stability": lambda: psimf.stability(test, patients, **runs("n_subsamples")),
            "calibration": lambda: psimf.calibrate(test, **runs("n_runs")),
            "sensitivity": lambda: psimf.sensitivity(test, self.inputs.frame),
            "clusters": lambda: psimf.describe_clusters(test, described),
        }
        for name, check in checks.items():
            if name in ("diagnostics", *options.checks, *["clusters"] * bool(options.describe)):
                with self.keeping(f"The section {name!r} is missing."):
                    self.checks[name] = check()

    def collect_warnings(self, caught: Caught) -> None:
        of_test = list(self.test.result_.warnings) if self.test else []
        signs = self.checks["diagnostics"].warnings.values() if "diagnostics" in self.checks else []
        of_test += [text for text in signs if text != " ".join(of_test)]
        self.warnings = list(dict.fromkeys([*messages(caught), *of_test, *self.faults]))


def messages(caught: Caught) -> list[str]:
    for_users = (w for w in caught if not issubclass(w.category, _FOR_PROGRAMMERS))
    return list(dict.fromkeys(str(warning.message) for warning in for_users))


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return str(error) if isinstance(error, ValueError | OSError) else repr(error)


def _as_at_first(options: Options, model: SubtypeModel, context: ModelContext) -> Options:
    """Another site's risks compare only from its landmark, and by its horizon."""
    for name, time in context.settings.get("times", {}).items() if options.outcome_time else ():
        if getattr(options, name) not in (None, time):
            raise InputError(f"The model's {name} is {time or 'none'}; leave out --{name}.")
        options = replace(options, **{name: time})
    names = [name.removesuffix(" (covariate)") for name in model.settings.adjust]
    options = replace(options, adjust=list(dict.fromkeys([*names, *options.adjust])))
    return options.within(model.time_range)


@contextmanager
def _of_the_second() -> Iterator[None]:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", LeftOutWarning)
            yield
    except InputError as error:
        raise InputError(f"In the validation cohort: {error}") from None
    of_table = [own for own in caught if own.category in (TableWarning, LeftOutWarning)]
    warn_of_table(f"In the validation cohort: {text}" for text in messages(of_table))


def _with_outcome(
    design: OutcomePlan, options: Options, table: pd.DataFrame, verdict: Verdict
) -> OutcomePlan:
    from psimf.study.prediction import round_horizon  # slow to import

    design = replace(design, outcome=options.outcome, seed=verdict.model.settings.random_state)
    (outcome,), notes = define_outcomes(table, design), []
    events, at_risk = outcome.value.to_numpy(), outcome.at_risk.to_numpy()
    if not (design.landmark and outcome.time is not None):
        notes.append(
            _TRIVIAL + _sign_of_ending(verdict.curves, events & at_risk, at_risk & ~events)
        )
    is_unknown = outcome.left_out["unknown"]
    unknown = "an unknown outcome" + " or time" * (outcome.time is not None)
    reasons = {
        unknown: is_unknown,
        "having no time at risk": ~at_risk & ~is_unknown,
    }
    notes += [
        f"Subjects left out for {why}: {masked_count(x.sum())}."
        for why, x in reasons.items()
        if x.any()
    ]
    if outcome.time is None or not at_risk.any():
        return replace(design, notes=tuple(notes))
    times = table["time"][at_risk]
    is_like_age = 30 < times.median() < 110 and times.quantile(0.02) > times.median() / 2
    is_like_age |= bool(_NAMED_AGE.match(normalised(options.outcome_time)))
    if is_like_age and outcome.entry is None and not design.landmark:
        notes.append(_NO_ENTRY)
    horizon = options.horizon or round_horizon(times.to_numpy())
    if horizon <= design.landmark:  # rounding down passed it
        horizon = float(times.median())
    notes.append(f"Risks and AUCs are those by time {horizon:g}; ratios use all the follow-up.")
    return replace(design, horizon=horizon, notes=tuple(notes))


def _sign_of_ending(curves: Trajectories, events: np.ndarray, others: np.ndarray) -> str:
    """Say so if the time of the last visit alone tells who had the event."""
    if min(events.sum(), others.sum()) < 4 * SMALLEST_GROUP:
        return ""
    ends = np.zeros(len(curves))
    np.maximum.at(ends, curves.subject_of_value, curves.times)
    later = roc_auc_score(events[events | others], ends[events | others])
    if abs(later - 0.5) < _TELLING:
        return ""
    return (
        f" Here the curves of those with the event end {'later' if later > 0.5 else 'earlier'}: "
        f"the time of the last visit alone has an AUC of {max(later, 1 - later):.2f}."
    )
