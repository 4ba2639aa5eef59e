"""How a frozen model's scores and labels spread across hospitals."""

from dataclasses import replace

import pandas as pd

from psimf.analysis.summaries.verdicts import HospitalRow
from psimf.core.privacy import SMALLEST_GROUP, hiding_ranges, is_few, masked_count, masked_counts

_FEWEST_STAYS = 2 * SMALLEST_GROUP


def by_hospital(hospitals: pd.Series, labels: pd.Series, positions: pd.Series) -> list[HospitalRow]:
    """A row per hospital, named by its rank in size; the small and the unknown share the last.

    `positions` lie along the frozen direction. With fewer than two hospitals there are no rows.
    """
    sizes = hospitals.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if len(sizes) < 2:
        return []
    named = list(sizes.index[sizes >= _FEWEST_STAYS])
    subtypes = range(1, labels.max() + 1)
    while True:
        ranks = hospitals.map({name: rank for rank, name in enumerate(named, start=1)})
        ranks = ranks.fillna(len(named) + 1).astype(int)
        counts = pd.crosstab(ranks, labels).reindex(columns=subtypes, fill_value=0)
        if not named or not _totals_unmask(counts):
            break
        with_few = counts.index[: len(named)][counts[: len(named)].map(is_few).any(axis=1)]
        named.pop(with_few[-1] - 1 if len(with_few) else -1)

    rows = []
    for rank, own in zip(counts.index, counts.to_numpy(), strict=True):
        is_named, n = rank <= len(named), int(own.sum())
        position = round(positions[ranks == rank].mean(), 2) + 0.0 if is_named else None
        row = HospitalRow(int(rank) if is_named else "others", masked_count(n), position)
        if len(own) > 1 and not is_few(n):
            low, high = hiding_ranges(own)[0]
            row = replace(row, sizes=masked_counts(own), share_range=(low / n, high / n))
        rows.append(row)
    return rows


def _totals_unmask(counts: pd.DataFrame) -> bool:
    """Whether the known total of some subtype leaves its small counts just one value."""
    for small in (own[own.map(is_few)] for _, own in counts.items()):
        extremes = (len(small), len(small) * (SMALLEST_GROUP - 1))
        if len(small) == 1 or (len(small) and small.sum() in extremes):
            return True
    return is_few(counts.sum(axis=1).min())
