"""The common tables as a hospital writes them, with times in hours since ICU admission."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.core.errors import InputError
from psimf.reading.formats.values import LIMIT_TREATMENTS
from psimf.sources.datasets import description
from psimf.sources.source import OWN_TABLES, Source

# The micro sign, the Greek mu, and their stand-ins.
MICROMOLAR = r"(?i)\s*(\x{b5}|\x{3bc}|u|mc|micro) ?mol(es?)? ?/ ?l(it(er|re))?\s*"
_OF_COHORT = (
    "FROM main.measurements SEMI JOIN cohort USING (stay_id) "
    "SEMI JOIN labs ON lower(labs.item) = measurements.feature"
)


def check_table(
    connection: DuckDBPyConnection, table: str, settings: Mapping[str, Any]
) -> list[str]:
    """Refuse what cannot be read, and return cautions."""
    if table == "conditions" and settings["match"] == "title":
        _require_titles(connection)
    if table == "measurements":
        return _check_limits(connection, settings["detection_limit"]) + _check_units(connection)
    return []


def _require_titles(connection: DuckDBPyConnection) -> None:
    if not connection.execute("FROM main.conditions WHERE title <> '' LIMIT 1").fetchall():
        raise InputError(
            "conditions has no titles. Add the column title, or match by icd_version and "
            "icd_code with the setting cohort.match: code."
        )


def _check_limits(connection: DuckDBPyConnection, treatment: str | None) -> list[str]:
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


def _check_units(connection: DuckDBPyConnection) -> list[str]:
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


_OF_STAY = {"stay_id": "stays"}
_ANY_CODE = "icd_code <> ''"
_LABS = {lab: f"lower(trim(feature)) = '{lab}'" for lab in description.LAB_NAMES}
_CREATININE = _LABS["creatinine"]
_IN_MICROMOLES = f"regexp_full_match(coalesce(unit, ''), '{MICROMOLAR}')"
_OUTCOMES = dict(
    icu_discharge_hours="hours",
    hospital_discharge_hours="hours",
    died_in_hospital="flag",
    death_hours="hours",
    follow_up_hours="hours",
)

_TABLES = {
    "stays": description.TableSchema(
        description.kinds(
            name="stay_id subject_id hospital_id", number="age sequence weight_kg", flag="female"
        ),
        filled=("stay_id", "subject_id"),
        may_lack=("hospital_id", "sequence", "weight_kg"),
        key=("stay_id",),
        signs=(
            description.lost_entries("age"),
            description.other_unit("ages", "age", 0, 120, "years", most=0),
            description.other_unit("weights", "weight_kg", 30, 150, "kg"),
        ),
    ),
    "conditions": description.TableSchema(
        description.kinds(
            name="stay_id", text="title icd_code", integer="icd_version", flag="is_earlier"
        ),
        filled=("stay_id",),
        may_lack=("title", "icd_version", "icd_code", "is_earlier"),
        joins=_OF_STAY,
        signs=(
            description.other_spelling("icd_version", "9", "10"),
            description.Sign(
                "icd_version IS NULL", _ANY_CODE, 0, "{} of the codes have no icd_version."
            ),
            description.Sign(
                r"regexp_matches(trim(icd_code), '^\d\d?(\.|$)')",
                _ANY_CODE,
                0,
                "{} of the codes are too short. They may have lost their leading zeros.",
                least=1,
            ),
        ),
    ),
    "measurements": description.TableSchema(
        description.kinds(name="stay_id", text="feature unit", hours="hours", result="value"),
        filled=("stay_id",),
        may_lack=("unit",),
        features_in="lab_items",
        joins=_OF_STAY,
        covers=0.5,
        during="event.hours BETWEEN 0 AND 168",
        signs=(
            description.lost_entries("hours"),
            description.lost_entries("value"),
            *description.hour_signs("hours"),
            *description.lab_signs(
                "value", _LABS | {"creatinine": f"{_CREATININE} AND NOT {_IN_MICROMOLES}"}
            ),
            description.other_unit(
                "creatinine values",
                "value",
                9,
                2200,
                "µmol/L",
                f"{_CREATININE} AND {_IN_MICROMOLES}",
                0.02,
            ),
        ),
    ),
    "outcomes": description.TableSchema(
        {"stay_id": "name", **_OUTCOMES},
        filled=("stay_id",),
        may_lack=("death_hours", "follow_up_hours"),
        key=("stay_id",),
        joins=_OF_STAY,
        signs=description.hour_signs("hospital_discharge_hours")[1:],
        is_optional=True,
    ),
    "urine": description.TableSchema(
        description.kinds(name="stay_id", hours="hours", number="ml"),
        filled=("stay_id",),
        joins=_OF_STAY,
        signs=(
            description.lost_entries("hours"),
            description.lost_entries("ml"),
            *description.hour_signs("hours"),
            description.other_unit("volumes", "abs(ml)", 3, 5000, "mL", "ml <> 0", 0.5),
        ),
        is_summed=True,
        is_optional=True,
        on_request=True,
    ),
    "dialysis": description.TableSchema(
        description.kinds(name="stay_id", hours="hours"),
        filled=("stay_id", "hours"),
        joins=_OF_STAY,
        signs=description.hour_signs("hours")[2:],
        is_optional=True,
        on_request=True,
    ),
}


HOSPITAL_SOURCE = Source(
    description.Database(
        name="hospital",
        setting="hospital",
        tables=_TABLES | OWN_TABLES,
        sql=Path(__file__).with_name("sql"),
        stays="stays",
        synthetic_mark=("stays", "hospital_id = 'synthetic'"),
    ),
    reads={
        "stays": ("stays",),
        "ids": ("stays", "outcomes"),
        "conditions": ("conditions",),
        "measurements": ("measurements",),
        "urine": ("urine", "outcomes"),
        "weights": ("stays",),
        "dialysis": ("stays", "dialysis"),
        "outcomes": ("stays", "outcomes"),
    },
    constants={"micromolar": MICROMOLAR},
    has_free_text=True,
    check=check_table,
)
