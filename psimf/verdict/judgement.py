"""What given classes are worth, as shareable data. This module is quick to import."""

from dataclasses import dataclass, field

from psimf.core.binning import Histogram
from psimf.verdict.words import listed

# Two classes are shown to be slices of one mass if the density between them falls by less.
SHALLOW = 0.3


@dataclass(frozen=True)
class Pair:
    """The finding on two classes: "gap", "no_gap", "undecided" or "not_neighbours".

    `depth` is the share by which the density falls between them, with one-sided bounds at
    confidence 1 - alpha. `histogram` and `windows` show the subjects that decided.
    """

    class_1: str
    class_2: str
    finding: str
    p_gap: float | None = None
    depth: float | None = None
    depth_lower: float | None = None
    depth_upper: float | None = None
    histogram: Histogram | None = None
    windows: list[list[float]] | None = None

    @property
    def sentence(self) -> str:
        both = f"classes {self.class_1} and {self.class_2}"
        if self.finding == "not_neighbours":
            return f"Other classes lie between {both}."
        if self.depth_lower is None or self.depth_upper is None:
            return f"There are too few subjects to compare {both}."
        if self.finding == "gap":
            bound = f" (at least {self.depth_lower:.0%})" * (self.depth_lower > 0)
            return f"The density between {both} falls by {self.depth:.0%}{bound}."
        if self.finding == "no_gap":
            return f"The density between {both} falls by at most {self.depth_upper:.0%}."
        return f"Neither a gap nor its absence was shown between {both}."


@dataclass(frozen=True)
class Judgement:
    """`groups` numbers each class's group from 1; a class too small to judge has None."""

    classes: list[str]
    sizes: list[int]
    groups: list[int | None]
    pairs: list[Pair]
    n_unlabelled: int = 0
    alpha: float = 0.05
    cautions: list[str] = field(default_factory=list)

    @property
    def n_groups(self) -> int:
        return len(set(self.groups) - {None}) or 1

    @property
    def sentence(self) -> str:
        """Word the judgement, to be quoted."""
        judged = [name for name, group in zip(self.classes, self.groups, strict=True) if group]
        if len(judged) < 2:
            return f"There are too few subjects to judge the {len(self.classes)} classes."
        small = [name for name in self.classes if name not in judged]
        rest = f" Too small to judge: {listed(small)}." if small else ""
        if self.n_groups == len(judged):
            return f"The {len(judged)} classes are separate: gaps lie between all of them.{rest}"
        if self.n_groups > 1:
            parts = [
                " + ".join(
                    name
                    for name, own in zip(self.classes, self.groups, strict=True)
                    if own == group
                )
                for group in range(1, self.n_groups + 1)
            ]
            return (
                f"Gaps divide the {len(judged)} classes into {self.n_groups} groups "
                f"({'; '.join(parts)}). Within a group, no gap sets a class apart.{rest}"
            )
        joined = [(p.class_1, p.class_2) for p in self.pairs if p.finding == "no_gap"]
        if max(connected_parts(judged, joined)) == 1:
            return (
                f"The {len(judged)} classes are slices of one mass, not separate subtypes: each "
                f"joins a neighbour with a fall in density of under {SHALLOW:.0%} "
                f"({100 * (1 - self.alpha):g}% confidence for each pair).{rest}"
            )
        count = sum(
            pair.finding != "not_neighbours" for pair in self.pairs if pair.p_gap is not None
        )
        return (
            f"No gap was shown to divide the {len(judged)} classes, but one is not ruled out: "
            f"{len(joined)} of {count} neighbouring pairs are shown to join.{rest}"
        )


def connected_parts(names: list[str], joined: list[tuple[str, str]]) -> list[int]:
    """Number from 1 the part that each name is in, once these pairs are joined."""
    parts = {name: number for number, name in enumerate(names)}
    for one, other in joined:
        old, new = parts[one], parts[other]
        parts = {name: new if part == old else part for name, part in parts.items()}
    order = list(dict.fromkeys(parts.values()))
    return [order.index(parts[name]) + 1 for name in names]
