"""The methods text for the axes, the classes and their comparison as predictors."""

from collections.abc import Mapping, Sequence

from psimf.analysis.summaries.classes import ClassesResult
from psimf.analysis.summaries.prediction import Prognosis
from psimf.core.formatting import listed
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.grid import LEAST_SEEN
from psimf.verdict.constants import REAL_SEPARATION, SHALLOW, STRADDLING_SHARE
from psimf.verdict.continuum import LEAST_CORRELATION, Continuum

_AXES = (
    "The leading principal components of the curves were described by their shares of the variance "
    "between the latent curves, and by the curves at their 10th, 50th and 90th percentiles. "
    f"A curve was drawn where at least {SMALLEST_GROUP} such patients were seen, and "
    f"{LEAST_SEEN:.0%} of the most seen at any time, and only within their values. A component "
    "was named after a "
    f"summary of the fitted curves if their rank correlation was at least {LEAST_CORRELATION:g}."
)
_FITTED = (
    "The latent class model was fitted by maximum likelihood from {starts} random starts "
    "({scales}), and again to a twin cohort, simulated from one Gaussian population with the same "
    "visits."
)
_JUDGED = (
    "We judged {titles} against the verdict: those in different subtypes were apart, and one that "
    f"had {STRADDLING_SHARE:.0%} of its patients surely in a second subtype, or half as many as "
    "chance would put there, straddled them. Other neighbours were tested for a gap as in the "
    "verdict: the labels guided the direction in some patients, and the others were counted "
    "without theirs. As the labels may have been fitted to the same patients, that test is not "
    "exact. Two classes "
    f"joined if an upper confidence bound on the fall in density was under {SHALLOW:.0%}, and the "
    f"fall was significantly less than between real classes, {REAL_SEPARATION} SD apart in their "
    "latent curves and seen through the same measurement noise."
)
_RISKS = "Unadjusted risks along each component are {how}, with Clopper-Pearson intervals."
_CONTEST = (
    "Classes and scores were compared as predictors by five-fold cross-validation over patients, "
    "in ridge-penalised {models} regressions; the scores entered with the squares and products of "
    "the first three. The share of held-out deviance explained decided, and the AUC is given too"
    "{censoring}. Intervals are clustered by patient. Scores and classes were found once, in all "
    "patients, and not again within each fold."
)


def description_methods(
    continua: Mapping[str, Continuum], judged: Sequence[ClassesResult], found: Sequence[Prognosis]
) -> list[str]:
    """Write a paragraph on the axes and classes, and one on outcomes, of what was done."""
    first, second = [_AXES] * any(own.axes for own in continua.values()), []
    if fits := [own.fit for own in judged if own.fit]:
        pairs = (pair for fit in fits for pair in zip(fit.features, fit.scales, strict=True))
        scales = dict.fromkeys(f"{feature} on the {scale} scale" for feature, scale in pairs)
        starts = max(row.n_starts for fit in fits for row in fit.comparison)
        first += [fits[0].description] * (len(fits) == 1)
        first.append(_FITTED.format(starts=starts, scales="; ".join(scales)))
    if titles := dict.fromkeys(own.title for own in judged if own.judgement):
        first.append(_JUDGED.format(titles=listed(list(titles))))
    if timed := sorted({own.horizon is not None for own in found if any(own.axes)}):
        how = [("proportions", "Kaplan-Meier estimates")[own] for own in timed]
        second.append(_RISKS.format(how=listed(how, "or")))
    compared = [own for own in found if any(contest.favours for contest in own.contests)]
    if timed := sorted({own.horizon is not None for own in compared}):
        models = listed([("logistic", "piecewise exponential")[own] for own in timed], "or")
        censoring = ", for a time to event at the horizon and weighted for censoring" * any(timed)
        second.append(_CONTEST.format(models=models, censoring=censoring))
    return [" ".join(sentences) for sentences in (first, second) if sentences]
