"""The risks and ratios of each group, with small counts masked."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.special import gammaincc, ndtri
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.genmod.families import Binomial, Poisson
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.privacy import MASKED, SMALLEST_GROUP, Range, is_few, range_text
from psimf.core.rates import exact_interval
from psimf.study.endpoints import Outcome, OutcomePlan, define_outcomes
from psimf.study.groupings import Grouping, TableCells
from psimf.study.results import OutcomeRow, Outcomes, SurvivalPoint

# How many of the leading scores enter the polynomials.
_SCORES_IN_RISK, _SCORES_IN_BORDER = 3, 9
_HIGHEST_DEGREE = 5
# Vittinghoff and McCulloch (2007), Am J Epidemiol 165:710, found that about 5 usually suffice.
EVENTS_PER_TERM = 5
_EVENTS_PER_OPTIONAL_TERM = 20
_PERIODS = 5
# The standard error of a log ratio grows without bound under separation.
_LARGEST_ERROR = 20


class Terms(NamedTuple):
    """A model has all `required` columns, and as many `optional` ones as its events allow."""

    required: pd.DataFrame
    optional: pd.DataFrame


def covariate_terms(stays: pd.DataFrame, names: Sequence[str]) -> Terms:
    """Make a term of each named covariate. One that no stay has is left out."""
    columns = [{"sex": "female"}.get(name, name) for name in names if name != "stratum"]
    terms = stays[columns].astype("Float64").astype(float)
    if "baseline_creatinine" in terms:
        terms["baseline_creatinine"] = np.log(terms["baseline_creatinine"].where(lambda x: x > 0))
    if "stratum" in names:
        terms = terms.join(pd.get_dummies(stays["stratum"], prefix="stratum", dtype=float))
    return Terms(terms.dropna(axis=1, how="all"), terms[[]])


def with_scores(covariates: Terms, scores: pd.DataFrame, labels: pd.Series) -> Terms:
    """Add terms that follow a smooth risk, so that a label gets credit only for a step.

    They are the scores, a spline across each group's border, and a polynomial in the scores, for a
    hierarchical clustering's border is too ragged for the spline alone.
    """
    values = scores.to_numpy(float)
    leading = orthonormal(values[:, :_SCORES_IN_RISK])
    if not leading.size or labels.nunique() < 2:
        return covariates
    # Squashed, or the highest powers would fit just the few most extreme stays.
    polynomial = PolynomialFeatures(_HIGHEST_DEGREE, include_bias=False)
    powers = polynomial.fit_transform(np.tanh(leading / 2.5))
    is_quadratic = polynomial.powers_.sum(axis=1) == 2
    required = np.hstack([values, powers[:, is_quadratic], *_border_splines(values, labels)])
    return Terms(
        covariates.required.join(pd.DataFrame(required, scores.index).add_prefix("score ")),
        pd.DataFrame(powers[:, ~is_quadratic], scores.index),
    )


def _border_splines(scores: Floats, labels: pd.Series) -> Iterator[Floats]:
    """For each group but the first, a spline in how far a stay lies inside its quadratic border."""
    curved = PolynomialFeatures(2).fit_transform(orthonormal(scores[:, :_SCORES_IN_BORDER]))
    features = np.hstack([curved[:, 1:], orthonormal(scores[:, _SCORES_IN_BORDER:])])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a roughly fitted border serves
        border = LogisticRegression(C=10, solver="newton-cholesky").fit(features, labels)
    odds = border.decision_function(features)
    odds = np.column_stack([np.zeros(len(odds)), odds]) if odds.ndim == 1 else odds
    for k, group in enumerate(border.classes_[1:], start=1):
        margin = odds[:, k] - np.delete(odds, k, axis=1).max(axis=1)
        yield _spline(margin, (labels == group).to_numpy())


def _spline(margin: Floats, is_member: Mask) -> Floats:
    """A natural cubic spline with knots on both sides of the border, however small the group.

    The knots multiply as the cohort grows, so that the spline's bias stays below the noise. They
    lie halfway between even steps, which suit a tail, and quantiles, which suit a skewed score.
    """
    low, high = sorted(
        [np.quantile(margin[~is_member], 0.05), np.quantile(margin[is_member], 0.95)]
    )
    steps = np.linspace(0, 1, round(2 * len(margin) ** (1 / 6)))
    quantiles = np.quantile([low, *margin[(low < margin) & (margin < high)], high], steps)
    inner = (quantiles + low + steps * (high - low)) / 2
    knots = np.unique(np.round([margin.min(), *inner, margin.max()], 6))
    if len(knots) < 2:
        return np.empty((len(margin), 0))
    return CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")(margin)


def orthonormal(columns: Floats) -> Floats:
    """Centred, uncorrelated columns of variance 1 that span the same space."""
    centred = columns - columns.mean(axis=0)
    centred = centred[:, np.ptp(columns, axis=0) > 0]
    if not centred.shape[1]:
        return centred
    vectors, sizes, _ = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-9 * sizes[0]] * np.sqrt(len(columns))


@dataclass(frozen=True)
class Comparison:
    """`ratios` gives, by group, the ratio and its 95% interval; or `note` says why none."""

    ratios: dict[int, tuple[float, float, float]] = field(default_factory=dict)
    log10_pvalue: float | None = None
    note: str = ""


def measure(outcome: Outcome) -> str:
    if outcome.time is not None:
        return "hazard ratio"
    return "odds ratio" if outcome.is_event else "ratio of means"


def compare(outcome: Outcome, labels: pd.Series, terms: Terms, patients: pd.Series) -> Comparison:
    """Compare each group with group 1, among the stays at risk whose `terms` are all known."""
    rows = outcome.at_risk & terms.required.notna().all(axis=1)
    value, own = outcome.value[rows].to_numpy(float), labels[rows].to_numpy()
    groups = [int(group) for group in np.unique(labels) if group != 1]
    is_binary = outcome.is_event and outcome.time is None

    def events(among: np.ndarray) -> int:
        return min((among > 0).sum(), (among == 0).sum() if is_binary else len(among))

    fewest = min(events(value[own == group]) for group in [1, *groups])
    if fewest < EVENTS_PER_TERM:
        return Comparison(note="too few events in a group")
    others = orthonormal(terms.required[rows].to_numpy(float))
    room = events(value) // EVENTS_PER_TERM - len(groups) - others.shape[1]
    if room < 0:
        return Comparison(note="too few events for so many terms")
    if count := min(room, events(value) // _EVENTS_PER_OPTIONAL_TERM, terms.optional.shape[1]):
        others = orthonormal(np.hstack([others, terms.optional[rows].to_numpy()[:, :count]]))
    design = np.column_stack([own[:, None] == groups, others]).astype(float)
    dummies = design[:, : len(groups)] - design[:, : len(groups)].mean(axis=0)
    # Less than one stay's worth of the labels is left once the other terms are known.
    if np.linalg.norm(dummies - others @ (others.T @ dummies) / len(value), -2) < 1:
        return Comparison(note="the groups cannot be told apart from what is adjusted for")

    clusters, offset = pd.factorize(patients[rows])[0], None
    intercepts = np.ones((len(value), 1))
    if outcome.time is not None:
        stay, intercepts, value, offset = split_into_periods(
            outcome.time[rows].to_numpy(), value > 0
        )
        design, clusters = design[stay], clusters[stay]
    family = Binomial() if is_binary else Poisson()
    # The constant matters only to statistics that are not used, and finding it is slow.
    model = GLM(value, np.hstack([design, intercepts]), family, offset, hasconst=False)
    return _fitted(model, clusters, groups, is_flexible=not terms.optional.empty)


def _fitted(model: GLM, clusters: Ints, groups: list[int], is_flexible: bool) -> Comparison:
    count = len(groups)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # separation is judged below
        try:
            fit = model.fit(cov_type="cluster", cov_kwds={"groups": clusters})
            covariance = _with_leverage(model, fit, clusters) if is_flexible else fit.cov_params()
        except ValueError:  # the weights overflowed, or the information is singular
            return Comparison(note="the regression could not be fitted")
    # Only the groups' own terms count. If another diverges, as for a rare stratum with no event,
    # its stays just drop out of the comparison.
    errors = np.sqrt(np.abs(np.diag(fit.normalized_cov_params)[:count]))
    if not fit.converged or not errors.max() < _LARGEST_ERROR:
        return Comparison(note="the fit diverged, as it does under separation")
    effects, covariance = fit.params[:count], covariance[:count, :count]
    margins = np.outer(np.sqrt(covariance.diagonal()), ndtri([0.5, 0.025, 0.975]))
    ratios = np.exp(effects[:, None] + margins)
    wald = effects @ np.linalg.solve(covariance, effects)
    pvalue = max(gammaincc(count / 2, wald / 2), np.finfo(float).tiny)
    return Comparison(
        dict(zip(groups, map(tuple, ratios.tolist()), strict=True)), float(np.log10(pvalue))
    )


def _with_leverage(model: GLM, fit: GLMResults, clusters: Ints) -> Floats:
    """The sandwich with HC3's residuals. The plain one is too small if few stays decide a term."""
    influences = model.exog @ fit.normalized_cov_params
    leverage = model.family.variance(fit.mu) * np.sum(influences * model.exog, axis=1)
    influences *= (fit.resid_response / np.maximum(1 - leverage, 0.01))[:, None]
    by_patient = pd.DataFrame(influences).groupby(clusters).sum().to_numpy()
    return by_patient.T @ by_patient


