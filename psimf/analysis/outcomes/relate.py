"""The outcomes of one division of stays into groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import pandas as pd

from psimf.analysis.groupings import Cells, Grouping
from psimf.analysis.outcomes.adjustment import Comparison, compare, measure
from psimf.analysis.outcomes.definitions import Outcome, define_outcomes
from psimf.analysis.outcomes.risks import Risk, kaplan_meier, share
from psimf.analysis.outcomes.terms import Terms, covariate_terms, with_scores
from psimf.analysis.summaries.outcomes import Design, OutcomeRow, Outcomes, SurvivalPoint
from psimf.core.privacy import MASKED, SMALLEST_GROUP, Range, is_few, range_text

# The only days, since time zero, at which a curve is read: a step would be one patient's death.
_CURVE_DAYS: tuple[float, ...] = (5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365)
_CONCEALED = f"Not shown, as it would reveal fewer than {SMALLEST_GROUP} stays."
_FEW_EVENTS = (
    f"Masked: the counts would reveal fewer than {SMALLEST_GROUP} stays, with or without the event."
)
_FEW_LEFT_OUT = "The number at risk is masked to a range, and the risk uses its middle."
_UNKNOWN_COVARIATE = "The ratios leave out stays with an unknown covariate."
_NO_RATIO = {"adjusted": "No ratio", "given_scores": "No ratio given the scores"}


# The regressions that were fitted, by grouping and its size, and then by outcome and model.
Fits = dict[tuple[str, str, int], dict[tuple[str, str], Comparison]]


def relate(
    stays: pd.DataFrame,
    groupings: Sequence[Grouping],
    design: Design,
    mask: bool = True,
    fits: Fits | None = None,
) -> Outcomes:
    """Relate each grouping to the outcomes. Only with `mask` may the result be shared.

    `stays` is indexed by `stay_id`, and has `subject_id`, the covariates and the outcomes' columns.
    Calls on the same stays and design can share `fits`, and so fit each regression once.
    """
    found, fits = Outcomes(), {} if fits is None else fits
    for grouping in groupings:
        blank, labels = OutcomeRow(grouping.combination, grouping.kind), grouping.labels
        if labels.empty:
            found.rows.append(replace(blank, notes=("Not tested.",)))
        elif mask and grouping.is_concealed:
            found.rows.append(replace(blank, notes=(_CONCEALED,), is_concealed=True))
        else:
            fitted = fits.setdefault((grouping.combination, grouping.kind, len(labels)), {})
            own = _relate_one(stays.loc[labels.index], grouping, design, mask, fitted)
            found = Outcomes(found.rows + own.rows, found.curves + own.curves)
    return found


def _relate_one(
    stays: pd.DataFrame,
    grouping: Grouping,
    design: Design,
    mask: bool,
    fitted: dict[tuple[str, str], Comparison],
) -> Outcomes:
    labels, covariates = grouping.labels, covariate_terms(stays, design.covariates)
    landmark = design.landmark
    cells = Cells(labels, stays["stratum"], mask)
    scored = cache(lambda: with_scores(covariates, grouping.scores, labels))

    def fit(outcome: Outcome, model: str) -> Comparison:
        if (outcome.name, model) not in fitted:
            terms = covariates if model == "adjusted" else scored()
            fitted[outcome.name, model] = compare(outcome, labels, terms, stays["subject_id"])
        return fitted[outcome.name, model]

    rows: list[OutcomeRow] = []
    shown_deaths: list[Outcome] = []
    for outcome in define_outcomes(stays, design):
        hides_events = outcome.is_event and cells.would_reveal(
            *_subtractable(outcome, shown_deaths)
        )
        blank = OutcomeRow(grouping.combination, grouping.kind, outcome.name)
        found = {
            number: group.describe(
                replace(blank, group=grouping.name_of(number)), mask, hides_events, landmark
            )
            for number, group in _Group.each(outcome, cells).items()
        }
        if len(found) > 1 and not outcome.absent and not hides_events:
            _adjust(found, outcome, fit, covariates)
        if outcome.time is not None and all(row.risk is not None for row in found.values()):
            shown_deaths.append(outcome)
        rows += found.values()
    return Outcomes(rows, _curves(grouping, shown_deaths, cells, landmark))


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

    def describe(
        self, row: OutcomeRow, mask: bool, hides_events: bool, landmark: float
    ) -> OutcomeRow:
        """Fill in the row's counts, and its unadjusted risk or quartiles."""
        outcome, row = self.outcome, replace(row, n=int(self.members.sum()))
        values = outcome.value[self.members & outcome.at_risk]
        if outcome.absent or len(values) < (SMALLEST_GROUP if mask else 1):
            return replace(row, notes=(outcome.absent or "Too few stays are at risk.",))
        row = replace(row, left_out=range_text(*self.left_out), at_risk=range_text(*self.at_risk))
        row = replace(row, discharged=range_text(*self.discharged) if self.discharged else None)
        if not outcome.is_event:
            median, q1, q3 = values.quantile([0.5, 0.25, 0.75]).round(1)
            return replace(row, median_days=median, q1_days=q1, q3_days=q3)
        events = int(values.sum())
        if hides_events:
            return replace(row, events=MASKED if is_few(events) else "masked", notes=(_FEW_EVENTS,))
        if not (risk := self.risk(outcome.horizon and outcome.horizon - landmark)):
            return replace(row, events=events, notes=("Too few stays were followed that long.",))
        row = replace(row, notes=(_FEW_LEFT_OUT,) if self.left_out[0] < self.left_out[1] else ())
        lower, upper = risk.interval()
        return replace(row, events=events, risk=risk.value, risk_lower=lower, risk_upper=upper)


