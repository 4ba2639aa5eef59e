"""What the comparisons of outcomes are adjusted for."""

import warnings

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import PolynomialFeatures

from psimf.core.arrays import Floats, Mask

# How many leading scores enter with their squares and products: each risk term costs events.
_CURVED_IN_RISK, _CURVED_IN_BORDER = 3, 9


def covariate_terms(stays: pd.DataFrame) -> pd.DataFrame:
    """Age, sex, stage and log baseline creatinine. One that no stay has is left out."""
    terms = stays[["age", "female", "baseline_creatinine"]].astype("Float64").astype(float)
    terms["baseline_creatinine"] = np.log(terms["baseline_creatinine"].where(lambda x: x > 0))
    stages = pd.get_dummies(stays["stage"], dtype=float)
    return terms.dropna(axis=1, how="all").join(stages)


def score_terms(scores: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """Terms that follow a smooth risk, so that a label gets credit only for a step at its border.

    They are a quadratic in the scores, and a spline in how far each stay lies inside each group.
    The border is quadratic too: a hierarchical clustering's is seldom straight.
    """
    values = scores.to_numpy(float)
    terms = [_quadratic(values, _CURVED_IN_RISK)]
    if terms[0].size and labels.nunique() > 1:
        features = _quadratic(values, _CURVED_IN_BORDER)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a roughly fitted border serves
            border = LogisticRegression(C=10, solver="newton-cholesky").fit(features, labels)
        odds = border.decision_function(features)
        odds = np.column_stack([np.zeros(len(odds)), odds]) if odds.ndim == 1 else odds
        for k, group in enumerate(border.classes_[1:], start=1):
            margin = odds[:, k] - np.delete(odds, k, axis=1).max(axis=1)
            terms.append(_spline(margin, (labels == group).to_numpy()))
    return pd.DataFrame(np.hstack(terms), scores.index).add_prefix("score ")


def _quadratic(scores: Floats, leading: int) -> Floats:
    if not (first := orthonormal(scores[:, :leading])).size:
        return orthonormal(scores)
    curved = PolynomialFeatures(2, include_bias=False).fit_transform(first)
    return np.hstack([curved, orthonormal(scores[:, leading:])])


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
