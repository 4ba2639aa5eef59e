"""Where most values of the usual labs lie, to reveal a copy that holds them in other units."""

from collections.abc import Mapping

from psimf.sources.datasets.description import Sign, lost_decimals, other_unit

# Low, high, unit, and the largest share outside. SI units overlap these ranges for BUN, lactate
# and bilirubin, so there only the bulk of the values can tell.
_USUAL = {
    "creatinine": (0.1, 25, "mg/dL", 0.02),
    "bun": (10, 200, "mg/dL", 0.5),
    "potassium": (2, 8, "mEq/L", 0.2),
    "bicarbonate": (5, 50, "mEq/L", 0.2),
    "lactate": (0.3, 9, "mmol/L", 0.5),
    "platelets": (5, 1200, "K/uL", 0.2),
    "bilirubin": (0.1, 6, "mg/dL", 0.5),
}
LAB_NAMES = tuple(_USUAL)


def lab_signs(column: str, rows: Mapping[str, str]) -> list[Sign]:
    """`rows` has the SQL condition that selects each lab."""
    signs = [lost_decimals("creatinine values", column, rows["creatinine"])]
    for lab, among in rows.items():
        low, high, unit, most = _USUAL[lab]
        signs.append(other_unit(f"{lab} values", column, low, high, unit, among, most))
    return signs
