"""eICU's long tables share a shape: a row id, the stay, an offset, and a choice of texts."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from psimf.sources.mimic.synthetic.writing import Columns

_ROWS_PER_BLOCK = 400_000


def at_random(
    units: pd.DataFrame, stay: np.ndarray, kinds: range, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each entry of `stay`, at some time in the unit, of one of the `kinds`."""
    length = (units["outtime"] - units["intime"]).to_numpy()
    kind = rng.integers(kinds.start, kinds.stop, len(stay), np.int8)
    offset = rng.integers(length.astype(np.int32)[stay], dtype=np.int32)
    return pd.DataFrame({"stay": stay, "offset": offset, "kind": kind})


def padded(
    units: pd.DataFrame, rows: pd.DataFrame, total: int, kinds: range, rng: np.random.Generator
) -> pd.DataFrame:
    stay = rng.integers(len(units), size=max(total - len(rows), 0), dtype=np.int32)
    narrow = rows.astype({name: "f4" if rows[name].dtype == float else "i4" for name in rows})
    return pd.concat([narrow, at_random(units, stay, kinds, rng)], ignore_index=True)


def blocks(
    name: str, units: pd.DataFrame, rows: pd.DataFrame, columns: Callable[[Columns], Columns]
) -> Iterator[Columns]:
    """In order of stay. `columns` turns a block's arrays into those after the two ids."""
    order = np.argsort(rows["stay"].to_numpy(), kind="stable")
    for first in range(0, len(rows), _ROWS_PER_BLOCK):
        chosen = order[first : first + _ROWS_PER_BLOCK]
        block = {column: rows[column].to_numpy()[chosen] for column in rows}
        yield {
            f"{name}id": first + 1 + np.arange(len(chosen)),
            "patientunitstayid": units["stay_id"].to_numpy()[block["stay"]],
            **columns(block),
        }
