"""What given classes are worth, as shareable data. This module is quick to import."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from psimf.core.formatting import listed
from psimf.core.privacy import Histogram
from psimf.verdict.constants import SHALLOW

APART = ("gap", "overlap")


@dataclass(frozen=True)
class Pair:
    """The finding on two classes: "gap", "overlap", "no_gap", "undecided" or "not_neighbours".

    `depth` is the share by which the density falls between them, with one-sided bounds at
    confidence 1 - alpha. `histogram` and `windows` show the subjects that decided. An undecided
    pair `is_noisy` if real classes would look much the same through these measurements.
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
    is_noisy: bool = False


@dataclass(frozen=True)
class Judgement:
    """`groups` numbers each class's group from 1; None if it is too small, or straddles subtypes.

    `subtypes` has those of the verdict in which each class lies, if there are any, and `doubts`
    says why the verdict is unclear. In the `wild` classes most subjects had a wild value.
    """

    classes: list[str]
    sizes: list[int]
    groups: list[int | None]
    pairs: list[Pair]
    n_unlabelled: int = 0
    alpha: float = 0.05
    cautions: list[str] = field(default_factory=list)
    subtypes: tuple[list[int], ...] = ()
    doubts: tuple[str, ...] = ()
    wild: tuple[str, ...] = ()

    @property
    def straddling(self) -> dict[str, list[int]]:
        return {k: own for k, own in zip(self.classes, self.subtypes, strict=False) if len(own) > 1}

    @property
    def n_groups(self) -> int | None:
        """None unless two classes have a group."""
        groups = [group for group in self.groups if group]
        return max(groups) if len(groups) > 1 else None

    @property
    def sentence(self) -> str:
        """Word the judgement, to be quoted."""
        placed = {k: group for k, group in zip(self.classes, self.groups, strict=True) if group}
        said = [
            f"Class {name} straddles subtypes {listed(list(map(str, own)))} of the verdict."
            for name, own in self.straddling.items()
        ]
        small = [name for name in self.classes if name not in placed | self.straddling]
        if len(self.classes) - len(small) < 2:
            said = [f"There are too few subjects to judge the {len(self.classes)} classes.", *said]
        elif self.n_groups:
            who = f"the {'other ' * bool(said)}{len(placed)} {'judged ' * bool(small)}classes"
            text = self._apart(who, placed) if self.n_groups > 1 else self._together(who, placed)
            said.append(text[0].upper() + text[1:])
        if self.subtypes and self.doubts:
            said.append(f"The verdict is unclear, as {listed(self.doubts)}.")
        if 0 < len(small) < len(self.classes) - 1:
            said.append(f"Too small to judge: {listed(small)}.")
        said += [
            f"Class {name} may be made by wild values: most of its subjects have one, and the "
            "judgement left those values out."
            for name in self.wild
        ]
        return " ".join(said)

    def _apart(self, who: str, placed: dict[str, int]) -> str:
        shallow = [
            f"{pair.class_1} and {pair.class_2}"
            for pair in self.pairs
            if pair.finding == "overlap" and placed[pair.class_1] != placed[pair.class_2]
        ]
        groups = sorted(set(placed.values()))
        parts = "; ".join(" + ".join(k for k in placed if placed[k] == own) for own in groups)
        text = f"{who} fall into {len(groups)} groups ({parts}), with no gap shown within one."
        if len(groups) == len(placed):
            text = f"{who} are {'distinct.' if shallow else 'separate: gaps lie between them all.'}"
        elif not shallow:
            text += " Gaps lie between the groups."
        if shallow:
            text += f" The density dips, but they overlap: no clear gap parts {'; '.join(shallow)}."
        if len(groups) > max(len({own[0] for own in self.subtypes if len(own) == 1}), 1):
            text += " The verdict, which did not see the labels, found fewer."
        return text

    def _together(self, who: str, placed: dict[str, int]) -> str:
        if self.subtypes:
            return f"{who} lie mostly in one of the verdict's subtypes, with no gap shown in it."
        joined = [(p.class_1, p.class_2) for p in self.pairs if p.finding == "no_gap"]
        if max(connected_parts(list(placed), joined)) == 1:
            how = (
                f"joins a neighbour with a fall in density of under {SHALLOW:.0%} "
                f"({100 * (1 - self.alpha):.10g}% confidence for each pair)"
            )
            if self.doubts:
                return f"each of {who} {how}. Subtypes remain unclear, as {listed(self.doubts)}."
            return f"{who} are slices of one mass, not separate subtypes: each {how}."
        count = sum(pair.p_gap is not None for pair in self.pairs)
        noisy = sum(pair.is_noisy for pair in self.pairs)
        why = "the measurements are too noisy to tell"
        if noisy < max(count, 1):
            some = f"{len(joined)} of {count} neighbouring pairs are shown to join"
            some += f", and for {noisy} {why}" * bool(noisy)
            why = "one is not ruled out" + f": {some}" * (count > 1)
        return f"no gap was shown to divide {who}, but {why}."


def connected_parts(names: Sequence[Hashable], joined: Sequence[tuple[Hashable, ...]]) -> list[int]:
    """Number from 1 the part that each name is in, once these pairs are joined."""
    parts = {name: number for number, name in enumerate(names)}
    for one, other in joined:
        old, new = parts[one], parts[other]
        parts = {name: new if part == old else part for name, part in parts.items()}
    order = list(dict.fromkeys(parts.values()))
    return [order.index(parts[name]) + 1 for name in names]
