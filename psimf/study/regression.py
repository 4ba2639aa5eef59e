"""Odds ratios, hazard ratios and ratios of means, and the terms that they are adjusted for."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array
from scipy.special import logit, ndtri
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures

from psimf.core.arrays import Floats, Ints, Mask
from psimf.selective.checks.diagnostics import as_flags
from psimf.study.endpoints import Outcome, covariates_of
from psimf.study.likelihoods import Cox, Glm, maximize
from psimf.study.risks import Followed, log10_chi_square

# How many of the leading scores enter the polynomials.
_SCORES_IN_RISK, _SCORES_IN_BORDER = 3, 9
_HIGHEST_DEGREE = 5
# Vittinghoff and McCulloch (2007), Am J Epidemiol 165:710, found that about 5 usually suffice.
EVENTS_PER_TERM = 5
FEW_EVENTS = "too few events in a group"
_EVENTS_PER_OPTIONAL_TERM = 20
_PERIODS = 5
# The standard error of a log ratio grows without bound under separation.
_LARGEST_ERROR = 20


class Terms(NamedTuple):
    """A model has all `required` columns, and as many `optional` ones as its events allow."""

    required: pd.DataFrame
    optional: pd.DataFrame


def covariate_terms(subjects: pd.DataFrame, names: Sequence[str]) -> Terms:
    """Numbers act linearly, and rare categories are pooled. What nobody has is left out."""
    terms = as_flags(covariates_of(subjects, names), subjects["subject_id"])
    return Terms(terms.astype("Float64").astype(float).dropna(axis=1, how="all"), terms[[]])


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
    return natural_spline(margin, knots)


def natural_spline(values: Floats, knots: Floats) -> Floats:
    """A column for each knot but the first. Beyond the outer knots each goes on straight."""
    spline = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    within = values.clip(knots[0], knots[-1])
    return spline(within) + spline(within, 1) * (values - within)[:, None]


def orthonormal(columns: Floats) -> Floats:
    """Centred, uncorrelated columns of variance 1 that span the same space."""
    centred = columns - columns.mean(axis=0)
    centred = centred[:, np.ptp(columns, axis=0) > 0]
    if not centred.shape[1]:
        return centred
    vectors, sizes, _ = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-9 * sizes[0]] * np.sqrt(len(columns))


class Regression(NamedTuple):
    """The log ratios of the terms of interest, or a `note` on why there are none.

    `predictor` is the whole linear predictor of the subjects who were fitted, and `terms` has the
    places of the terms that were.
    """

    note: str = ""
    effects: Floats = np.zeros(0)
    covariance: Floats = np.zeros((0, 0))
    predictor: pd.Series = pd.Series()
    p_proportional: float | None = None
    terms: Sequence[int] = ()

    def ratio(self, contrast: int | Floats) -> list[float]:
        """Of the term at that place or a combination of all, with its 95% interval; if fitted."""
        weights = np.equal(self.terms, contrast) if isinstance(contrast, int) else contrast
        if self.note or (isinstance(contrast, int) and contrast not in self.terms):
            return []
        error = np.sqrt(max(float(weights @ self.covariance @ weights), 0))
        return np.exp(weights @ self.effects + error * ndtri([0.5, 0.025, 0.975])).tolist()

    @property
    def log10_pvalue(self) -> float | None:
        """Of Wald's test of all the fitted terms."""
        if self.note:
            return None
        statistic = self.effects @ np.linalg.pinv(self.covariance) @ self.effects
        return log10_chi_square(float(statistic), len(self.effects))


def measure(outcome: Outcome) -> str:
    if outcome.time is not None:
        return "hazard ratio"
    return "odds ratio" if outcome.is_event else "ratio of means"


def against_first(labels: pd.Series) -> pd.DataFrame:
    """A true-or-false term for each group but number 1."""
    return pd.get_dummies(labels).drop(columns=1, errors="ignore")


