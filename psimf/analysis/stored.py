"""The stays and their groupings, read back from the files of earlier jobs."""

from collections.abc import Sequence

import pandas as pd
import pyarrow.parquet as pq

from psimf.analysis.groupings import Grouping
from psimf.core.files import PathLike, atomic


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
    classes: PathLike,
) -> list[Grouping]:
    """Read the paper's clusters, then our subtypes, then any fitted and given classes."""
    coefficients = read_by_stay(embedding).filter(regex=r"^c\d+$")
    found = [
        Grouping(name, "clusters", labels, coefficients.loc[labels.index])
        for name, labels in zip(combinations, map(read_clusters, clusters), strict=True)
    ]
    scores = {}
    for name, table in zip(combinations, map(read_by_stay, subtypes), strict=True):
        scores[name] = table.filter(like="score_")
        found.append(Grouping(name, "subtypes", table["subtype"], scores[name]))
    for (name, kind), table in read_by_stay(classes).groupby(
        ["combination", "grouping"], sort=False
    ):
        # A shorter name first, so that 2 comes before 10.
        names = tuple(sorted(set(table["class"]), key=lambda own: (len(own) * own.isdigit(), own)))
        labels = table["class"].map(names.index).astype(int) + 1
        own = scores[str(name)].loc[labels.index]
        found.append(Grouping(str(name), str(kind), labels, own, names=names))
    return found


def read_clusters(path: PathLike) -> pd.Series:
    return read_by_stay(path)["cluster"]


def write_classes(path: PathLike, found: Sequence[tuple[str, str, pd.Series]]) -> None:
    """Write each (combination, kind, labels), but for the clusters, which have their own files."""
    rows = [
        (stay, name, kind, label)
        for name, kind, labels in found
        if kind != "clusters"
        for stay, label in labels.items()
    ]
    with atomic(path) as partial:
        table = pd.DataFrame(rows, columns=["stay_id", "combination", "grouping", "class"])
        table.to_parquet(partial, index=False)


def read_by_stay(path: PathLike) -> pd.DataFrame:
    return pq.ParquetFile(path).read().to_pandas().set_index("stay_id")
