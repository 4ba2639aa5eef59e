"""One outcome, more closely: along each score, within subgroups, and beside plain summaries."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtri
from statsmodels.regression.linear_model import GLS

from psimf.core.arrays import Floats
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.curves.trajectories import Trajectories
from psimf.selective.checks.diagnostics import quartiles
from psimf.study import prediction, regression
from psimf.study.endpoints import Outcome, OutcomePlan, covariates_of
from psimf.study.groupings import PER_SD, Grouping
from psimf.study.labels import GROUPINGS, THIRDS
from psimf.study.regression import Regression, covariate_terms, natural_spline, regress
from psimf.study.results import Details, Row, with_interval
from psimf.study.risks import log10_chi_square

# Harrell (2015), Regression Modeling Strategies, section 2.4.6.
_KNOTS = (0.05, 0.35, 0.65, 0.95)
_MOST_LEVELS = 10
_SUMMARIES = {"last": "last", "first": "first", "mean": "mean", "highest": "max", "lowest": "min"}


def associations(
    outcome: Outcome,
    members: pd.DataFrame,
    groupings: Sequence[Grouping],
    curves: Trajectories,
    design: OutcomePlan,
) -> Details:
    """Of one cohort. The paper's clusters, and groups that are concealed, are passed over."""
    found: Details = {"splines": [], "subgroups": []}
    for own in groupings:
        if own.is_score:
            found["splines"] += _spline(outcome, members, own, design)
        if own.is_score or (own.kind != "clusters" and own.is_divided and not own.is_concealed):
            for name in design.subgroups:
                found["subgroups"] += _subgroups(outcome, members, own, name, design)
    found["added_value"] = list(_added_value(outcome, members, groupings, curves, design))
    about = {"combination": groupings[0].combination, "outcome": outcome.name}
    about["measure"] = regression.measure(outcome)
    return {name: [about | row for row in rows] for name, rows in found.items()}


def _ratio(fit: Regression, contrast: int | Floats) -> Row:
    if not (ratio := fit.ratio(contrast)):
        return {"note": f"No ratio: {fit.note or regression.FEW_EVENTS}."}
    return dict(zip(("ratio", "lower", "upper"), ratio, strict=True))


def _spline(
    outcome: Outcome, members: pd.DataFrame, score: Grouping, design: OutcomePlan
) -> Iterator[Row]:
    """The adjusted ratio against the median, between the outer knots."""
    values, patients = score.scores[PER_SD], members["subject_id"]
    terms = covariate_terms(members, design.covariates)
    knots = np.unique(values.quantile(_KNOTS).round(2))
    if len(knots) < len(_KNOTS):
        return
    basis = pd.DataFrame(natural_spline(values.to_numpy(), knots), values.index)
    if (fit := regress(outcome, basis, terms, patients)).note:
        return
    # Any two of the three columns span what a straight line leaves.
    straight = terms._replace(required=terms.required.join(values.rename("the score")))
    bend = regress(outcome, basis.iloc[:, :2], straight, patients).log10_pvalue
    grid = np.linspace(knots[0], knots[-1], 21).round(3)
    *along, middle = natural_spline(np.append(grid, values.median()), knots)
    for position, own in zip(grid.tolist(), along, strict=True):
        row = {"grouping": score.kind, "score_in_sd": position, "log10_p_nonlinear": bend}
        yield row | _ratio(fit, own - middle)


def levels_of(column: pd.Series, patients: pd.Series) -> pd.Series:
    """As text. Many numbers are cut at their median, and a rare level is left out."""
    known = column.dropna()
    if known.dtype.kind in "biuf":
        known = known.astype(float)
        if known.nunique() > _MOST_LEVELS:
            median = quartiles(known)[0]
            known = (known > median).map({False: f"up to {median:g}", True: f"over {median:g}"})
        else:
            known = known.map("{:g}".format)
    known = known.astype(str)
    is_common = patients.loc[known.index].groupby(known).transform("nunique") >= SMALLEST_GROUP
    return known[is_common].reindex(column.index)


