"""The outcomes of one division of stays into groups."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from psimf.analysis.groupings import Cells
from psimf.analysis.outcomes.adjustment import compare, measure
from psimf.analysis.outcomes.definitions import HORIZONS, Outcome, define_outcomes
from psimf.analysis.outcomes.risks import Risk, kaplan_meier, share
from psimf.analysis.outcomes.terms import covariate_terms, score_terms
from psimf.core.privacy import MASKED, SMALLEST_GROUP, Range, is_few, range_text

Row = dict[str, Any]
# The only days, since ICU admission, at which a curve is read: a step would be one patient's death.
_CURVE_DAYS = (10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365)
_FEW_EVENTS = (
    f"Masked: the counts would reveal fewer than {SMALLEST_GROUP} stays, with or without the event."
)
_FEW_LEFT_OUT = "The number at risk is masked to a range, and the risk uses its middle."
_NO_RATIO = {"adjusted": "No ratio", "given_scores": "No ratio given the scores"}


@dataclass(frozen=True)
class Related:
    """`rows` by outcome and group; `curves` by group and day, with Kaplan and Meier's risk."""

    rows: list[Row]
    curves: list[Row]


def relate(
    stays: pd.DataFrame, labels: pd.Series, scores: pd.DataFrame, landmark: float, mask: bool = True
) -> Related:
    """`labels` count from 1, and were made from `scores`. All three have the same index.

    `stays` has `subject_id`, the covariates and the columns of the definitions. With `mask`,
    small counts are masked.
    """
    cells = Cells(labels, stays["stage"], mask)
    covariates = covariate_terms(stays)
    models = {"adjusted": covariates, "given_scores": covariates.join(score_terms(scores, labels))}
    rows: list[Row] = []
    shown_deaths: list[Outcome] = []
    for outcome in define_outcomes(stays, landmark):
        hides_events = outcome.is_event and cells.would_reveal(
            *_subtractable(outcome, shown_deaths)
        )
        found = {
            number: group.describe(SMALLEST_GROUP if mask else 1, hides_events, landmark)
            for number, group in _Group.each(outcome, cells).items()
        }
        if len(found) > 1 and not outcome.absent and not hides_events:
            _adjust(found, outcome, labels, models, stays["subject_id"])
        if outcome.time is not None and all("risk" in row for row in found.values()):
            shown_deaths.append(outcome)
        rows += [
            {"outcome": outcome.name, "group": group, **row, "note": " ".join(row["note"])}
            for group, row in found.items()
        ]
    return Related(rows, _curves(shown_deaths, cells, landmark))


def _subtractable(outcome: Outcome, shown_deaths: list[Outcome]) -> list[pd.Series]:
    events, others = outcome.at_risk & outcome.value, outcome.at_risk & ~outcome.value
    earlier = shown_deaths if outcome.time is not None else []
    return [events, others, *(events & ~shorter.value for shorter in earlier)]