def split_into_periods(times: Floats, events: np.ndarray) -> tuple[Ints, Floats, Floats, Floats]:
    """A proportional hazards model, with a hazard that is constant within periods, is Poisson's.

    One row per stay and period entered: the stay, the period's dummies, the event, the log time.
    """
    inner = np.quantile(times[events], np.arange(1, _PERIODS) / _PERIODS, method="lower")
    inner = np.unique(inner[inner < times[events].max()])
    starts, ends = np.append(0, inner), np.append(inner, np.inf)
    stay, period = np.nonzero(times[:, None] > starts)
    exposure = np.minimum(times[stay], ends[period]) - starts[period]
    happened = events[stay] & (times[stay] <= ends[period])
    return stay, np.eye(len(starts))[period], happened.astype(float), np.log(exposure)


# The only days, since time zero, at which a curve is read: a step would be one patient's death.
_CURVE_DAYS: tuple[float, ...] = (5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365)
_CONCEALED = f"Not shown, as it would reveal a group of under {SMALLEST_GROUP}."
_FEW_EVENTS = (
    f"Masked: the counts would reveal a group of under {SMALLEST_GROUP}, with or without the event."
)
_FEW_LEFT_OUT = "The number at risk is masked to a range, and the risk uses its middle."
_UNKNOWN_COVARIATE = "The ratios leave out those with an unknown covariate."
_NO_RATIO = {"adjusted": "No ratio", "given_scores": "No ratio given the scores"}


