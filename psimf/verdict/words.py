"""A verdict in words that can be quoted. This module is quick to import."""

from collections.abc import Mapping, Sequence
from math import log10
from typing import Any

from psimf.core.formatting import format_p

HEADLINES = {
    "too_few": "Too few to say",
    "gaussian": "One population",
    "continuum": "A continuum",
    "overlapping": "Overlapping subtypes",
    "separate": "Separate subtypes",
}
WITH_SUBTYPES = ("overlapping", "separate")
NULLS = ("gaussian", "log_concave", "unimodal")


def headline(verdict: str, is_coarse: bool) -> str:
    return "Too coarse to say" if is_coarse else HEADLINES[verdict]


def sentence(summary: Mapping[str, Any], subjects: str = "subjects") -> str:
    """Word the `summary` of a `SubtypeModel`, calling its subjects by this name."""
    if summary["verdict"] == "too_few":
        return f"Too few {subjects} ({summary['n']:,}) to say whether there are subtypes."
    cohort = f"The {summary['n']:,} {subjects}"
    if covariates := summary["adjusted_for"]:
        cohort = f"Adjusted for {listed(covariates)}, t{cohort[1:]}"
    p = {null: quoted_p(summary[f"p_{null}"]) for null in NULLS}
    if summary["verdict"] in WITH_SUBTYPES:
        return f"{cohort} {_subtypes(summary, p)}"
    text = f"{cohort} show no sign of more than one Gaussian population ({p['gaussian']})."
    if summary["verdict"] == "continuum":
        text = (
            f"{cohort} are not Gaussian ({p['gaussian']}), but show no sign of more than one "
            f"skewed, flat or bent population ({p['log_concave']})."
        )
        if summary["is_bent"]:
            text += " One view has two humps, but a bent continuum, as in timing, could make them."
    if summary["is_coarse"]:
        text += " But the values are too coarse to show subtypes: even far ones could be missed."
    return text


def _subtypes(summary: Mapping[str, Any], p: Mapping[str, str]) -> str:
    count = f"{'at least ' if summary['is_capped'] else ''}{summary['n_subtypes']} subtypes"
    text = f"fall into {count}, of {listed([f'{size:,}' for size in summary['sizes']])}"
    who, gap = ("The nearest", "first gap") if summary["n_subtypes"] > 2 else ("They", "gap")
    apart = f"{who} have next to no spread of their own"
    if summary["separation"] is not None:
        apart = f"{who} lie {summary['separation']:.1f} SD apart"
    if summary["verdict"] == "overlapping":
        text += (
            f", which overlap ({p['log_concave']}). {apart}. No clear gap was shown, and a "
            "strongly bent continuum can look alike."
        )
    else:
        text += (
            f", with a gap between them ({p['unimodal']}). {apart}, and the {gap} is "
            f"{summary['depth']:.0%} deep (at least {summary['depth_bound']:.0%}, with "
            f"{100 * (1 - summary['alpha']):g}% confidence)."
        )
    if summary["is_scaled_within"]:
        text += (
            " But the curves are scaled within each subject, and that scaling can make subtypes."
        )
    return text


def listed(items: Sequence[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def quoted_p(p: float) -> str:
    """The tests report nothing smaller than about 1e-300."""
    return "p < 1e-298" if p < 1e-298 else f"p = {format_p(log10(p))}"
