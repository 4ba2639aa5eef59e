"""How an output says what data it came from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from psimf.core.files import PathLike, write_csv

Facts = Mapping[str, Any]


def stamp(copy: Facts) -> str:
    return "SYNTHETIC DATA: not real patients" if copy["synthetic"] else ""


def data_name(copy: Facts) -> str:
    """Unlike the label, it tells two synthetic copies apart."""
    name = copy["version"] or copy["database"]
    return f"synthetic {name}" if copy["synthetic"] else name


def publish_csv(path: PathLike, table: pd.DataFrame, copy: Facts) -> None:
    """Every row names its data, so the label survives being copied elsewhere."""
    write_csv(path, table.assign(data=copy["label"]))


def table_of(rows: list[Any], columns: str) -> pd.DataFrame:
    """The named entries of each row. Whole numbers stay whole beside missing ones."""
    names = columns.split()
    return pd.DataFrame(
        [[row.get(name) for name in names] for row in rows], columns=names, dtype=object
    )


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def with_cautions(copy: Facts, steps: Iterable[Facts]) -> dict[str, Any]:
    """Add what selecting and staging the stays found to what reading the copy did."""
    cautions = [*copy["cautions"], *(text for step in steps for text in step["cautions"])]
    return {**copy, "cautions": list(dict.fromkeys(cautions))}
