"""What a hospital's tables hold that the settings cannot read, or can read only by a guess."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# The micro sign, the Greek mu, and their stand-ins.
MICROMOLAR = r"(?i)\s*(\x{b5}|\x{3bc}|u|mc|micro) ?mol(es?)? ?/ ?l(it(er|re))?\s*"
LIMIT_TREATMENTS = {
    "limit": "read as the limit",
    "half": "read as half of a lower limit, or as an upper limit",
    "drop": "left out",
}
_OF_COHORT = (
    "FROM main.measurements SEMI JOIN cohort USING (stay_id) "
    "SEMI JOIN labs ON lower(labs.item) = measurements.feature"
)


def check_table(
    connection: "DuckDBPyConnection", table: str, settings: Mapping[str, Any]
) -> list[str]:
    """Refuse what cannot be read, and return cautions."""
    if table == "conditions" and settings["match"] == "title":
        _require_titles(connection)
    if table == "measurements":
        return _check_limits(connection, settings["detection_limit"]) + _check_units(connection)
    return []


def _require_titles(connection: "DuckDBPyConnection") -> None:
    if not connection.execute("FROM main.conditions WHERE title <> '' LIMIT 1").fetchall():
        raise InputError(
            "conditions has no titles. Add the column title, or match by icd_version and "
            "icd_code with the setting cohort.match: code."
        )


def _check_limits(connection: "DuckDBPyConnection", treatment: str | None) -> list[str]:
    """The messages name the lab, but quote no result: that would be patient data."""
    found = connection.execute(
        f"SELECT feature, bool_or(value IS NULL), bool_or(value_censored = '<' AND value < 0) "
        f"{_OF_COHORT} WHERE value_censored IS NOT NULL GROUP BY ALL ORDER BY ALL"
    ).fetchall()
    for feature, is_unstated, is_negative in found:
        some = f"In measurements, some {feature} values"
        if is_unstated and treatment != "drop":
            raise InputError(
                f"{some} are beyond a detection limit that they do not state. Write the limit, "
                "like <0.2, or leave such values out with staging.detection_limit: drop."
            )
        if treatment is None:
            raise InputError(
                f"{some} are beyond a detection limit, like <0.2. Set staging.detection_limit to "
                "limit (use the limit), half (half of a lower limit) or drop."
            )
        if treatment == "half" and is_negative:
            raise InputError(
                f"{some} are below a negative detection limit, whose half would lie above it. Set "
                "staging.detection_limit to limit or drop."
            )
    if not (found and treatment):
        return []
    return [
        f"Values beyond a detection limit were {LIMIT_TREATMENTS[treatment]}; value_counts.csv "
        "counts their stays. If they are many, this alone can create a cluster; compare with "
        "another staging.detection_limit."
    ]


def _check_units(connection: "DuckDBPyConnection") -> list[str]:
    [(is_unsure,)] = connection.execute(
        "SELECT bool_or(regexp_full_match(unit, ?)) AND bool_or(written_unit(unit) IS NULL) "
        f"{_OF_COHORT} WHERE feature = 'creatinine' AND value IS NOT NULL",
        [MICROMOLAR],
    ).fetchall()
    if not is_unsure:
        return []
    return [
        "Some creatinine values are in µmol/L, and others have no unit and were taken as mg/dL. "
        "Fill in the column unit."
    ]
