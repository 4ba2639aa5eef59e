"""A methods paragraph, written from the settings that were really used."""

from collections.abc import Sequence

from psimf import __version__
from psimf.cohort.staging import uses_rise
from psimf.report.labels import Facts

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
_BASES = {"bspline": "B-spline", "fourier": "Fourier", "legendre": "Legendre", "hermite": "Hermite"}


def methods_paragraph(settings: Facts, copy: Facts, checks: Sequence[str]) -> str:
    data = "a synthetic copy of MIMIC-IV" if copy["synthetic"] else copy["version"] or "MIMIC-IV"
    parts = [
        _cohort(settings["cohort"], data),
        _staging(settings["creatinine"], settings["staging"]),
        _test(settings["method"]),
        *(_check(name, settings) for name in checks),
        f"The analysis used psimf {__version__}.",
    ]
    return " ".join(parts)


def _cohort(cohort: Facts, data: str) -> str:
    include, *exclude = (name.replace("_", " ") for name in (cohort["include"], *cohort["exclude"]))
    text = (
        f"From {data} we took the ICU stays of patients aged {cohort['min_age']} or more whose "
        f"admission had a diagnosis of {include}"
    )
    if exclude:
        when = "that or an earlier admission" if cohort["earlier_admissions"] else "that admission"
        text += f", and excluded stays with any of these in {when}: {', '.join(exclude)}"
    by = "title" if cohort["match"] == "title" else "code range"
    first = " Only each patient's first such stay was kept." if cohort["first_stay_only"] else ""
    return f"{text}. Diagnoses were matched by ICD {by}.{first}"


def _staging(creatinine: Facts, staging: Facts) -> str:
    is_rolling = staging["baseline"] == "rolling"
    baseline = f"the first value, required within {staging['baseline_hours']} hours"
    if is_rolling:
        baseline = f"the minimum of the previous {staging['rolling_hours']} hours"
    rise = f"a rise of {staging['rise']:g} mg/dL within {staging['rise_hours']} hours"
    return (
        f"Creatinine (items {', '.join(map(str, creatinine['items']))}; above "
        f"{creatinine['above']:g} and at most {creatinine['at_most']:g} mg/dL) was followed for "
        f"{staging['window_hours']} hours from ICU admission, with simultaneous values averaged. "
        f"The baseline was {baseline}. A stay was S3-1 if it reached {staging['high_value']:g} "
        f"mg/dL within {staging['high_value_hours']} hours"
        f"{' with an acute rise' if is_rolling else ''}; "
        f"otherwise S3-2 at {staging['stage3_ratio']:g} times the baseline"
        f"{' or on reaching that value later' if is_rolling else ''}, S2 at "
        f"{staging['stage2_ratio']:g} times, and S1 at {staging['stage1_ratio']:g} times"
        f"{f' or with {rise}' if uses_rise(staging) else ''}. Urine output was not used. "
        f"Staged stays with at least {staging['min_values']} values were analysed."
    )


def _test(method: Facts) -> str:
    basis = _BASES.get(method["basis"], method["basis"])
    rho = f"rho = {method['rho']:g}, " if method["basis"] == "hermite" else ""
    ridge = "chosen by cross-validation" if method["ridge"] == "cv" else f"= {method['ridge']:g}"
    is_exact = method["clustering"] in _CLUSTERINGS.keys() - {"complete", "pam"}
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
    return (
        f"Each stay's {'log ' if method['log'] else ''}creatinine was embedded by ridge regression "
        f"on {method['n_basis']} {basis} basis functions ({rho}lambda {ridge}). Within each stage "
        f"combination the coefficients were whitened and divided into {count}"
        f"clusters by {_CLUSTERINGS.get(method['clustering'], method['clustering'])}. Clusters "
        f"{first} and {second}, in order of size, were compared by PSIMF (Zhu, Gai and Zhang, "
        f"arXiv:2405.03042), with selective p-values {how}. "
        "P-values were not adjusted for the number of combinations."
    )


def _check(name: str, settings: Facts) -> str:
    stability, calibration = settings["stability"], settings["calibration"]
    return {
        "stability": f"The test was repeated on {stability['n_subsamples']} random subsamples of "
        f"{stability['fraction']:.0%} of the patients, combined as twice the median p-value.",
        "calibration": f"The false-positive rate was estimated from {calibration['n_runs']} "
        "simulated homogeneous cohorts with the observed visit times.",
        "sensitivity": f"We also ran {len(settings['sensitivity'])} variants of the settings.",
    }[name]
