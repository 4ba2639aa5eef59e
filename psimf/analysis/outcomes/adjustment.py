"""Each group against the first, adjusted: by regression, with errors clustered by patient."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import gammaincc, ndtri
from statsmodels.genmod.families import Binomial, Poisson
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults

from psimf.analysis.outcomes.definitions import Outcome
from psimf.analysis.outcomes.terms import Terms, orthonormal
from psimf.core.arrays import Floats, Ints

# Vittinghoff and McCulloch (2007), Am J Epidemiol 165:710, found that about 5 usually suffice.
EVENTS_PER_TERM = 5
_EVENTS_PER_OPTIONAL_TERM = 20
_PERIODS = 5
# The standard error of a log ratio grows without bound under separation.
_LARGEST_ERROR = 20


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
        return Comparison(note="separation, as some outcomes are predicted perfectly")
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