@dataclass(frozen=True, eq=False)
class _Group:
    """`left_out` is the least and the most stays that a reader may think are not at risk."""

    outcome: Outcome
    members: pd.Series
    left_out: Range
    discharged: Range | None

    @classmethod
    def each(cls, outcome: Outcome, cells: Cells) -> dict[int, "_Group"]:
        parts, has_left = [*outcome.left_out.values(), outcome.at_risk], {}
        if "discharged" in outcome.left_out:
            has_left = cells.ranges(outcome.left_out["discharged"], *parts)
        return {
            int(k): cls(outcome, cells.labels == k, own, has_left.get(k))
            for k, own in cells.ranges(~outcome.at_risk, *parts).items()
        }

    @property
    def at_risk(self) -> Range:
        n = int(self.members.sum())
        return max(n - self.left_out[1], 0), n - self.left_out[0]

    def risk(self, days: float | None) -> Risk | None:
        """Within that many days of the landmark. None if too few were followed that long."""
        outcome, rows = self.outcome, self.members & self.outcome.at_risk
        events = outcome.value[rows].to_numpy()
        if outcome.time is None or days is None:
            risk = share(events)
        else:
            times = outcome.time[rows].to_numpy()
            if (times >= days).sum() < SMALLEST_GROUP and ((times < days) & ~events).any():
                return None
            risk = kaplan_meier(times, events, days)
        return risk.diluted(sum(self.at_risk) / 2 / len(events))

    def describe(self, fewest: int, hides_events: bool, landmark: float) -> Row:
        outcome = self.outcome
        values = outcome.value[self.members & outcome.at_risk]
        row: Row = {"n": int(self.members.sum()), "note": []}
        if outcome.absent or len(values) < fewest:
            return row | {"note": [outcome.absent or "Too few stays are at risk."]}
        row |= {"left_out": range_text(*self.left_out), "at_risk": range_text(*self.at_risk)}
        row["discharged"] = self.discharged and range_text(*self.discharged)
        if not outcome.is_event:
            quartiles = values.quantile([0.5, 0.25, 0.75]).round(1)
            return row | dict(zip(("median_days", "q1_days", "q3_days"), quartiles, strict=True))
        events = int(values.sum())
        if hides_events:
            return row | {"events": MASKED if is_few(events) else "masked", "note": [_FEW_EVENTS]}
        days = HORIZONS[outcome.name] - landmark if outcome.time is not None else None
        if not (risk := self.risk(days)):
            return row | {"events": events, "note": ["Too few stays were followed that long."]}
        row["note"] = [_FEW_LEFT_OUT] if self.left_out[0] < self.left_out[1] else []
        lower, upper = risk.interval()
        return row | dict(events=events, risk=risk.value, risk_lower=lower, risk_upper=upper)


def _adjust(
    rows: dict[int, Row],
    outcome: Outcome,
    labels: pd.Series,
    models: dict[str, pd.DataFrame],
    patients: pd.Series,
) -> None:
    """Add each model's ratios to the rows of the groups. The second model contains the first."""
    others = {group: row for group, row in rows.items() if group != 1}
    for name, terms in models.items():
        found = compare(outcome, labels, terms, patients)
        for group, row in others.items():
            if found.note:
                row["note"].append(f"{_NO_RATIO[name]}: {found.note[0].lower()}{found.note[1:]}")
                continue
            columns = (f"ratio_{name}", f"ratio_{name}_lower", f"ratio_{name}_upper")
            row |= dict(zip(columns, found.ratios[group], strict=True))
            row |= {"measure": measure(outcome), f"log10_p_{name}": found.log10_pvalue}
            if name == "adjusted" and terms[outcome.at_risk].isna().any(axis=None):
                row["note"].append("The ratios leave out stays with an unknown covariate.")
        if found.note:
            return


def _curves(shown_deaths: list[Outcome], cells: Cells, landmark: float) -> list[Row]:
    """Read so seldom that no two readings, the table's included, are just a few deaths apart."""
    if not shown_deaths:
        return []
    longest, horizons = shown_deaths[-1], [HORIZONS[outcome.name] for outcome in shown_deaths]
    assert longest.time is not None
    time_of_death = longest.time.where(longest.value & longest.at_risk)

    def deaths(after: float, until: float) -> pd.Series:
        return time_of_death.between(after - landmark, until - landmark, inclusive="right")

    days = [landmark]
    for day in (day for day in _CURVE_DAYS if landmark < day <= horizons[-1]):
        horizon = min(horizon for horizon in horizons if horizon >= day)
        if not cells.would_reveal(deaths(days[-1], day), deaths(day, horizon)):
            days.append(day)
    return [
        dict(group=number, day=day, risk=risk.value)
        | dict(zip(("lower", "upper"), risk.interval() if day > landmark else (0, 0), strict=True))
        for number, group in _Group.each(longest, cells).items()
        for day in days
        if (risk := group.risk(day - landmark))
    ]
