"""The methods text, written from the settings that were really used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from psimf import __version__
from psimf.classes.constants import LARGEST_TWIN, TWINS
from psimf.core.formatting import listed
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.shown import LEAST_SEEN
from psimf.selective.settings import EXACT_CLUSTERINGS
from psimf.study.results import Details, Disclosed, Prognosis
from psimf.verdict import constants
from psimf.verdict.constants import REAL_SEPARATION, SHALLOW, STRADDLING_SHARE
from psimf.verdict.finding import LEAST_CORRELATION

Settings = Mapping[str, Any]
CLUSTERINGS = {
    "energy": "hierarchical clustering with the minimum-energy linkage (Ward's update on "
    "unsquared Euclidean distances)",
    "kmeans": "k-means",
    "pam": "partitioning around medoids",
    "ward": "hierarchical clustering with Ward's linkage on squared Euclidean distances",
    **{
        name: f"hierarchical clustering with {name} linkage on squared Euclidean distances"
        for name in ("single", "average", "weighted", "centroid", "median", "complete")
    },
}
_DETECTABLE = (
    " Where none were found, we shifted a random half of the patients along the first component, "
    "and sought the least separation that was detected four times in five."
)
_NO_VERDICT = (
    "psimf's own search for subtypes was not run: no cohort had the "
    f"{constants.FEWEST_PATIENTS} patients with usable curves that it needs."
)
_REPLICATION = (
    "For replication, the model of each cohort was learned on {}, frozen, and applied to the "
    "other cohort, without any effect of hospital. As nothing was learned there, "
    "log-concavity was tested once, exactly, in the frozen windows of the first split, with one "
    "curve per patient. Subtypes were also refitted there, and compared with the frozen labels by "
    "the adjusted Rand index."
)
SCALES = {
    "raw": "on its own scale",
    "log": "on the log scale",
    "bounded": "on the logit scale between its limits",
    "ordinal": "through ordered thresholds",
    "count": "as Poisson counts with a log link",
}
BASES = {"bspline": "B-spline", "fourier": "Fourier", "legendre": "Legendre", "hermite": "Hermite"}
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
_COMPARED = (
    "Classes and scores were compared as predictors by five-fold cross-validation over patients, "
    "in ridge-penalised {models} regressions; the scores entered with the squares and products of "
    "the first three. The share of held-out deviance explained decided, and the AUC is given too"
    "{censoring}. Intervals are clustered by patient. Scores and classes were found once, in all "
    "patients, and not again within each fold."
)
_DETAILS = {
    "splines": "The first three scores were related to the outcome one at a time: per SD, by "
    "thirds, and by a natural cubic spline with knots at percentiles 5, 35, 65 and 95.",
    "subgroups": "Ratios were estimated separately within each subgroup, with continuous variables "
    "cut at their median, and compared by Wald's test of interaction.",
    "added_value": "By five-fold cross-validation, any classes, the scores and five plain "
    "summaries of the values (as normal scores) were each added to any covariates.",
    "early": "The values up to each of eight times were classified and scored by models that were "
    "refitted without that fifth of the patients, and compared with the final results.",
    "class_alternatives": "The classes were compared by BIC with one population, and with models "
    "of other random effects, noise variances and degrees.",
    "validation": "The axes and any classes were frozen too, and compared with refitted ones.",
    "validation_curves": f"The classes' agreement was also found between {TWINS} and {TWINS} twins "
    f"of the two cohorts' sizes (at most {LARGEST_TWIN:,}), drawn from one Gaussian population "
    "that was fitted to the validation cohort; the range is the middle 95% of those pairs.",
    "validation_prediction": "The frozen outcome models were judged by the AUC, the calibration "
    "slope, and the ratio of observed to expected events; for a time to event, up to the horizon "
    "and with a baseline hazard that was constant in four periods.",
}


@dataclass(frozen=True)
class About:
    """What a page says of its own study, in words that may be shared.

    `settings` has at least the workflow's sections `method` and `subtypes`, and those of the checks
    that were run. `data` and `outcomes` begin the methods; `footnote` stands under the answers.
    """

    title: str
    settings: Settings
    data: str
    features: list[str]
    outcomes: str = ""
    covariates: Sequence[str] = ()
    footnote: str = ""
    cautions: Sequence[str] = ()
    left_out: Sequence[str] = ()
    headings: Mapping[str, str] = field(default_factory=dict)


def methods_text(results: Disclosed, about: About) -> list[str]:
    """Write the paragraphs."""
    paragraphs = [
        about.data,
        _test(results, about) + _checks(results, about.settings) if results.tests else "",
        _verdict(results, about.settings["subtypes"]) if results.verdicts else "",
        _axes_and_classes(results),
        _outcomes(results, about) if about.outcomes else "",
        _prediction(results.prognoses),
        _details([results.details]),
        _REPLICATION.format(results.comparisons[0].first_data) if results.comparisons else "",
        _details([found.details for found in results.comparisons]),
        f"The analysis used psimf {__version__}.",
    ]
    return list(filter(None, paragraphs))


def _details(found: Sequence[Details]) -> str:
    return " ".join(text for name, text in _DETAILS.items() if any(x.get(name) for x in found))


def _outcomes(results: Disclosed, about: About) -> str:
    risks = (
        f"{about.outcomes} Risks are proportions, or cumulative incidences (Kaplan-Meier, or "
        "Aalen-Johansen if events compete), with Clopper-Pearson intervals on the effective number "
        f"of {results.words.subjects}."
    )
    if not any(row.measure for row in (results.groups.outcomes.rows if results.groups else ())):
        return f"{risks} No groups could be compared by regression."
    adjusted = f" and adjusted for {listed(about.covariates)} in those with all of them known"
    return (
        f"{risks} Ratios came from logistic, Cox (cause-specific, with Efron's ties) or Poisson "
        f"regression, unadjusted{adjusted * bool(about.covariates)}. Standard errors were "
        "clustered by patient if one gave several curves. Times to event were also compared by "
        "the log-rank test, on one curve of each patient, and proportional hazards checked by "
        "Grambsch and Therneau's test. "
        "To see whether a label added to the scores that it was made from, the models were "
        "refitted with those scores, a polynomial in the first three that grew with the events, "
        "and a natural cubic spline across each group's border, with HC3 standard errors and "
        "piecewise exponential hazards. Groups and models with fewer than 5 events per term, or "
        "whose ratio was not estimable, were not reported."
    )


def _test(results: Disclosed, about: About) -> str:
    method = about.settings["method"]
    basis = BASES.get(method["basis"], method["basis"])
    rho = f"rho = {method['rho']:g}, " if method["basis"] == "hermite" else ""
    ridge = "chosen by cross-validation" if method["ridge"] == "cv" else f"= {method['ridge']:g}"
    is_exact = method["clustering"] in EXACT_CLUSTERINGS
    how = "computed exactly"
    if method["inference"] == "sampler" or not is_exact:
        how = f"estimated from {method['n_draws']:,} importance samples"
    how += ", treating the estimated covariance as known"
    if method["covariance"] == "estimated":
        how = "from the finite-sample test, which allows for the estimated covariance"
    if method["max_depth"] > 1:
        how += f". Splits with p at most {method['alpha']:g} were split again"
        how += f", to a depth of {method['max_depth']}"
    first, second = method["pair"]
    count = "" if ":" in method["clustering"] else f"{method['n_clusters']} "
    features = listed(["log " * method["log"] + name for name in about.features])
    return (
        f"For the paper's test, each curve of {features} was embedded by ridge regression on "
        f"{method['n_basis']} {basis} basis functions ({rho}lambda {ridge}). Within each cohort "
        f"the coefficients were whitened and divided into {count}clusters by "
        f"{CLUSTERINGS.get(method['clustering'], method['clustering'])}. Clusters {first} and "
        f"{second}, in order of size, were compared by PSIMF (Zhu, Gai and Zhang, "
        f"arXiv:2405.03042), with selective p-values {how}. That test was not adjusted for any "
        "covariate, nor for the number of cohorts."
    )


def _checks(results: Disclosed, settings: Settings) -> str:
    text = ""
    if results.stability:
        text += (
            " The test was repeated on {n_subsamples} random subsamples of {fraction:.0%} of the "
            "patients, combined as twice the median p-value."
        ).format(**settings["stability"])
    if results.calibration:
        text += (
            f" The false-positive rate was estimated from {settings['calibration']['n_runs']} "
            "simulated homogeneous cohorts with the observed visit times."
        )
    variants = len({test.variant for test in results.sensitivity}) - 1
    return text + f" We also ran {variants} variants of the settings." * (variants > 0)


def _verdict(results: Disclosed, settings: Settings) -> str:
    """With the items of the GRoLTS checklist (van de Schoot and others, 2017) that apply."""
    if not (verdicts := [verdict for verdict in results.verdicts if verdict.is_tested]):
        return _NO_VERDICT
    scales = {
        f"{feature} {SCALES[scale]}": None
        for verdict in verdicts
        for feature, scale in zip(verdict.features, verdict.scales, strict=False)
    }
    chosen = ", chosen by AIC" * (settings["scale"] == "auto")
    covariates = "no covariates"
    if settings["adjust"]:
        covariates = f"a spline effect over time for {listed(settings['adjust'])}"
    outliers = " Wild values were left out, as counted beside each verdict."
    outliers *= any(verdict.finding.n_wild for verdict in verdicts)
    splines = _chosen(settings["n_splines"], [k for v in verdicts for k in v.n_splines], "by AIC")
    counts = [verdict.n_components or 0 for verdict in verdicts]
    return (
        "Whether there were subtypes was decided by psimf's own procedure, which is not part of "
        "PSIMF. Each value was used at its own time, with none imputed; missing values were taken "
        f"as missing at random.{outliers} Each feature was modelled as a recording of a latent "
        f"Gaussian curve ({'; '.join(scales)}{chosen}), with rounding and floors as interval "
        f"censoring. In each cohort of at least {constants.FEWEST_PATIENTS} patients one mixed "
        f"model was fitted, with random B-spline coefficients (per feature: {splines}) and "
        f"{covariates}. The curves were summarised by their posterior principal component scores "
        f"({_chosen(settings['n_components'], counts, 'from the data')}); for the tests, latent "
        f"values were drawn given the recorded ones. {search_methods(settings)} Labels were those "
        "of the highest membership probability; sizes and entropy are tabulated."
    ) + _DETECTABLE * bool(results.detectable)


def search_methods(settings: Settings) -> str:
    """Word the search for subtypes, from the constants that it uses."""
    c = constants
    return (
        f"Three nested null hypotheses were tested in turn at {settings['alpha']:g}: that the "
        "scores were Gaussian (by skewness and kurtosis), log-concave, and unimodal. For the last "
        "two, a direction and three windows along it were learned on some patients, and the counts "
        "of the others in the windows were tested exactly, with each patient counted once. A dip "
        f"under {c.LEAST_DEPTH:.0%} deep was not counted. Where the rest of the curves predicted "
        f"the distance from the dip (a correlation R over {c.LEAST_BEND:g}, taken as at most "
        f"{c.FULL_BEND:g}), the cohort was taken as bent, and the middle window could fall to "
        f"(1 - {c.DEPTH_PER_BEND:g} R) / C of its bound, where C is how much more crowded its "
        "cross-section was than the outer ones'; no bend excused a dip over "
        f"{c.DEEPEST_BEND:.0%} deep. The p-value was "
        f"{c.SPLITS}/{c.RANK} times the p-value ranked {c.RANK} from the smallest in up to "
        f"{c.SPLITS} random splits (seed {settings['random_state']}), which is valid under any "
        "dependence. If no straight cut showed a gap in a skewed cohort of at least "
        f"{2 * c.FEWEST_PIECES * c.SUBJECTS_PER_PIECE} patients, the scores were covered with up "
        f"to {c.MOST_PIECES} Gaussian pieces, these were joined into two chains, and a dip over "
        f"{c.TUBE_DEPTH:.0%} deep was sought where the chains came nearest, at "
        f"{c.TUBES_SHARE:.0%} of the level. If log-concavity was rejected, the cohort was cut in "
        f"the dip, and each side of at least {c.FEWEST_PATIENTS} patients was tested again at its "
        f"share of the level, up to {settings['max_subtypes']} subtypes; no information criterion "
        "chose their number. They were called separate only if unimodality was rejected at every "
        f"cut. Where the splits disagreed, the search was repeated with {c.OTHER_SEEDS} other "
        "seeds."
    )


def _chosen(setting: int | str, counts: list[int], how: str) -> str:
    found = listed([str(count) for count in sorted(set(counts))], "or")
    if setting != "auto":
        is_cut = found not in ("", str(setting))
        return f"fixed at {setting}" + f", of which the splines allowed {found}" * is_cut
    return f"{found or 'a number'}, chosen {how}"


def _axes_and_classes(results: Disclosed) -> str:
    sentences, judged = [_AXES] * any(one.axes for one in results.continua.values()), results.judged
    if fits := [one.fit for one in judged if one.fit]:
        pairs = (pair for fit in fits for pair in zip(fit.features, fit.scales, strict=True))
        scales = dict.fromkeys(f"{feature} on the {scale} scale" for feature, scale in pairs)
        starts = max(row["n_starts"] for fit in fits for row in fit.comparison)
        sentences += [fits[0].description] * (len(fits) == 1)
        sentences.append(_FITTED.format(starts=starts, scales="; ".join(scales)))
    if titles := dict.fromkeys(one.title for one in judged if one.judgement):
        sentences.append(_JUDGED.format(titles=listed(list(titles))))
    return " ".join(sentences)


def _prediction(found: Sequence[Prognosis]) -> str:
    sentences = []
    if timed := sorted({one.horizon is not None for one in found if any(one.axes)}):
        how = [("proportions", "cumulative incidences")[one] for one in timed]
        sentences.append(_RISKS.format(how=listed(how, "or")))
    compared = [one for one in found if any(contest.favours for contest in one.contests)]
    if timed := sorted({one.horizon is not None for one in compared}):
        models = listed([("logistic", "piecewise exponential")[one] for one in timed], "or")
        censoring = ", for a time to event at the horizon and weighted for censoring" * any(timed)
        sentences.append(_COMPARED.format(models=models, censoring=censoring))
    return " ".join(sentences)
