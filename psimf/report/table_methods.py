"""The methods text of `psimf test --report`, from the settings that were really used."""

from collections.abc import Mapping
from typing import Any

from psimf.analysis.summaries.verdicts import VerdictResult
from psimf.core.formatting import listed
from psimf.report.methods import BASES, CLUSTERINGS, SCALES, search_methods


def verdict_methods(
    verdict: VerdictResult, time_range: tuple[float, float], settings: Mapping[str, Any]
) -> str:
    first, last = (f"{float(f'{time:.3g}'):,g}" for time in time_range)  # each is someone's visit
    text = (
        f"We analysed the curves of {verdict.finding.n:,} subjects, from {first} to {last} "
        f"({verdict.time_label}). Each value was used at its own time; none was imputed, and "
        "missing ones were taken as missing at random."
    )
    if not verdict.is_tested:
        return text
    features = [
        f"{name} {SCALES[scale]}, with {splines} B-splines"
        for name, scale, splines in zip(
            verdict.features, verdict.scales, verdict.n_splines, strict=True
        )
    ]
    adjusted = f", adjusted for {listed(verdict.adjusted_for)}" if verdict.adjusted_for else ""
    return (
        f"{text} One mixed model of latent Gaussian curves was fitted ({'; '.join(features)})"
        f"{adjusted}, and each subject was summarised by principal component scores "
        f"({verdict.n_components}). Whether there were subtypes was decided by psimf's own "
        f"procedure, which is not part of PSIMF. {search_methods(settings)}"
    )


def paper_methods(settings: Mapping[str, Any], n: int, is_exact: bool) -> str:
    """`settings` are those of `PSIMF`."""
    ridge = "by cross-validation" if settings["ridge"] == "cv" else f"{settings['ridge']:g}"
    how = "computed exactly" if is_exact else f"estimated from {settings['n_draws']:,} samples"
    covariance = "allowing for" if settings["covariance"] == "estimated" else "taking as known"
    return (
        f"For the paper's test, the {'log ' * settings['log']}values of the {n:,} subjects with "
        f"enough visits were embedded by ridge regression (lambda {ridge}) on "
        f"{settings['n_basis']} {BASES[settings['basis']]} basis functions, whitened, and divided "
        f"into {settings['n_clusters']} clusters by {CLUSTERINGS[settings['clustering']]}. "
        f"Clusters {listed(list(map(str, settings['pair'])))}, in order of size, were compared by "
        f"PSIMF (Zhu, Gai and Zhang, arXiv:2405.03042), with a selective p-value {how}, "
        f"{covariance} the estimated covariance. That test was not adjusted for any covariate."
    )
