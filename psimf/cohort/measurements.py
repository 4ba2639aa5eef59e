"""The features' rows from all their tables: the usable values, and counts of the rest."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort import features
from psimf.cohort.queries import count_flagged, count_rows, create, create_view, refuse_mixed_units
from psimf.sources.source import Source

# Beyond this, a sum of values could overflow.
_LARGEST = 1e9
_NO_ROWS = (
    "SELECT stay_id, 0::SMALLINT AS position, NULL::VARCHAR AS written_unit, "
    "NULL::SMALLINT AS way, false AS is_converted, false AS by_formula FROM cohort LIMIT 0"
)
_OF_FEATURE = "JOIN features USING (position) WHERE feature = ?"
_SUSPECT_SHARE = 0.05
_LONE = "Stays with a lone creatinine that is implausible beside its neighbours, and was kept"


def gather_readings(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Make the table `features` and the view `readings`. Return counts of rows, and cautions.

    A feature is known by its `position`, which is -1 for creatinine that serves only to stage.
    """
    supplied, defined = features.supplies(source, settings), features.definitions(settings)
    _list_features(connection, settings, supplied)
    counts: dict[str, int] = {}
    named, views, cautions = [], [], []
    if pairs := [(name, item) for name, supply in supplied.items() for item in supply.items]:
        connection.execute(
            "CREATE TABLE labs AS SELECT unnest(?) AS feature, unnest(?) AS item",
            list(map(list, zip(*pairs, strict=True))),
        )
        labs = {name: defined[name] for name, _ in pairs}
        cautions += source.define(connection, "measurements", {"labs": labs, **settings["staging"]})
        named.append("common.measurements")
        if not source.lab_key:
            counts, unknown = _count_unknown_features(connection)
            cautions += unknown
    if any(supply.is_from_user for supply in supplied.values()):
        own_counts, own_cautions = _read_own_table(connection, source)
        counts, cautions = counts | own_counts, cautions + own_cautions
        named.append("own_values")
    if named:
        _unite(connection, "named", named)
        create_view(connection, "named_values")
        views.append("named_values")
    if tables := sorted({table for supply in supplied.values() for table in supply.charted}):
        for table in tables:
            source.define(connection, f"vitals_{table}", {})
        _unite(connection, "charted", [f"common.vitals_{table}" for table in tables])
        create_view(connection, "charted_values")
        views.append("(SELECT * EXCLUDE part FROM charted_values WHERE part IS NULL)")
        if any(definition.get("parts") for definition in defined.values()):
            create_view(connection, "summed_parts")
            views.append("summed_parts")
    if any(supply.is_from_urine for supply in supplied.values()):
        create_view(connection, "urine_rates")
        views.append("urine_rates")
    _unite(connection, "readings", [f"({_NO_ROWS})", *views])
    return counts, cautions


def _unite(connection: DuckDBPyConnection, name: str, views: list[str]) -> None:
    rows = " UNION ALL BY NAME ".join(f"FROM {view}" for view in views)
    connection.execute(f"CREATE VIEW {name} AS {rows}")


