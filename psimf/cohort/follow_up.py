"""The stays' outcomes, and how completely they were followed."""

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged
from psimf.cohort.queries import create
from psimf.sources.source import Source

_NEGLIGIBLE_SHARE = 0.01


def read_outcomes(
    connection: DuckDBPyConnection, source: Source
) -> tuple[dict[str, int], list[str]]:
    """Make the table `outcome_days`. Return counts of stays, and cautions."""
    source.define(connection, "outcomes", {})
    create(connection, "outcome_days")
    counts = count_flagged(connection, "outcome_days")
    [(survivors, followed)] = connection.execute(
        "SELECT count(*), count(*) FILTER (follow_up_days > coalesce(hospital_days, 0)) "
        "FROM outcome_days WHERE NOT died_in_hospital AND is_misdated IS NOT TRUE "
        "AND (death_day <= hospital_days) IS NOT TRUE"
    ).fetchall()
    lost = survivors - followed if followed else 0
    counts["Stays discharged alive and not followed further, although others were"] = lost
    if lost <= _NEGLIGIBLE_SHARE * survivors:
        return counts, []
    return counts, [
        "Only some of those discharged alive were followed further; value_counts.csv counts the "
        "others. Hospital deaths are known for all, so the risks of death after a set number of "
        "days are probably too high. Rely on death in hospital, or complete the follow-up."
    ]
