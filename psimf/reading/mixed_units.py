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

NO_UNIT = "no unit"
_STANDARD = r"labmeasurenamesystem|..(or|st)resu|avalu"  # of eICU and CDISC
# Units that psimf does not know to be one may be so, unless their medians differ this much.
_UNLIKE, _FEWEST_ROWS = 1.5, 5


def unit_column(header: Iterable[object], value: str) -> int | None:
    """Find the units of the column `value`: its own, or else the table's."""
    names = [normalised(name) for name in header]
    own = re.escape(without_brackets(normalised(value)))
    for prefix in (own, "|value|result|lab|test|measurement"):
        pattern = rf"({prefix}) ?(units?|uom)( of measure(ment)?| ?name| source value)?|{_STANDARD}"
        if found := [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found[0]
    return None


def check_units(units: pd.Series, values: Floats, feature: Ints, names: Sequence[str]) -> list[str]:
    """Refuse a feature whose values differ by unit; of several entries that may not be, caution."""
    codes, written = pd.factorize(units.astype("str").fillna(""))
    spelt = ["" if (own := one_spelling(unit)) in MISSING else own for unit in written]
    shown = {own: unit.strip() for own, unit in zip(spelt[::-1], written[::-1], strict=True)}
    if len(shown) < 2:
        return []
    entries = np.array([text if own else NO_UNIT for own, text in shown.items()])
    is_known = is_unit(pa.array(entries)).to_numpy(zero_copy_only=False)
    kind = np.array([[*shown].index(own) for own in spelt])[codes]
    groups, cautions = pd.Series(values).groupby([feature, kind]).agg(["size", "median"]), []
    for j, own in groups.groupby(level=0):
        own, name = own.droplevel(0).sort_values("size", ascending=False), names[j]
        units_here = listed(
            [f"{entries[k][:20]} (rows: {n:,})" for k, n in own["size"][:6].items()]
        )
        medians, named = own["median"][own["size"] >= _FEWEST_ROWS], entries[own.index] != NO_UNIT
        if _differ(medians[is_known[medians.index]]) and is_known[own.index[named]].all():
            raise InputError(
                f"{name!r} has several units: {units_here}. They could pass for subtypes. "
                "Convert the values to one unit, and write that unit in every row."
            )
        cautions += [
            f"Beside {name!r}, the column of units has {units_here}. The values were used as they "
            "are; if these are different units of measurement, convert them."
        ] * int(named.sum() > 1 or _differ(medians))
    return cautions


def _differ(medians: pd.Series) -> bool:
    return bool(medians.max() - medians.min() > (1 - 1 / _UNLIKE) * medians.abs().max())
