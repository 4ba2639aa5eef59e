"""The risk of death along each combination's axes, beside the outcomes that are published."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from psimf.analysis.groupings import Grouping
from psimf.analysis.outcomes.definitions import define_outcomes
from psimf.analysis.prediction import Endpoint, relate_to_scores
from psimf.analysis.summaries.outcomes import Design, OutcomeRow
from psimf.analysis.summaries.prediction import GroupRisk, Prognosis
from psimf.report.labels import GROUPINGS, Words
from psimf.report.outcomes import title_of


def prognoses(
    stays: pd.DataFrame,
    shown: Sequence[Grouping],
    published: Sequence[OutcomeRow],
    design: Design,
    words: Words,
) -> Iterator[Prognosis]:
    """For each combination without subtypes, take the earliest day of death that can be shown.

    Failing that, take death in hospital. Counts and the classes' risks are the `published` ones,
    whose masks allow for the strata and for each other.
    """
    for whole in shown:
        if whole.kind != "subtypes" or whole.is_divided or whole.scores.empty:
            continue
        name, own = whole.combination, stays.loc[whole.labels.index]
        rows = [row for row in published if row.combination == name and row.risk is not None]
        overall = {row.outcome: row for row in rows if row.grouping == "subtypes"}
        deaths = [
            o for o in define_outcomes(own, design) if "death" in o.name and o.name in overall
        ]
        if not deaths:
            continue
        outcome = min(deaths, key=lambda death: death.horizon is None)
        endpoint = Endpoint(
            title_of(outcome.name, words).replace("Death", "death"),
            outcome.value,
            outcome.time,
            outcome.horizon and outcome.horizon - design.landmark,
            outcome.at_risk,
        )
        classes, risks = {}, {}
        for grouping in shown:
            if grouping.combination == name and grouping.is_divided and not grouping.is_concealed:
                title = GROUPINGS[grouping.kind].title
                classes[title] = (
                    grouping.labels.map(grouping.name_of).astype(str).reindex(own.index).to_numpy()
                )
                risks[title] = [
                    GroupRisk(
                        str(row.group), row.risk or 0, row.risk_lower or 0, row.risk_upper or 0
                    )
                    for row in rows
                    if (row.grouping, row.outcome) == (grouping.kind, outcome.name)
                ]
        found = relate_to_scores(
            name, endpoint, whole.scores.to_numpy(), own["subject_id"], classes, published=risks
        )
        yield replace(
            found,
            names_horizon=True,
            n=overall[outcome.name].at_risk or found.n,
        )