# The regressions that were fitted, by grouping and its size, and then by outcome and model.
Fits = dict[tuple[str, str, int], dict[tuple[str, str], Comparison]]


class Risk(NamedTuple):
    """`size` is the number of fully followed stays that would give the same precision."""

    value: float
    size: float

    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95%: exact if nobody is censored."""
        return exact_interval(self.value * self.size, (1 - self.value) * self.size)

    def with_masked_denominator(self, factor: float) -> "Risk":
        """The same events among `factor` times as many stays."""
        return Risk(min(self.value / factor, 1.0), self.size * factor)


def share(events: Mask) -> Risk:
    return Risk(float(np.mean(events)), len(events))


def kaplan_meier(times: Floats, events: Mask, until: float) -> Risk:
    """The risk up to and including `until`, sized by Greenwood's variance."""
    events = events & (times <= until)
    if not events.any():
        return Risk(0.0, int((times >= until).sum()))
    curve = SurvfuncRight(times, events)
    survival, error = curve.surv_prob[-1], curve.surv_prob_se[-1]
    if not survival:
        return Risk(1.0, int(events.sum()))
    return Risk(float(1 - survival), float(survival * (1 - survival) / error**2))


def relate(
    stays: pd.DataFrame,
    groupings: Sequence[Grouping],
    design: OutcomePlan,
    mask: bool = True,
    fits: Fits | None = None,
) -> Outcomes:
    """Relate each grouping to the outcomes. Only with `mask` may the result be shared.

    `stays` is indexed by `stay_id`, and has `subject_id`, the covariates and the outcomes' columns.
    Calls on the same stays and design can share `fits`, and so fit each regression once.
    """
    found, fits = Outcomes(), {} if fits is None else fits
    for grouping in groupings:
        blank, labels = OutcomeRow(grouping.combination, grouping.kind), grouping.labels
        if labels.empty:
            found.rows.append(replace(blank, notes=("Not tested.",)))
        elif mask and grouping.is_concealed:
            found.rows.append(replace(blank, notes=(_CONCEALED,), is_concealed=True))
        else:
            fitted = fits.setdefault((grouping.combination, grouping.kind, len(labels)), {})
            own = _relate_one(stays.loc[labels.index], grouping, design, mask, fitted)
            found = Outcomes(found.rows + own.rows, found.curves + own.curves)
    return found


