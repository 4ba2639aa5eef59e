"""The risks and ratios of each group and score, with small counts masked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from psimf.core.privacy import MASKED, SMALLEST_GROUP, Range, is_few, masked_count, range_text
from psimf.study import regression
from psimf.study.endpoints import Outcome, OutcomePlan, define_outcomes
from psimf.study.groupings import PER_SD, Grouping, TableCells
from psimf.study.regression import FEW_EVENTS, Regression, Terms, covariate_terms, regress
from psimf.study.results import OutcomeRow, Outcomes, SurvivalPoint, with_interval
from psimf.study.risks import Followed, Incidence, Risk, log_rank

# The only days, since time zero, at which a curve is read: a step would be one patient's death.
_CURVE_DAYS: tuple[float, ...] = (5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365)
_MOST_STEPS = 500
_CONCEALED = f"Not shown, as it would reveal a group of under {SMALLEST_GROUP}."
_FEW_EVENTS = (
    f"Masked: the counts would reveal a group of under {SMALLEST_GROUP}, with or without the event."
)
_FEW_BY_THEN = f"No risk: it would reveal under {SMALLEST_GROUP} events by that time in a group."
_FEW_LEFT_OUT = "The number at risk is masked to a range, and the risk uses its middle."
_UNKNOWN_COVARIATE = "Adjusted ratios leave out those with an unknown covariate: {}."
_NO_RATIO = {
    "unadjusted": "No ratio",
    "adjusted": "No adjusted ratio",
    "given_scores": "No ratio given the scores",
}
# The regressions that were fitted, by grouping and its size, and then by outcome and model.
Fits = dict[tuple[str, str, int], dict[tuple[str, str], dict[str, Regression]]]


def relate(
    stays: pd.DataFrame,
    groupings: Sequence[Grouping],
    design: OutcomePlan,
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
        members = stays.loc[labels.index]
        fitted = fits.setdefault((grouping.combination, grouping.kind, len(labels)), {})
        if labels.empty:
            found.rows.append(replace(blank, notes=("Not tested.",)))
        elif mask and grouping.is_concealed:
            found.rows.append(replace(blank, notes=(_CONCEALED,), is_concealed=True))
        else:
            own = _relate_one(members, grouping, design, mask, fitted)
            found = Outcomes(found.rows + own.rows, found.curves + own.curves)
        if grouping.is_score:
            found.rows.extend(_per_sd(members, grouping, design, fitted))
    return found


def _per_sd(
    stays: pd.DataFrame, score: Grouping, design: OutcomePlan, fitted: dict
) -> Iterator[OutcomeRow]:
    covariates = covariate_terms(stays, design.covariates)
    for outcome in define_outcomes(stays, design):
        if not outcome.absent:
            rows = {0: OutcomeRow(score.combination, score.kind, outcome.name, PER_SD, len(stays))}
            own = fitted.setdefault((outcome.name, PER_SD), {})
            _add_ratios(
                rows, outcome, score.scores.set_axis([0], axis=1), stays, covariates, None, own
            )
            yield rows[0]


def _relate_one(
    stays: pd.DataFrame, grouping: Grouping, design: OutcomePlan, mask: bool, fitted: dict
) -> Outcomes:
    labels, covariates = grouping.labels, covariate_terms(stays, design.covariates)
    cells = TableCells(labels, stays, mask)
    scored = (
        None
        if grouping.is_score
        else cache(lambda: regression.with_scores(covariates, grouping.scores, labels))
    )
    rows: list[OutcomeRow] = []
    shown_deaths: list[Outcome] = []
    for outcome in define_outcomes(stays, design):
        hides_events = outcome.is_event and cells.would_reveal(
            *_subtractable(outcome, shown_deaths)
        )
        blank = OutcomeRow(grouping.combination, grouping.kind, outcome.name)
        found = {
            number: group.describe(replace(blank, group=grouping.name_of(number)), hides_events)
            for number, group in _Group.each(outcome, cells).items()
        }
        if outcome.time is not None and not hides_events:  # events go on after a user's horizon
            is_early = outcome.time <= (outcome.horizon or np.inf) - outcome.landmark
            if cells.would_reveal(outcome.at_risk & outcome.value & is_early):
                hidden: Any = dict.fromkeys(("risk", "risk_lower", "risk_upper"))
                found = {k: replace(x, notes=(_FEW_BY_THEN,), **hidden) for k, x in found.items()}
        if len(found) > 1 and not outcome.absent and not hides_events:
            own = fitted.setdefault((outcome.name, "groups"), {})
            _add_ratios(
                found, outcome, regression.against_first(labels), stays, covariates, scored, own
            )
            if outcome.time is not None and any(row.measure for row in found.values()):
                at_risk = outcome.at_risk.to_numpy()
                followed = outcome.followed(stays["subject_id"]).take(at_risk)
                log10_p = log_rank(followed, labels.to_numpy()[at_risk])
                found = {k: replace(row, log10_p_log_rank=log10_p) for k, row in found.items()}
        if outcome.time is not None and all(isinstance(x.events, int) for x in found.values()):
            shown_deaths.append(outcome)
        rows += found.values()
    curves = _curves(grouping, shown_deaths, cells, design)
    test = next(
        (x.log10_p_log_rank for x in rows if curves and x.outcome == shown_deaths[-1].name), None
    )
    return Outcomes(rows, [replace(point, log10_p_log_rank=test) for point in curves])


def _subtractable(outcome: Outcome, shown_deaths: list[Outcome]) -> list[pd.Series]:
    events, others = outcome.at_risk & outcome.value, outcome.at_risk & ~outcome.value
    earlier = shown_deaths if outcome.time is not None else []
    return [events, others, *(events & ~shorter.value for shorter in earlier)]


@dataclass(frozen=True, eq=False)
class _Group:
    """`left_out` is the least and the most of the `n` that a reader may think are not at risk."""

    outcome: Outcome
    n: int
    followed: Followed
    left_out: Range
    discharged: Range | None
    fewest: int

    @classmethod
    def each(cls, outcome: Outcome, cells: TableCells) -> dict[int, "_Group"]:
        parts, has_left = [*outcome.left_out.values(), outcome.at_risk], {}
        if "discharged" in outcome.left_out:
            has_left = cells.ranges(outcome.left_out["discharged"], *parts)
        everyone, groups = outcome.followed(cells.stays["subject_id"]), {}
        for k, left_out in cells.ranges(~outcome.at_risk, *parts).items():
            members, fewest = cells.labels == k, SMALLEST_GROUP if cells.are_shared else 1
            own = int(members.sum()), everyone.take((members & outcome.at_risk).to_numpy())
            groups[int(k)] = cls(outcome, *own, left_out, has_left.get(k), fewest)
        return groups

    @property
    def at_risk(self) -> Range:
        return max(self.n - self.left_out[1], 0), self.n - self.left_out[0]

    @cached_property
    def _incidence(self) -> Incidence:
        return Incidence(self.followed)

    def _censored(self, time: float | None) -> int:
        times, is_open = self.followed.times, ~self.followed.any_event
        return 0 if times is None or time is None else int(np.sum((times < time) & is_open))

    def risk(self, time: float | None) -> Risk | None:
        """By that time after the landmark. None if too few were followed that long."""
        if (censored := self._censored(time)) and self.followed.at_risk(time or 0) < self.fewest:
            return None
        if censored >= SMALLEST_GROUP:  # the risk then does not give away the number at risk
            return self._incidence.by(time)
        factor = sum(self.at_risk) / 2 / len(self.followed.events)
        return self._incidence.by(time).with_masked_denominator(factor)

    def describe(self, row: OutcomeRow, hides_events: bool) -> OutcomeRow:
        """Fill in the row's counts, and its unadjusted risk or quartiles."""
        outcome, followed = self.outcome, self.followed
        row = replace(row, n=self.n, horizon=outcome.horizon)
        if outcome.absent or len(followed.events) < self.fewest:
            return replace(row, notes=(outcome.absent or "Too few are at risk.",))
        row = replace(row, left_out=range_text(*self.left_out), at_risk=range_text(*self.at_risk))
        row = replace(row, discharged=range_text(*self.discharged) if self.discharged else None)
        if not outcome.is_event:
            median, q1, q3 = np.quantile(followed.events, [0.5, 0.25, 0.75]).round(1).tolist()
            return replace(row, median_days=median, q1_days=q1, q3_days=q3)
        events = int(followed.events.sum())
        if hides_events:
            return replace(row, events=MASKED if is_few(events) else "masked", notes=(_FEW_EVENTS,))
        if not (risk := self.risk(followed.horizon)):
            return replace(row, events=events, notes=("Too few were followed that long.",))
        if (
            self.left_out[0] < self.left_out[1]
            and self._censored(followed.horizon) < SMALLEST_GROUP
        ):
            row = replace(row, notes=(_FEW_LEFT_OUT,))
        lower, upper = risk.interval()
        return replace(row, events=events, risk=risk.value, risk_lower=lower, risk_upper=upper)


