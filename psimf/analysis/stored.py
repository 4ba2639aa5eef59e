"""The stays and their groupings, read back from the files of earlier jobs."""

from collections.abc import Sequence

import pandas as pd
import pyarrow.parquet as pq

from psimf.analysis.groupings import Grouping
from psimf.core.files import PathLike


def read_stay_table(path: PathLike) -> pd.DataFrame:
    """The stays that any analysis takes, without their curves, by `stay_id`."""
    columns = [name for name in pq.read_schema(path).names if not name.startswith("curve_")]
    stays = pq.ParquetFile(path).read(columns).to_pandas()
    return stays[stays["in_verdict"].fillna(False).astype(bool)].set_index("stay_id")


def read_groupings(
    combinations: Sequence[str],
    clusters: Sequence[PathLike],
    embedding: PathLike,
    subtypes: Sequence[PathLike],
) -> list[Grouping]:
    """Read the paper's clusters, then our subtypes."""
    coefficients = _by_stay(embedding).filter(regex=r"^c\d+$")
    return [
        Grouping(name, "clusters", table["cluster"], coefficients.loc[table.index])
        for name, table in zip(combinations, map(_by_stay, clusters), strict=True)
    ] + [
        Grouping(name, "subtypes", table["subtype"], table.filter(like="score_"))
        for name, table in zip(combinations, map(_by_stay, subtypes), strict=True)
    ]


def _by_stay(path: PathLike) -> pd.DataFrame:
    return pq.ParquetFile(path).read().to_pandas().set_index("stay_id")
