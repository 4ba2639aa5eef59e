"""A feature must have one unit: two would pass for two subtypes."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.core.formatting import listed
from psimf.reading.formats.units import is_unit, one_spelling
from psimf.reading.formats.values import MISSING
from psimf.reading.labels import normalised, without_brackets

NO_UNIT = "no unit"  # of a cell without one, among cells that have one
_ALIKE = 0.1


def unit_column(header: Iterable[object], value: str, is_only: bool = True) -> int | None:
    """Find the units of the column `value`. Only a table's only one can have a plain "unit"."""
    names = [normalised(name) for name in header]
    own = re.escape(without_brackets(normalised(value)))
    for prefix in [own, "|value|result|lab|test|measurement"][: 1 + is_only]:
        pattern = rf"({prefix}) ?(units?|uom)( of measure(ment)?)?|labmeasurenamesystem"
        if found := [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found[0]
    return None


def check_units(units: pd.Series, values: Floats, feature: Ints, names: Sequence[str]) -> list[str]:
    """Refuse a feature whose values differ by unit; of several entries that may not be, caution."""
    codes, written = pd.factorize(units)
    spelt = [one_spelling(str(unit)) for unit in written]
    shown = {own: str(unit).strip() for own, unit in zip(spelt[::-1], written[::-1], strict=True)}
    kinds = [own for own in shown if own not in MISSING]
    if len(kinds) < 2:
        return []
    kind = np.array([kinds.index(own) if own in kinds else -1 for own in [*spelt, ""]])[codes]
    known = kind >= 0
    groups = pd.Series(values[known]).groupby([feature[known], kind[known]])
    cautions = []
    for j, own in groups.agg(["size", "median"]).groupby(level=0):
        if len(own := own.droplevel(0).sort_values("size", ascending=False)) < 2:
            continue
        entries = np.array([shown[kinds[k]] for k in own.index])
        is_known = is_unit(pa.array(entries)).to_numpy(zero_copy_only=False) | (entries == NO_UNIT)
        counted = [f"{u[:20]} (rows: {n:,})" for u, n in zip(entries, own["size"], strict=True)]
        name, medians = names[int(j)], own["median"][is_known]
        if medians.max() - medians.min() > _ALIKE * medians.abs().max():
            raise InputError(
                f"{name!r} has several units: {listed(counted[:6])}. They could pass for subtypes. "
                "Convert the values to one unit, and write that unit in every row."
            )
        cautions.append(
            f"Beside {name!r}, the column of units has {listed(counted[:6])}. The values were used "
            "as they are; if these are different units of measurement, convert them."
        )
    return cautions
