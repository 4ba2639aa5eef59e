"""A verdict in words that can be quoted. This module is quick to import."""

from collections.abc import Mapping
from math import log10
from typing import Any

from psimf.core.formatting import format_p

HEADLINES = {
    "too_few": "Too few to say",
    "too_coarse": "Too coarse to say",
    "gaussian": "One population",
    "continuum": "A continuum",
    "overlapping": "Overlapping subtypes",
    "separate": "Separate subtypes",
}
WITH_SUBTYPES = ("overlapping", "separate")
NULLS = ("gaussian", "log_concave", "unimodal")


def sentence(summary: Mapping[str, Any], subjects: str = "subjects") -> str:
    """`summary` is that of a `SubtypeModel`, and `subjects` what to call them."""
    verdict, cohort = summary["verdict"], f"{summary['n']:,} {subjects}"
    if verdict == "too_few":
        return f"Too few {subjects} ({summary['n']:,}) to say whether there are subtypes."
    p = {null: quoted_p(summary[f"p_{null}"]) for null in NULLS}
    if verdict == "gaussian":
        return f"The {cohort} show no sign of more than one Gaussian population ({p['gaussian']})."
    if verdict == "continuum":
        text = (
            f"The {cohort} are not Gaussian ({p['gaussian']}), but show no sign of more than one "
            f"skewed, flat or bent population ({p['log_concave']})."
        )
        if summary["is_bent"]:
            text += " One view has two humps, but a bent continuum, as in timing, could make them."
        return text
    *others, last = (f"{size:,}" for size in summary["sizes"])
    count = f"{'at least ' if summary['is_capped'] else ''}{summary['n_subtypes']} subtypes"
    text = f"The {cohort} fall into {count}, of {', '.join(others)} and {last}"
    who, gap = ("The nearest", "first gap") if len(others) > 1 else ("They", "gap")
    apart = f"{who} lie {summary['separation']:.1f} SD apart"
    if verdict == "overlapping":
        return (
            f"{text}, which overlap ({p['log_concave']}). {apart}. No clear gap was shown, and a "
            "strongly bent continuum can look alike."
        )
    fixed = " The number of components was fixed, and too few make a bent continuum look alike."
    return (
        f"{text}, with a gap between them ({p['unimodal']}). {apart}, and the {gap} is "
        f"{summary['depth']:.0%} deep (at least {summary['depth_bound']:.0%}, with "
        f"{100 * (1 - summary['alpha']):g}% confidence)."
    ) + fixed * summary["are_components_fixed"]


def quoted_p(p: float) -> str:
    """The tests report nothing smaller than about 1e-300."""
    return "p < 1e-298" if p < 1e-298 else f"p = {format_p(log10(p))}"
