"""The risk of an outcome along the axes and in classes. The result may be shared."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from psimf.analysis.contest import FEWEST_EVENTS, Followed, cross_validate
from psimf.analysis.outcomes.risks import kaplan_meier, share
from psimf.analysis.summaries.prediction import Contest, GroupRisk, Prognosis
from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.formatting import listed
from psimf.core.privacy import MASKED, SMALLEST_GROUP, band, is_few, isolates_few, range_text
from psimf.verdict.axes import MOST_AXES

_STRETCHES = (5, 4, 3, 2)
_HORIZON_QUANTILE = 0.8
_MASKED = (
    f"as fewer than {SMALLEST_GROUP} patients, in one or in the rest, had the event or were "
    "followed without it"
)


@dataclass(frozen=True, eq=False)
class Endpoint:
    """An entry for each subject. `times` are positive, and those of the event or of censoring.

    With no `horizon`, risks are up to a round time that a fifth of the subjects reach.
    Only the subjects that `is_known` marks are counted.
    """

    title: str
    events: ArrayLike
    times: ArrayLike | None = None
    horizon: float | None = None
    is_known: ArrayLike | None = None


def relate_to_scores(
    name: str,
    endpoint: Endpoint,
    scores: Floats,
    patients: ArrayLike | None = None,
    classes: Mapping[str, Sequence[Any] | np.ndarray] | None = None,
    seed: int = 0,
    published: Mapping[str, list[GroupRisk]] | None = None,
) -> Prognosis:
    """Give the risk along each axis, and set each division into classes against the scores.

    `classes` has, under a plural noun phrase, a label or None for each subject. If their risks are
    `published` elsewhere, those stand for them, and no others are shown.
    """
    n = len(scores)
    known = np.ones(n, bool) if endpoint.is_known is None else np.asarray(endpoint.is_known, bool)
    followed, scores = _followed(endpoint, known, patients), scores[known]
    count = range_text(*band(len(scores))) if is_few(n - len(scores)) else len(scores)
    count = MASKED if len(scores) < SMALLEST_GROUP else count
    found = Prognosis(name, endpoint.title, count, "masked", followed.horizon)
    if followed.fewest_patients < SMALLEST_GROUP:
        note = f"Fewer than {SMALLEST_GROUP} patients had the event, or were followed without it."
        return replace(found, notes=[note])
    axes, notes, shown = [], [], [np.ones(len(scores), bool)]
    for number, column in enumerate(scores.T[:MOST_AXES], 1):
        attempts = (_risks(followed, _stretches(column, k), shown) for k in _STRETCHES)
        axes.append(next(filter(None, attempts), []))
        if not axes[-1]:
            notes.append(f"The risks along axis {number} are not shown, {_MASKED}.")
    contests = []
    for title, labels in (classes or {}).items():
        codes, names = pd.factorize(np.asarray(labels, object)[known], sort=True)
        if len(names) < 2:
            continue
        groups = {str(label): codes == code for code, label in enumerate(names)}
        attempts = (_risks(followed, own, shown) for own in _ever_fewer(followed, groups))
        risks: list[GroupRisk] = next(filter(None, attempts), [])
        if published:
            risks = [own for own in published[title] if own.group in {r.group for r in risks}]
        contest = Contest(title, risks)
        if withheld := [own for own in groups if own not in {r.group for r in risks}]:
            which = f"{listed(withheld)} of " * bool(risks)
            notes.append(f"The risks in {which}{title} are withheld, {_MASKED}.")
        if (codes < 0).any():
            notes.append(f"The comparison with {title} leaves out those in none of them.")
        contests.append(_with_measures(contest, followed, scores, codes, seed))
    events = int(followed.events.sum())
    return replace(found, events=events, axes=axes, contests=contests, notes=notes)


def _followed(endpoint: Endpoint, known: Mask, patients: ArrayLike | None) -> Followed:
    events = np.asarray(endpoint.events)[known].astype(bool)
    numbers = np.arange(len(known)) if patients is None else pd.factorize(np.asarray(patients))[0]
    if endpoint.times is None or not known.any():
        return Followed(events, numbers[known])
    times = np.asarray(endpoint.times, float)[known]
    horizon = endpoint.horizon or _round_horizon(times)
    events &= times <= horizon
    return Followed(events, numbers[known], np.minimum(times, horizon), horizon)


def _round_horizon(times: Floats) -> float:
    """Round down to two digits, unless it is a time that many share, such as day 365."""
    time = float(np.quantile(times, _HORIZON_QUANTILE, method="lower"))
    if np.count_nonzero(times == time) >= SMALLEST_GROUP:
        return time
    step = 10 ** (np.floor(np.log10(time)) - 1)
    return float(f"{time // step * step:.2g}")


def _stretches(scores: Floats, count: int) -> dict[str, Mask]:
    """Divide an axis at its percentiles. Equal scores stay together, so some may be empty."""
    edges = np.linspace(0, 100, count + 1)
    places = np.searchsorted(np.percentile(scores, edges[1:-1]), scores)
    names = [f"{low:.0f}\u2013{high:.0f}" for low, high in pairwise(edges)]
    return {name: places == place for place, name in enumerate(names)}


def _ever_fewer(followed: Followed, groups: Mapping[str, Mask]) -> Iterator[dict[str, Mask]]:
    """Yield the groups that hide no few, then without the smallest too, and so on.

    The others and the total give away the withheld ones together, so one more may have to go.
    """
    kept = {name: own for name, own in groups.items() if _can_be_shown(followed.take(own))}
    for name in sorted(kept, key=lambda name: kept[name].sum()):
        yield dict(kept)
        del kept[name]


def _can_be_shown(group: Followed) -> bool:
    is_followed = group.times is None or group.is_spared.sum() >= SMALLEST_GROUP
    return bool(len(group.events) and is_followed and not _reveals_few(group))


def _reveals_few(group: Followed) -> bool:
    return any(is_few(len(np.unique(group.patients[own]))) for own in (group.events, ~group.events))


def _risks(followed: Followed, groups: Mapping[str, Mask], shown: list[Mask]) -> list[GroupRisk]:
    """Return each group's risk and add the groups to those `shown`, unless that reveals a few."""
    rest = followed.take(~np.any(list(groups.values()), axis=0))
    if _reveals_few(rest) or not all(_can_be_shown(followed.take(own)) for own in groups.values()):
        return []
    if isolates_few([*shown, *groups.values()]):
        return []
    shown += groups.values()
    return [_risk(name, followed.take(members)) for name, members in groups.items()]


def _risk(name: str, group: Followed) -> GroupRisk:
    risk = share(group.events)
    if group.times is not None and group.horizon is not None:
        risk = kaplan_meier(group.times, group.events, group.horizon)
    # Rounded, or the digits would give away a masked number at risk.
    return GroupRisk(name, *(round(x, 3) for x in (risk.value, *risk.interval())))


def _with_measures(
    contest: Contest, followed: Followed, scores: Floats, codes: Ints, seed: int
) -> Contest:
    labelled = followed.take(codes >= 0)
    if labelled.fewest_patients < FEWEST_EVENTS or not scores.shape[1]:
        return contest
    rng = np.random.default_rng(seed)
    auc, explained, favours = cross_validate(labelled, scores[codes >= 0], codes[codes >= 0], rng)
    return replace(contest, auc=auc, explained=explained, favours=favours)