def _subgroups(
    outcome: Outcome, members: pd.DataFrame, grouping: Grouping, name: str, design: OutcomePlan
) -> Iterator[Row]:
    """The ratios within each level; and for two levels, as of a treatment, theirs in each group."""
    patients, labels = members["subject_id"], grouping.labels.reindex(members.index)
    levels = levels_of(covariates_of(members, [name])[name], patients)
    names = sorted(levels.dropna().unique(), key=lambda text: (text.startswith("over "), text))
    left_out = masked_count((outcome.at_risk & labels.notna() & levels.isna()).sum())
    outcome = outcome.among(levels.notna() & labels.notna())
    groups = regression.against_first(grouping.labels).reindex(members.index, fill_value=False)
    tested = grouping.scores if grouping.is_score else groups.rename(columns=grouping.name_of)
    dummies = pd.DataFrame({own: levels.eq(own).astype(bool) for own in names[1:]}, members.index)
    terms = covariate_terms(members, design.covariates)
    fits = {own: regress(outcome.among(levels == own), tested, terms, patients) for own in names}
    about: Row = {"grouping": grouping.kind, "subgroup": name, "left_out": left_out}
    about["log10_p_interaction"] = _heterogeneity([fit for fit in fits.values() if not fit.note])
    for level, fit in fits.items():
        reference = None if grouping.is_score else grouping.name_of(1)
        for place, group in enumerate(tested):
            row = {"level": level, "group": group, "compares": "groups", "reference": reference}
            yield about | row | _ratio(fit, place)
    if len(names) == 2 and not grouping.is_concealed and grouping.kind not in THIRDS[1:]:
        terms = covariate_terms(members, [own for own in design.covariates if own != name])
        for number in np.unique(grouping.labels).tolist():
            row = {"level": names[1], "group": grouping.name_of(number), "compares": "levels"}
            fit = regress(outcome.among(labels == number), dummies, terms, patients)
            yield about | row | {"reference": names[0]} | _ratio(fit, 0)


def _heterogeneity(fits: Sequence[Regression]) -> float | None:
    """The log10 p-value of Wald's test that separate fits have the same ratios.

    One model of all levels would put any other difference between them down to these terms.
    """
    shared = pd.get_dummies([place for fit in fits for place in fit.terms]).to_numpy(float)
    if not (df := len(shared) - shared.shape[1]):
        return None
    effects, covariance = np.hstack([x.effects for x in fits]), [x.covariance for x in fits]
    return log10_chi_square(GLS(effects, shared, block_diag(*covariance)).fit().ssr, df)


def _added_value(
    outcome: Outcome,
    members: pd.DataFrame,
    groupings: Sequence[Grouping],
    curves: Trajectories,
    design: OutcomePlan,
) -> Iterator[Row]:
    """What each predictor adds to the covariates in held-out patients, and to the last value."""
    covariates = covariate_terms(members, design.covariates).required
    complete = outcome.among(covariates.notna().all(axis=1))
    followed, rows = prediction.by_the_horizon(complete, members["subject_id"])
    scores = next(own.scores for own in groupings if own.kind == "subtypes")
    if followed.fewest_patients < prediction.FEWEST_EVENTS or scores.empty:
        return
    ids, terms = members.index[rows], {}
    for own in groupings:
        if own.is_divided and not own.is_score and own.kind != "clusters":
            codes = own.labels.reindex(ids, fill_value=0).to_numpy() - 1
            terms[GROUPINGS[own.kind].title] = prediction.class_terms(codes)
    terms["the scores"] = prediction.score_terms(scores.loc[ids].to_numpy())
    by_curve = pd.Series(curves.values).groupby([curves.subject_of_value, curves.feature_of_value])
    for name, how in _SUMMARIES.items():
        summary = by_curve.agg(how).unstack()
        ranks = summary.set_axis(curves.subjects[summary.index]).reindex(ids).rank()
        normal = ndtri(((ranks - 0.5) / ranks.count()).fillna(0.5).to_numpy())
        terms[f"the {name} value"] = prediction.score_terms(normal)
    base, folds = (
        regression.orthonormal(covariates[rows].to_numpy()),
        prediction.CrossValidation(followed, design.seed),
    )
    fits = {"nothing": folds.fit(base) if base.size else folds.nothing}
    fits |= {name: folds.fit(np.hstack([base, own])) for name, own in terms.items()}
    for name, fit in fits.items():
        auc, explained = folds.auc(fit, fits["nothing"]), folds.explained(fit, fits["nothing"])
        row: Row = {"added": name, "auc": auc.scores, "explained": explained.scores}
        gains = {"auc_gain": auc, "explained_gain": explained} if name != "nothing" else {}
        if gains and name != "the last value":
            gains["over_last"] = folds.auc(fit, fits["the last value"])
        for key, gain in gains.items():
            row |= with_interval(key, (gain.difference, gain.lower, gain.upper))
        yield row | {"is_added": bool(base.size)}
