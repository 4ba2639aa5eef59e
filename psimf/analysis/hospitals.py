"""How a frozen model's scores and labels spread across hospitals."""

from typing import Any

import pandas as pd

from psimf.core.privacy import SMALLEST_GROUP, band, is_few, masked_count, masked_counts

_FEWEST_STAYS = 2 * SMALLEST_GROUP


def by_hospital(
    hospitals: pd.Series, labels: pd.Series, positions: pd.Series
) -> list[dict[str, Any]]:
    """A row per hospital, named by its rank in size; the small and the unknown share the last.

    `positions` lie along the frozen direction. With fewer than two hospitals there are no rows.
    """
    sizes = hospitals.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if len(sizes) < 2:
        return []
    sizes = sizes[sizes >= _FEWEST_STAYS]
    if is_few(len(labels) - sizes.sum()):  # the total would give those few away
        sizes = sizes.iloc[:-1]
    ranks = hospitals.map(dict(zip(sizes.index, range(1, len(sizes) + 1), strict=True)))
    ranks = ranks.fillna(len(sizes) + 1).astype(int)
    counts = pd.crosstab(ranks, labels)
    is_masked = counts.map(is_few).any(axis=1)
    if is_masked.sum() == 1 and len(counts) > 1:  # one masked row is the total less the others
        is_masked[is_masked.index[~is_masked][-1]] = True

    rows = []
    for rank, own in counts.iterrows():
        n, is_single = int(own.sum()), rank in range(1, len(sizes) + 1)
        row: dict[str, Any] = {"hospital": rank if is_single else "others", "n": masked_count(n)}
        row["mean_position"] = round(positions[ranks == rank].mean(), 2) if is_single else None
        if len(own) > 1:
            row["sizes"] = " + ".join(map(str, masked_counts(own, is_masked[rank])))
            first = int(own.get(1, 0))
            row["share_range"] = [
                min(count / n, 1) for count in (band(first) if is_masked[rank] else [first] * 2)
            ]
        rows.append(row)
    return rows