def _relate_one(
    stays: pd.DataFrame,
    grouping: Grouping,
    design: OutcomePlan,
    mask: bool,
    fitted: dict[tuple[str, str], Comparison],
) -> Outcomes:
    labels, covariates = grouping.labels, covariate_terms(stays, design.covariates)
    landmark = design.landmark
    cells = TableCells(labels, stays, mask)
    scored = cache(lambda: with_scores(covariates, grouping.scores, labels))

    def fit(outcome: Outcome, model: str) -> Comparison:
        if (outcome.name, model) not in fitted:
            terms = covariates if model == "adjusted" else scored()
            fitted[outcome.name, model] = compare(outcome, labels, terms, stays["subject_id"])
        return fitted[outcome.name, model]

    rows: list[OutcomeRow] = []
    shown_deaths: list[Outcome] = []
    for outcome in define_outcomes(stays, design):
        hides_events = outcome.is_event and cells.would_reveal(
            *_subtractable(outcome, shown_deaths)
        )
        blank = OutcomeRow(grouping.combination, grouping.kind, outcome.name)
        found = {
            number: group.describe(
                replace(blank, group=grouping.name_of(number)), mask, hides_events, landmark
            )
            for number, group in _Group.each(outcome, cells).items()
        }
        if len(found) > 1 and not outcome.absent and not hides_events:
            _adjust(found, outcome, fit, covariates)
        if outcome.time is not None and all(row.risk is not None for row in found.values()):
            shown_deaths.append(outcome)
        rows += found.values()
    return Outcomes(rows, _curves(grouping, shown_deaths, cells, design))


def _subtractable(outcome: Outcome, shown_deaths: list[Outcome]) -> list[pd.Series]:
    events, others = outcome.at_risk & outcome.value, outcome.at_risk & ~outcome.value
    earlier = shown_deaths if outcome.time is not None else []
    return [events, others, *(events & ~shorter.value for shorter in earlier)]