def _list_features(
    connection: DuckDBPyConnection,
    settings: Mapping[str, Any],
    supplied: Mapping[str, features.Supply],
) -> None:
    staging, names = settings["staging"], settings["features"]
    lookback = 0
    if staging["criteria"] and staging["baseline"] == "rolling":
        lookback = max(staging["rolling_hours"], staging["rise_hours"])
    connection.execute(
        "CREATE TABLE features (feature VARCHAR, position SMALLINT, units VARCHAR[], "
        "above DOUBLE, at_least DOUBLE, below DOUBLE, at_most DOUBLE, first_second BIGINT, "
        "last_second BIGINT, bin_seconds BIGINT, n_parts INTEGER, relative VARCHAR, "
        "is_cut_at_dialysis BOOLEAN, is_from_urine BOOLEAN, is_from_user BOOLEAN, "
        "ends_with_icu BOOLEAN, way_lows DOUBLE[], way_highs DOUBLE[], other_subtract DOUBLE, "
        "other_divide DOUBLE);"
        "CREATE TABLE origins (position SMALLINT, origin VARCHAR, is_charted BOOLEAN, "
        "is_converted BOOLEAN, subtract DOUBLE, divide DOUBLE, part SMALLINT, way SMALLINT, "
        "way_value DOUBLE)"
    )
    for name, own in features.definitions(settings).items():
        position, supply = names.index(name) if name in names else -1, supplied[name]
        row = [
            name,
            position,
            [unit.lower() for unit in (own["unit"], *own.get("same_units", []))],
            own.get("above"),
            own.get("at_least", -_LARGEST),
            own.get("below"),
            own.get("at_most", _LARGEST),
            -3600 * lookback * (name == "creatinine"),
            3600 * staging["window_hours"],
            round(3600 * own.get("bin_hours", 0)),
            len(own.get("parts", [])),
            settings["relative"].get(name) if name in names else None,
            staging["cut_at_dialysis"],
            supply.is_from_urine,
            supply.is_from_user,
            features.is_vital(own) and not supply.is_from_urine,  # which has a rule of its own
            *([way.get(key) for way in own.get("ways", [])] for key in ("at_least", "at_most")),
            *(features.unmistakable_conversion(own) or (None, None)),
        ]
        for table, rows in (("features", [row]), ("origins", _origins(position, own, supply))):
            for values in rows:
                marks = ", ".join("?" * len(values))
                connection.execute(f"INSERT INTO {table} VALUES ({marks})", values)


def _origins(
    position: int, definition: Mapping[str, Any], supply: features.Supply
) -> list[list[Any]]:
    """What follows from each charted item, and from each unit that a row may name."""

    def places(groups: list[list[Any]]) -> dict[str, int]:
        return {str(item).lower(): n for n, items in enumerate(groups) for item in items}

    convert, ways = definition.get("convert") or {}, definition.get("ways", [])
    converted, part_of = places([convert.get("items", [])]), places(definition.get("parts", []))
    way_of = places([way["items"] for way in ways])
    origins = [(str(item), True) for items in supply.charted.values() for item in items]
    origins += [(unit, False) for unit in converted | way_of]
    rows = []
    for origin, is_charted in origins:
        key = origin.lower()
        formula, way = convert if key in converted else {}, way_of.get(key)
        row = [position, origin, is_charted, bool(formula)]
        row += [formula.get("subtract", 0), formula.get("divide", 1), part_of.get(key)]
        rows.append([*row, way, None if way is None else ways[way].get("value")])
    return rows


def _count_unknown_features(connection: DuckDBPyConnection) -> tuple[dict[str, int], list[str]]:
    what = "Rows of measurements with a feature that the settings do not define"
    counts = count_rows(connection, "main.measurements WHERE feature IS NULL", {what: "count(*)"})
    caution = (
        "Some rows of measurements have a feature that the settings do not define, and were not "
        "used; value_counts.csv counts them. Check that none is misspelt."
    )
    return counts, [caution] * bool(counts[what])


def _read_own_table(
    connection: DuckDBPyConnection, source: Source
) -> tuple[dict[str, int], list[str]]:
    source.define(connection, "ids", {})
    create_view(connection, "own_values")
    faults = {
        "a stay_id that the data lack": "stay_id IS NULL",
        "a feature that this analysis does not take from it": "feature IS NULL",
    }
    found = count_rows(
        connection, "own_values", {what: f"count(*) FILTER ({sql})" for what, sql in faults.items()}
    )
    cautions = [
        f"Some rows of feature_table have {what}, and were not used; value_counts.csv counts them."
        for what, count in found.items()
        if count
    ]
    return {f"Rows of feature_table with {what}": count for what, count in found.items()}, cautions