def regress(
    outcome: Outcome, tested: pd.DataFrame, terms: Terms, patients: pd.Series
) -> Regression:
    """Fit those at risk whose terms are known.

    A true-or-false term marks a group. One with too few events is left out, with its subjects.
    """
    rows = outcome.at_risk & terms.required.notna().all(axis=1) & tested.notna().all(axis=1)
    everyone, is_binary = outcome.followed(patients), outcome.is_event and outcome.time is None
    sides = [everyone.events > 0, *[everyone.events == 0] * is_binary]

    def has_events(members: pd.Series) -> bool:
        counts = (len(np.unique(everyone.patients[own & members & rows])) for own in sides)
        return min(counts) >= EVENTS_PER_TERM

    flags = tested.select_dtypes(bool)
    small = [name for name in flags if not has_events(flags[name])]
    places = [place for place, name in enumerate(tested) if name not in small]
    if not (count := len(places)) or not has_events(~flags.any(axis=1)):
        return Regression(FEW_EVENTS)
    rows &= ~flags[small].any(axis=1)
    followed, design = everyone.take(rows.to_numpy()), tested[rows].to_numpy(float)[:, places]
    events = min(np.count_nonzero(own & rows) for own in sides)
    others = orthonormal(terms.required[rows].to_numpy(float))
    if (room := events // EVENTS_PER_TERM - count - others.shape[1]) < 0:
        return Regression("too few events for so many terms")
    if more := min(room, events // _EVENTS_PER_OPTIONAL_TERM, terms.optional.shape[1]):
        others = orthonormal(np.hstack([others, terms.optional[rows].to_numpy()[:, :more]]))
    centred = design - design.mean(axis=0)
    # Less than one subject's worth of a term is left once the others are known.
    if np.linalg.norm(centred - others @ (others.T @ centred) / len(others), -2) < 1:
        return Regression("the groups cannot be told apart from what is adjusted for")
    design, is_flexible = np.hstack([centred, others]), not terms.optional.empty
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # separation is judged below
        try:
            if outcome.time is None or is_flexible:
                found, plain = _glm(followed, design, is_binary, is_flexible)
            else:
                found, plain = _cox(followed, design, count)
        except ValueError:
            return Regression("the regression could not be fitted")
    # Only the tested terms count. If another diverges, as for a rare stratum with no event, its
    # subjects just drop out of the comparison.
    if not np.abs(plain.diagonal()[:count]).max() < _LARGEST_ERROR**2:
        return Regression("the fit diverged, as it does under separation")
    predictor = pd.Series(design @ found.effects[: design.shape[1]], tested.index[rows])
    effects, covariance = found.effects[:count], found.covariance[:count, :count]
    return found._replace(effects=effects, covariance=covariance, predictor=predictor, terms=places)


def _glm(
    followed: Followed, design: Floats, is_binary: bool, is_flexible: bool
) -> tuple[Regression, Floats]:
    """Return the fit, and the model's own covariance.

    With many terms, a time to event is piecewise exponential, which has a leverage.
    """
    values, subject = followed.events.astype(float), np.arange(len(design))
    intercepts, offset = np.ones((len(design), 1)), np.zeros(len(design))
    if followed.times is not None:
        subject, intercepts, values, offset = split_into_periods(followed)
    model = Glm(values, np.hstack([design[subject], intercepts]), offset, is_binary)
    rates = values @ intercepts / (np.exp(offset) @ intercepts)
    start = np.append(np.zeros(design.shape[1]), logit(rates) if is_binary else np.log(rates))
    (effects, plain), patients = maximize(model.likelihood, start), followed.patients[subject]
    if is_binary and not is_flexible and _are_single(patients):
        return Regression("", effects, plain), plain
    (means, variances), influences = model.moments(effects), model.design @ plain
    if is_flexible:  # HC3, as the plain sandwich is too small if few stays decide a term
        leverage = variances * np.einsum("ij,ij->i", influences, model.design)
        scale = 1 / np.maximum(1 - leverage, 0.01)
    else:  # the usual correction for few clusters, CR1
        (n, width), clusters = model.design.shape, len(np.unique(patients))
        scale = np.sqrt(clusters / (clusters - 1) * (n - 1) / (n - width))
    covariance = _sandwich(influences * (scale * (values - means))[:, None], patients)
    return Regression("", effects, covariance), plain


def _cox(followed: Followed, design: Floats, count: int) -> tuple[Regression, Floats]:
    model = Cox(followed, design)
    effects, plain = maximize(model.likelihood, np.zeros(design.shape[1]))
    found = Regression("", effects, plain, p_proportional=model.proportional_p(effects, count))
    if _are_single(followed.patients):
        return found, plain
    influences = model.score_residuals(effects) @ plain
    return found._replace(covariance=_sandwich(influences, followed.patients)), plain


def _are_single(patients: Ints) -> bool:
    return len(np.unique(patients)) == len(patients)


def _sandwich(influences: Floats, patients: Ints) -> Floats:
    by_patient = csr_array((np.ones(len(patients)), (patients, range(len(patients))))) @ influences
    return by_patient.T @ by_patient


def split_into_periods(
    followed: Followed, inner: Floats | None = None
) -> tuple[Ints, Floats, Floats, Floats]:
    """A proportional hazards model, with a hazard that is constant within periods, is Poisson's.

    One row per subject and period at risk: the subject, the period's dummies, the event, the log
    time. Unless their `inner` bounds are given, the periods hold equally many events.
    """
    times, events = followed.times, followed.events
    assert times is not None
    if inner is None:
        inner = np.quantile(times[events], np.arange(1, _PERIODS) / _PERIODS, method="lower")
        inner = np.unique(inner[inner < times[events].max()])
    starts, ends = np.append(0, inner), np.append(inner, np.inf)
    exposure = np.minimum(times[:, None], ends) - np.maximum(followed.starts[:, None], starts)
    subject, period = np.nonzero(exposure > 0)
    happened = (events[subject] & (times[subject] <= ends[period])).astype(float)
    return subject, np.eye(len(starts))[period], happened, np.log(exposure[subject, period])