@dataclass(frozen=True, eq=False)
class _Group:
    """`left_out` is the least and the most stays that a reader may think are not at risk."""

    outcome: Outcome
    members: pd.Series
    left_out: Range
    discharged: Range | None

    @classmethod
    def each(cls, outcome: Outcome, cells: TableCells) -> dict[int, "_Group"]:
        parts, has_left = [*outcome.left_out.values(), outcome.at_risk], {}
        if "discharged" in outcome.left_out:
            has_left = cells.ranges(outcome.left_out["discharged"], *parts)
        return {
            int(k): cls(outcome, cells.labels == k, own, has_left.get(k))
            for k, own in cells.ranges(~outcome.at_risk, *parts).items()
        }

    @property
    def at_risk(self) -> Range:
        n = int(self.members.sum())
        return max(n - self.left_out[1], 0), n - self.left_out[0]

    def risk(self, days: float | None) -> Risk | None:
        """Within that many days of the landmark. None if too few were followed that long."""
        outcome, rows = self.outcome, self.members & self.outcome.at_risk
        events = outcome.value[rows].to_numpy()
        if outcome.time is None or days is None:
            risk = share(events)
        else:
            times = outcome.time[rows].to_numpy()
            if (times >= days).sum() < SMALLEST_GROUP and ((times < days) & ~events).any():
                return None
            risk = kaplan_meier(times, events, days)
        return risk.with_masked_denominator(sum(self.at_risk) / 2 / len(events))

    def describe(
        self, row: OutcomeRow, mask: bool, hides_events: bool, landmark: float
    ) -> OutcomeRow:
        """Fill in the row's counts, and its unadjusted risk or quartiles."""
        outcome, row = self.outcome, replace(row, n=int(self.members.sum()))
        values = outcome.value[self.members & outcome.at_risk]
        if outcome.absent or len(values) < (SMALLEST_GROUP if mask else 1):
            return replace(row, notes=(outcome.absent or "Too few are at risk.",))
        row = replace(row, left_out=range_text(*self.left_out), at_risk=range_text(*self.at_risk))
        row = replace(row, discharged=range_text(*self.discharged) if self.discharged else None)
        if not outcome.is_event:
            median, q1, q3 = values.quantile([0.5, 0.25, 0.75]).round(1)
            return replace(row, median_days=median, q1_days=q1, q3_days=q3)
        events = int(values.sum())
        if hides_events:
            return replace(row, events=MASKED if is_few(events) else "masked", notes=(_FEW_EVENTS,))
        if not (risk := self.risk(outcome.horizon and outcome.horizon - landmark)):
            return replace(row, events=events, notes=("Too few were followed that long.",))
        row = replace(row, notes=(_FEW_LEFT_OUT,) if self.left_out[0] < self.left_out[1] else ())
        lower, upper = risk.interval()
        return replace(row, events=events, risk=risk.value, risk_lower=lower, risk_upper=upper)


def _adjust(
    rows: dict[int, OutcomeRow],
    outcome: Outcome,
    fit: Callable[[Outcome, str], Comparison],
    covariates: Terms,
) -> None:
    """Add each model's ratios to the rows of the groups. The second model contains the first."""
    for name in _NO_RATIO:
        found = fit(outcome, name)
        for group in rows.keys() - {1}:
            row = rows[group]
            if found.note:
                rows[group] = replace(row, notes=(*row.notes, f"{_NO_RATIO[name]}: {found.note}."))
                continue
            columns = [f"ratio_{name}{end}" for end in ("", "_lower", "_upper")]
            numbers: dict[str, Any] = dict(zip(columns, found.ratios[group], strict=True))
            numbers[f"log10_p_{name}"] = found.log10_pvalue
            if name == "adjusted" and covariates.required[outcome.at_risk].isna().any(axis=None):
                numbers["notes"] = (*row.notes, _UNKNOWN_COVARIATE)
            rows[group] = replace(row, measure=measure(outcome), **numbers)
        if found.note:
            return


def _curves(
    grouping: Grouping, shown_deaths: list[Outcome], cells: TableCells, design: OutcomePlan
) -> list[SurvivalPoint]:
    """Report the risk only on days with no deaths, or at least 5, between them and the table's."""
    if not shown_deaths:
        return []
    longest, horizons = shown_deaths[-1], [own.horizon for own in shown_deaths if own.horizon]
    assert longest.time is not None
    time_of_death = longest.time.where(longest.value & longest.at_risk)

    def deaths(after: float, until: float) -> pd.Series:
        return time_of_death.between(after - landmark, until - landmark, inclusive="right")

    days = [landmark := design.landmark]
    usual = [horizons[-1] * k / 8 for k in range(8)] if design.outcome else _CURVE_DAYS
    for day in sorted(day for day in {*usual, *horizons} if landmark < day <= horizons[-1]):
        horizon = min(horizon for horizon in horizons if horizon >= day)
        if not cells.would_reveal(deaths(days[-1], day), deaths(day, horizon)):
            days.append(day)
    points = []
    for number, group in _Group.each(longest, cells).items():
        for day in days:
            if risk := group.risk(day - landmark):
                numbers = (risk.value, *(risk.interval() if day > landmark else (0, 0)))
                who = grouping.combination, grouping.kind, grouping.name_of(number)
                points.append(SurvivalPoint(*who, day, *numbers))
    return points
