"""The methods text, written from the settings that were really used."""

from collections.abc import Iterable, Sequence

from psimf import __version__
from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.outcomes import Design
from psimf.analysis.summaries.verdicts import Replication, VerdictResult
from psimf.cohort.criteria import is_staged, reads_dialysis
from psimf.cohort.steps import Settings
from psimf.core.formatting import listed
from psimf.report.cohort_methods import cohort_methods, feature_names, time_zero_of
from psimf.report.labels import STAYS_BY_STAGE, Words, words_of
from psimf.selective.settings import EXACT_CLUSTERINGS
from psimf.verdict import constants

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
    "psimf's own search for subtypes was not run: no combination had the "
    f"{constants.FEWEST_PATIENTS} patients with usable curves that it needs."
)
_REPLICATION = (
    "For replication, the model of each combination was learned on {}, frozen, and applied to the "
    "other source's stays, without any effect of hospital. As nothing was learned from those, "
    "log-concavity was tested once, exactly, in the frozen windows of the first split, with one "
    "stay per patient. Subtypes were also refitted there, and compared with the frozen labels by "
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


def methods_text(
    settings: Settings,
    dataset: Dataset,
    checks: Sequence[str],
    verdicts: Sequence[VerdictResult] = (),
    comparisons: Sequence[Replication] = (),
    has_ratios: bool = True,
) -> list[str]:
    """Write the paragraphs."""
    words = words_of(settings, time_zero_of(vars(dataset)))
    verdict = _verdict(settings["subtypes"], verdicts, words)
    verdict += _DETECTABLE * ("detectable" in checks)
    return [
        cohort_methods(settings, vars(dataset)),
        " ".join([_test(settings), *(text for name, text in _checks(settings) if name in checks)]),
        _NO_VERDICT if verdicts and not any(own.is_tested for own in verdicts) else verdict,
        _outcomes(settings, words, has_ratios),
        *([_REPLICATION.format(comparisons[0].first_data)] if comparisons else []),
        f"The analysis used psimf {__version__}.",
    ]


def covariate_names(settings: Settings, words: Words) -> str:
    """Name what the comparisons of outcomes are adjusted for."""
    first = feature_names({**settings, "features": settings["features"][:1]})
    names = {
        "stratum": words.stratum,
        "first_value": f"the first {first}",
        "baseline_creatinine": "log baseline creatinine",
    }
    has_strata = is_staged(settings["staging"]) or settings["cohort"]["stays"]
    used = [name for name in settings["outcomes"]["covariates"] if has_strata or name != "stratum"]
    return listed([names.get(name, name) for name in used]) or "nothing"


def _outcomes(settings: Settings, words: Words, has_ratios: bool) -> str:
    design, deaths, dialysis = Design.of(settings), "", ""
    if days := [str(day) for day in design.death_days]:
        deaths = (
            f"death by day{'s' * (len(days) > 1)} {listed(days)} among the stays then alive, where "
            "patients were followed after discharge; and "
        )
    if reads_dialysis(settings["staging"]):
        dialysis = " New dialysis was counted among those of them not yet dialysed."
    risks = (
        f"Outcomes were counted from day {design.landmark:g} after {words.time_zero}: {deaths}"
        "death in hospital and "
        f"further days there among the stays then still in hospital.{dialysis} Risks are "
        "proportions or Kaplan-Meier estimates, "
        "with Clopper-Pearson intervals on the effective number of stays."
    )
    if not has_ratios:
        return f"{risks} No groups could be compared by regression."
    return (
        f"{risks} Groups were compared by "
        "logistic, piecewise exponential and Poisson regression, adjusted for "
        f"{covariate_names(settings, words)}, with standard errors clustered by patient. To see "
        "whether a "
        "label added to the scores that it was made from, the models were refitted with those "
        "scores, a polynomial in the first three that grew with the events, and a natural cubic "
        "spline across each group's border, and with HC3 standard errors. "
        "Models with fewer than 5 events per term, or in which a group's "
        "ratio was not estimable, were not reported."
    )


def _test(settings: Settings) -> str:
    method = settings["method"]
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
    embedded = "was embedded" if len(settings["features"]) == 1 else "were each embedded"
    return (
        f"For the paper's test, each stay's {feature_names(settings, 'log ' * method['log'])} "
        f"{embedded} by ridge regression "
        f"on {method['n_basis']} {basis} basis functions ({rho}lambda {ridge}). Within each "
        f"combination the coefficients were whitened and divided into {count}"
        f"clusters by {CLUSTERINGS.get(method['clustering'], method['clustering'])}. Clusters "
        f"{first} and {second}, in order of size, were compared by PSIMF (Zhu, Gai and Zhang, "
        f"arXiv:2405.03042), with selective p-values {how}. "
        "P-values were not adjusted for the number of combinations."
    )


def _checks(settings: Settings) -> Iterable[tuple[str, str]]:
    stability, calibration = settings["stability"], settings["calibration"]
    return {
        "stability": f"The test was repeated on {stability['n_subsamples']} random subsamples of "
        f"{stability['fraction']:.0%} of the patients, combined as twice the median p-value.",
        "calibration": f"The false-positive rate was estimated from {calibration['n_runs']} "
        "simulated homogeneous cohorts with the observed visit times.",
        "sensitivity": f"We also ran {len(settings['sensitivity'])} variants of the settings.",
    }.items()


def _verdict(
    settings: Settings, verdicts: Sequence[VerdictResult], words: Words = STAYS_BY_STAGE
) -> str:
    """With the items of the GRoLTS checklist (van de Schoot and others, 2017) that apply."""
    scales = {
        f"{feature} {SCALES[scale]}": None
        for verdict in verdicts
        for feature, scale in zip(verdict.features, verdict.scales, strict=False)
    }
    chosen = {"auto": ", chosen by AIC"}.get(str(settings["scale"]), "")
    scale = f" ({'; '.join(scales)}{chosen})" if scales else ""
    covariates = "no covariates"
    if settings["adjust"]:
        covariates = f"a spline effect over time for {listed(settings['adjust'])}"
    wild = " Wild values were left out, as counted beside each verdict."
    wild *= any(verdict.finding.n_wild for verdict in verdicts)
    fitted = [verdict for verdict in verdicts if verdict.n_components]
    splines = _chosen(settings["n_splines"], [k for v in fitted for k in v.n_splines], "by AIC")
    components = _chosen(
        settings["n_components"], [v.n_components or 0 for v in fitted], "from the data"
    )
    return (
        "Whether there were subtypes was decided by psimf's own procedure, which is not part of "
        f"PSIMF. Time was days since {words.time_zero}, and each value was used at its own time, "
        f"with none imputed; missing values were taken as missing at random.{wild} Each feature "
        f"was modelled as a recording of a latent Gaussian curve{scale}, with rounding and floors "
        "as interval censoring. In each combination of at least "
        f"{constants.FEWEST_PATIENTS} patients one mixed model was fitted, with random B-spline "
        f"coefficients (per feature: {splines}) and {covariates}. Each stay was summarised by its "
        f"posterior principal component scores ({components}); for the tests, latent values were "
        f"drawn given the recorded ones. {search_methods(settings)} Stays were assigned by their "
        "highest membership probability; sizes, entropy and mean probabilities are tabulated."
    )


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