def read_features(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Make the tables `features`, `tallies` and `means`. Return counts of rows, and cautions."""
    counts, cautions = gather_readings(connection, source, settings)
    create_view(connection, "window_values")
    # DuckDB expects a few rows after these joins, and would hold millions in its hash tables.
    connection.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
    for table in ("tallies", "means"):
        create(connection, table)
    connection.execute("RESET disabled_optimizers")
    defined = features.definitions(settings)
    for name, definition in defined.items():
        own_counts, own_cautions = _count_feature(connection, name, definition)
        counts, cautions = counts | own_counts, cautions + own_cautions
    flagged = count_flagged(connection, "tallies")
    if "creatinine" not in defined:  # a source flags its conversion, whether it is read or not
        others = {what: n for what, n in flagged.items() if "creatinine" not in what}
        return counts | others, cautions
    create(connection, "creatinine_means")
    create(connection, "lone_creatinine")
    counts |= flagged | count_rows(connection, "lone_creatinine", {_LONE: "count(*)"})
    if counts[_LONE]:
        cautions.append(
            "Some stays have a lone creatinine that is implausible beside its neighbours; "
            "value_counts.csv counts them. Such values were kept, and can set a stage or form a "
            "cluster. Compare with narrower creatinine.above and creatinine.at_most."
        )
    return counts, cautions


def _count_feature(
    connection: DuckDBPyConnection, name: str, definition: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    label, unit = features.in_sentence(definition["label"]), definition["unit"]
    bounds = features.bounds_text(definition)
    remedy = (
        f"Convert them, or correct {definition['setting']}; its same_units lists other spellings."
    )
    if name == "creatinine":
        remedy = "The thresholds are in mg/dL: convert them, or correct the creatinine setting."
    refuse_mixed_units(connection, label, unit, remedy, f"tallies {_OF_FEATURE}", name)

    reasons = "no_time", "after_icu", "no_number", "other_unit", "out_of_way"
    kinds = {kind: f"left_out = '{kind}'" for kind in reasons}
    kinds |= {"outside": "left_out = 'out_of_range'", "used": "left_out IS NULL", "all": "true"}
    kinds["unitless"] = "left_out IS NULL AND written_unit IS NULL"
    kinds["reread"] = "left_out IS NULL AND is_reread"
    sums = {kind: f"coalesce(sum(entries) FILTER ({sql}), 0)" for kind, sql in kinds.items()}
    n = count_rows(connection, f"tallies {_OF_FEATURE}", sums, name)
    n |= count_rows(connection, f"means {_OF_FEATURE}", {"means": "count(*)"}, name)
    n |= count_rows(connection, "cohort", {"stays": "count(*)"})

    same = "bin" if definition.get("bin_hours") else "time"
    or_part = ", or a part missing" * bool(definition.get("parts"))
    details = {
        "Left out: no time": n["no_time"],
        f"Left out: no number{or_part}": n["no_number"],
        "Left out: another unit": n["other_unit"],
        f"Left out: not {bounds}": n["outside"],
        f"Averaged into another value of the same {same}": n["used"] - n["means"],
    }
    if features.is_vital(definition) and not features.is_urine_output(definition):
        details["Left out: after ICU discharge"] = n["after_icu"]
    if any(way.keys() & {"at_least", "at_most"} for way in definition.get("ways", [])):
        details["Left out: outside the bounds of its way of measuring"] = n["out_of_way"]
    if features.unmistakable_conversion(definition):
        details["Possible only in the other unit, and read so"] = n["reread"]
    if not features.is_vital(definition) or n["unitless"] < n["used"]:  # charted items name no unit
        details[f"No unit, taken as {unit or 'right'}"] = n["unitless"]
    ending = "" if name == "creatinine" else f" ({label})"
    counts = {f"{definition['label']} rows in the cohort's windows": n["all"]}
    counts |= {what + ending: count for what, count in details.items()}

    if n["outside"] > _SUSPECT_SHARE * (n["used"] + n["outside"]):
        return counts, [
            f"Over {_SUSPECT_SHARE:.0%} of the cohort's {label} values are not {bounds}, and were "
            "left out. Check their unit, and the bounds in the settings."
        ]
    if n["stays"] and not n["used"]:
        return counts, [f"The cohort has no {label} values. Check its definition in the settings."]
    return counts, []
