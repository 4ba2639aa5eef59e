"""The methods text, written from the settings that were really used."""

from collections.abc import Iterable, Sequence

from psimf import __version__
from psimf.cohort.steps import reads_dialysis
from psimf.report.cohort_methods import cohort_methods, feature_names
from psimf.report.labels import Facts
from psimf.report.replication import replication_methods
from psimf.report.verdicts import verdict_methods
from psimf.selective.settings import EXACT_CLUSTERINGS

_CLUSTERINGS = {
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
_BASES = {"bspline": "B-spline", "fourier": "Fourier", "legendre": "Legendre", "hermite": "Hermite"}


def methods_text(
    settings: Facts,
    copy: Facts,
    checks: Sequence[str],
    verdicts: Sequence[Facts] = (),
    comparisons: Sequence[Facts] = (),
) -> list[str]:
    """The paragraphs."""
    return [
        cohort_methods(settings, copy),
        " ".join([_test(settings), *(text for name, text in _checks(settings) if name in checks)]),
        verdict_methods(settings["subtypes"], verdicts) + _DETECTABLE * ("detectable" in checks),
        _outcomes(settings["staging"]),
        *([replication_methods(comparisons)] if comparisons else []),
        f"The analysis used psimf {__version__}.",
    ]


def _outcomes(staging: Facts) -> str:
    day = f"day {staging['window_hours'] / 24:g}"
    dialysis = ""
    if reads_dialysis(staging):
        dialysis = " New dialysis was counted among those of them not yet dialysed."
    return (
        f"Outcomes were counted from {day} after ICU admission: death by days 30 and 365 among the "
        "stays then alive, where patients were followed after discharge; and death in hospital and "
        f"further days there among the stays then still in hospital.{dialysis} Risks are "
        "proportions or Kaplan-Meier estimates, "
        "with Clopper-Pearson intervals on the effective number of stays. Groups were compared by "
        "logistic, piecewise exponential and Poisson regression, adjusted for age, sex, stage and "
        "log baseline creatinine, with standard errors clustered by patient. To see whether a "
        "label added to the scores that it was made from, the models were refitted with those "
        "scores, the squares and products of the first three, and a natural cubic spline across "
        "each group's border. Models with fewer than 5 events per term, or in which a group's "
        "ratio was not estimable, were not reported."
    )


def _test(settings: Facts) -> str:
    method = settings["method"]
    basis = _BASES.get(method["basis"], method["basis"])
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
        f"on {method['n_basis']} {basis} basis functions ({rho}lambda {ridge}). Within each stage "
        f"combination the coefficients were whitened and divided into {count}"
        f"clusters by {_CLUSTERINGS.get(method['clustering'], method['clustering'])}. Clusters "
        f"{first} and {second}, in order of size, were compared by PSIMF (Zhu, Gai and Zhang, "
        f"arXiv:2405.03042), with selective p-values {how}. "
        "P-values were not adjusted for the number of combinations."
    )


def _checks(settings: Facts) -> Iterable[tuple[str, str]]:
    stability, calibration = settings["stability"], settings["calibration"]
    return {
        "stability": f"The test was repeated on {stability['n_subsamples']} random subsamples of "
        f"{stability['fraction']:.0%} of the patients, combined as twice the median p-value.",
        "calibration": f"The false-positive rate was estimated from {calibration['n_runs']} "
        "simulated homogeneous cohorts with the observed visit times.",
        "sensitivity": f"We also ran {len(settings['sensitivity'])} variants of the settings.",
    }.items()
