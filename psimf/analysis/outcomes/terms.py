"""What the comparisons of outcomes are adjusted for."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures

from psimf.core.arrays import Floats, Mask

# How many of the leading scores enter the polynomials.
_SCORES_IN_RISK, _SCORES_IN_BORDER = 3, 9
_HIGHEST_DEGREE = 5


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
