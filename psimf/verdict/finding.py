"""The verdict's answer and its axes, as plain data and in words. Quick to import."""

from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import pandas as pd

from psimf.core.formatting import listed, quoted_p
from psimf.verdict.constants import BLAMED_SEPARATION, RANK, REAL_SEPARATION, SPLITS

WITH_SUBTYPES = ("overlapping", "separate")
NULLS = ("gaussian", "log_concave", "unimodal")
NONE_FOUND = "No subtypes were found"
# Along a bend, groups under this many SD apart are often missed in a cohort of any size.
_BENT_SEPARATION = 5
PERCENTILES = (10, 50, 90)
# An axis is named only after a summary with at least this rank correlation to its score.
LEAST_CORRELATION = 0.8
_WORTH_A_MENTION = 0.03


@dataclass(frozen=True, eq=False)
class Finding:
    """The answer. Numbers are None where they do not apply; docs/subtypes.md defines them."""

    n: int
    n_patients: int
    verdict: str = "too_few"
    sizes: list[int] = field(default_factory=list)
    p_gaussian: float | None = None
    p_log_concave: float | None = None
    p_unimodal: float | None = None
    separation: float | None = None
    depth: float | None = None
    depth_bound: float | None = None
    bend_depth: float | None = None
    entropy: float | None = None
    mean_probabilities: list[float] = field(default_factory=list)
    is_bent: bool = False
    is_capped: bool = False
    is_coarse: bool = False
    is_scaled_within: bool = False
    adjusted_for: list[str] = field(default_factory=list)
    n_wild: int | str = 0  # masked in a saved model
    cautions: list[str] = field(default_factory=list)
    alpha: float = 0.05
    noise_share: float | None = None
    n_overlaps: int | None = None
    other_counts: list[int] = field(default_factory=list)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Finding(**state)))  # older pickles have fewer fields


def needed_separation(finding: Finding) -> float:
    """Approximate the SDs, as measured, at which two equal groups are found four times in five."""
    usual, own = (NormalDist().inv_cdf(alpha * RANK / SPLITS) for alpha in (0.05, finding.alpha))
    n = finding.n_patients * (usual / own) ** 2
    return 2.5 + 16 / n**0.5 + 55 / n


def blurred_separation(noise_share: float, share: float = 0.5) -> float:
    """Return the SDs, as measured, between real classes that make all the variance but noise."""
    within = (1 - noise_share) / (1 + share * (1 - share) * REAL_SEPARATION**2)
    return float(REAL_SEPARATION * (within / (within + noise_share)) ** 0.5)


def doubts(finding: Finding) -> list[str]:
    """List why the answer is unclear."""
    found = []
    if counts := [str(count) if count > 1 else "no" for count in finding.other_counts]:
        found.append(f"other seeds find {listed(counts, 'or')} subtypes")
    if finding.verdict in WITH_SUBTYPES:
        return found
    found += ["two humps could be subtypes or a bent continuum"] * finding.is_bent
    needed, blurred = needed_separation(finding), blurred_separation(finding.noise_share or 0)
    if finding.is_coarse:
        found.append("the values are too coarse to show a gap")
    elif blurred < min(needed, BLAMED_SEPARATION):
        found.append("the noise could hide a gap")
    if needed > max(blurred, BLAMED_SEPARATION):
        found.append("so small a cohort could hide a gap")
    return found


def in_brief(finding: Finding) -> str:
    """Say what was found, without the doubts."""
    if finding.verdict not in WITH_SUBTYPES:
        return "Too few to say" if finding.verdict == "too_few" else NONE_FOUND
    count, overlaps = f"{'At least ' * finding.is_capped}{len(finding.sizes)}", _overlaps(finding)
    if 0 < overlaps < len(finding.sizes) - 1:
        return f"{count} subtypes, some overlapping"
    return f"{count} {'overlapping' if overlaps else 'separate'} subtypes"


def headline(finding: Finding) -> str:
    if finding.verdict == "too_few" or not (why := doubts(finding)):
        return in_brief(finding)
    found = in_brief(finding).lower() if finding.verdict in WITH_SUBTYPES else "none were found"
    return f"Subtypes are unclear: {found}, but {listed(why)}"


def what_was_needed(finding: Finding) -> str:
    """Say how far apart subtypes would have had to be; nothing if that is not known."""
    if finding.verdict in ("too_few", *WITH_SUBTYPES) or finding.is_coarse:
        return ""
    needed = max(needed_separation(finding), _BENT_SEPARATION * finding.is_bent)
    return (
        f" To be found, two equal groups{' along a bend' * finding.is_bent} would have had to "
        f"lie about {round(2 * needed) / 2:g} SD apart, measurement noise included."
    )