def _add_ratios(
    rows: dict[int, OutcomeRow],
    outcome: Outcome,
    tested: pd.DataFrame,
    stays: pd.DataFrame,
    covariates: Terms,
    scored: Callable[[], Terms] | None,
    fitted: dict[str, Regression],
) -> None:
    """Add the ratios to the rows of the `tested` terms. Each model contains the one before it."""
    nothing = Terms(covariates.optional, covariates.optional)
    unknown = masked_count(covariates.required[outcome.at_risk].isna().any(axis=1).sum())
    models: list[Any] = [nothing, covariates, *filter(None, [scored])]
    for name, terms in zip(_NO_RATIO, models, strict=False):
        key = "unadjusted" if terms is covariates and covariates.required.empty else name
        if key not in fitted:
            own = terms() if callable(terms) else terms
            fitted[key] = regress(outcome, tested, own, stays["subject_id"])
        found = fitted[key]
        for place, group in enumerate(tested.columns):
            row = rows[group]
            if not (ratio := found.ratio(place)):
                note = f"{_NO_RATIO[name]}: {found.note or FEW_EVENTS}."
                is_new = name == "unadjusted" or row.measure
                rows[group] = replace(row, notes=(*row.notes, note)) if is_new else row
                continue
            numbers = with_interval(f"ratio_{name}", ratio)
            numbers[f"log10_p_{name}"] = found.log10_pvalue
            if found.p_proportional is not None:
                numbers["p_proportional"] = found.p_proportional
            if name == "adjusted" and unknown:
                numbers["notes"] = (*row.notes, _UNKNOWN_COVARIATE.format(unknown))
            rows[group] = replace(row, measure=regression.measure(outcome), **numbers)
        if found.note:
            return