def _adjust(
    rows: dict[int, OutcomeRow],
    outcome: Outcome,
    fit: Callable[[Outcome, str], Comparison],
    covariates: Terms,
) -> None:
    """Add each model's ratios to the rows of the groups. The second model contains the first."""
    for name in _NO_RATIO:
        found = fit(outcome, name)
        for group in rows.keys() - {1}:
            row = rows[group]
            if found.note:
                rows[group] = replace(row, notes=(*row.notes, f"{_NO_RATIO[name]}: {found.note}."))
                continue
            columns = [f"ratio_{name}{end}" for end in ("", "_lower", "_upper")]
            numbers: dict[str, Any] = dict(zip(columns, found.ratios[group], strict=True))
            numbers[f"log10_p_{name}"] = found.log10_pvalue
            if name == "adjusted" and covariates.required[outcome.at_risk].isna().any(axis=None):
                numbers["notes"] = (*row.notes, _UNKNOWN_COVARIATE)
            rows[group] = replace(row, measure=measure(outcome), **numbers)
        if found.note:
            return


def _curves(
    grouping: Grouping, shown_deaths: list[Outcome], cells: Cells, landmark: float
) -> list[SurvivalPoint]:
    """Report the risk only on days with no deaths, or at least 5, between them and the table's."""
    if not shown_deaths:
        return []
    longest, horizons = shown_deaths[-1], [own.horizon for own in shown_deaths if own.horizon]
    assert longest.time is not None
    time_of_death = longest.time.where(longest.value & longest.at_risk)

    def deaths(after: float, until: float) -> pd.Series:
        return time_of_death.between(after - landmark, until - landmark, inclusive="right")

    days = [landmark]
    for day in sorted(day for day in {*_CURVE_DAYS, *horizons} if landmark < day <= horizons[-1]):
        horizon = min(horizon for horizon in horizons if horizon >= day)
        if not cells.would_reveal(deaths(days[-1], day), deaths(day, horizon)):
            days.append(day)
    points = []
    for number, group in _Group.each(longest, cells).items():
        for day in days:
            if risk := group.risk(day - landmark):
                numbers = (risk.value, *(risk.interval() if day > landmark else (0, 0)))
                points.append(
                    SurvivalPoint(
                        grouping.combination, grouping.kind, grouping.name_of(number), day, *numbers
                    )
                )
    return points