def sentence(finding: Finding, alpha: float, subjects: str = "subjects") -> str:
    """Word the finding in full, calling its subjects by this name."""
    if finding.verdict == "too_few":
        return f"Too few {subjects} ({finding.n:,}) to say whether there are subtypes."
    p = {null: quoted_p(getattr(finding, f"p_{null}")) for null in NULLS}
    if finding.verdict in WITH_SUBTYPES:
        text = f"The {finding.n:,} {subjects} fall into {_subtypes(finding, alpha, p)}"
    else:
        shape = "nor any departure from" if finding.verdict == "gaussian" else "though they are not"
        shape = f", {shape} one Gaussian population ({p['gaussian']})" * (not finding.is_coarse)
        level = f", at the level {alpha:g}" * (alpha != 0.05)
        text = f"{NONE_FOUND} in the {finding.n:,} {subjects} ({p['log_concave']}{level}){shape}."
        text += what_was_needed(finding)
    if finding.adjusted_for:
        text = f"Adjusted for {listed(finding.adjusted_for)}, {text[0].lower()}{text[1:]}"
    return f"{text} The answer is unclear, as {listed(why)}." if (why := doubts(finding)) else text


def _overlaps(finding: Finding) -> int:
    """Count the cuts with no clear gap. Older models know the first cut alone."""
    as_first = (len(finding.sizes) - 1) * (finding.verdict == "overlapping")
    return as_first if finding.n_overlaps is None else finding.n_overlaps


def _subtypes(finding: Finding, alpha: float, p: dict[str, str]) -> str:
    count, overlaps = len(finding.sizes), _overlaps(finding)
    text = f"{'at least ' * finding.is_capped}{count} subtypes, of "
    text += listed([f"{size:,}" for size in finding.sizes])
    who, gap = ("The nearest", "first gap") if count > 2 else ("They", "gap")
    apart = f"{who} have next to no spread of their own"
    if finding.separation is not None:
        apart = f"{who} lie {finding.separation:.1f} SD apart"
    if overlaps:
        some = "some of " * (overlaps < count - 1)
        text += (
            f" ({p['log_concave']}), {some}which overlap. {apart}. No clear gap was shown between "
            f"{'those' if some else 'them'}, and a bent continuum can look alike."
        )
    else:
        text += (
            f", with {'gaps' if count > 2 else 'a gap'} between them ({p['unimodal']}). {apart}, "
            f"and the {gap} is {finding.depth:.0%} deep (at least {finding.depth_bound:.0%}, with "
            f"{100 * (1 - alpha):.10g}% confidence)."
        )
    scaled = " But the curves are scaled within each subject, and that scaling can make subtypes."
    return text + scaled * finding.is_scaled_within


@dataclass(frozen=True)
class Axis:
    """One principal component. `name` follows "Patients differ in".

    `share` is of the variance between the latent curves, and `ends` words its low and high end.
    `curves` has the feature, the time, and the values at the `PERCENTILES` of the axis, or None
    where the data do not bear one out. An axis with no plain name has no `correlation`.
    """

    number: int
    share: float
    shape: str
    name: str
    ends: tuple[str, str]
    curves: list[tuple[str, float, float | None, float | None, float | None]]
    correlation: float | None = None


@dataclass(frozen=True)
class Continuum:
    """`units` says for each feature what its curves show. With no verdict there are no axes."""

    verdict: str
    features: list[str]
    units: list[str]
    time_label: str
    axes: list[Axis]
    adjusted_for: list[str] = field(default_factory=list)
    is_coarse: bool = False
    lead: str = ""

    @property
    def sentence(self) -> str:
        return f"{self.lead} {self.differences}".strip()

    @property
    def differences(self) -> str:
        if not self.axes:
            return ""
        first, who = self.axes[0], "Patients"
        if self.adjusted_for:
            who = f"Beyond {listed(self.adjusted_for)}, patients"
        elif self.verdict in WITH_SUBTYPES:
            who = "Taken together, patients"
        text = f"{who} differ {'mainly' if first.share > 0.5 else 'most'} in {first.name}"
        for second in self.axes[1:2]:
            if second.share >= _WORTH_A_MENTION and second.correlation:
                text += f", and then in {second.name}"
        return f"{text}."

    def table(self) -> pd.DataFrame:
        """Return a row for each axis, feature and time, in columns that R can take."""
        columns = ["axis", "name", "share", "feature", "time", "p10", "p50", "p90", "correlation"]
        rows = [
            (a.number, a.name, a.share, *row, a.correlation) for a in self.axes for row in a.curves
        ]
        kinds = dict.fromkeys(columns[4:], float) | {"name": object, "feature": object}
        table = pd.DataFrame(rows, columns=columns).astype(kinds)
        table.attrs["sentence"] = self.sentence
        return table