def _curves(
    grouping: Grouping, shown_deaths: list[Outcome], cells: TableCells, design: OutcomePlan
) -> list[SurvivalPoint]:
    """Report the risk only on days with no deaths, or at least 5, between them and the table's."""
    if not shown_deaths:
        return []
    longest, horizons = shown_deaths[-1], [own.horizon for own in shown_deaths if own.horizon]
    assert longest.time is not None
    time_of_death = longest.time.where(longest.value & longest.at_risk)

    def deaths(after: float, until: float) -> pd.Series:
        return time_of_death.between(after - landmark, until - landmark, inclusive="right")

    landmark, usual = design.landmark, _CURVE_DAYS
    days = [landmark]
    if design.outcome:  # with delayed entry, from a round time before the first
        first = 0 if longest.entry is None else np.floor(longest.entry[longest.at_risk].min())
        usual = tuple(np.linspace(landmark + first, horizons[-1], 17).tolist())
        days = [usual[0]]
    if design.is_detailed and not cells.are_shared and time_of_death.count():
        steps = time_of_death.quantile(np.linspace(0, 1, _MOST_STEPS), "lower") + landmark
        usual += tuple(np.nextafter(steps, np.inf).tolist())
    for day in sorted(day for day in {*usual, *horizons} if days[0] < day <= horizons[-1]):
        horizon = min(horizon for horizon in horizons if horizon >= day)
        if not (
            cells.are_shared and cells.would_reveal(deaths(days[-1], day), deaths(day, horizon))
        ):
            days.append(day)
    if design.outcome and len(days) < 2:
        return []
    points = []
    for number, group in _Group.each(longest, cells).items():
        who = grouping.combination, grouping.kind, grouping.name_of(number)
        for day in days:
            if risk := group.risk(day - landmark):
                lower, upper = risk.interval() if day > days[0] else (0, 0)
                count = group.followed.at_risk(day - landmark)
                # The table's range, less those who have gone: another range would narrow it.
                low, high = (max(x + count - len(group.followed.events), 0) for x in group.at_risk)
                at_risk = MASKED if 0 < count < group.fewest else count and range_text(low, high)
                points.append(SurvivalPoint(*who, day, risk.value, lower, upper, at_risk))
    return points
