"""A model learned on one source, frozen, and applied to the stays and hospitals of another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from psimf.classes.model import from_saved
from psimf.core.arrays import Floats
from psimf.core.errors import InputError
from psimf.core.files import PathLike
from psimf.core.formatting import ALL
from psimf.core.privacy import SMALLEST_GROUP, hiding_ranges, is_few, masked_count, masked_counts
from psimf.curves.cautions import extent_cautions
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.study import validation
from psimf.study.endpoints import OutcomePlan
from psimf.study.fits import binned, verdict_result, with_covariates
from psimf.study.groupings import Grouping, suppress_small_groups, thirds
from psimf.study.outcomes import relate
from psimf.study.results import (
    Dataset,
    Details,
    FrozenResult,
    HospitalRow,
    ModelContext,
    Replication,
    Row,
    VerdictResult,
    from_plain,
)
from psimf.verdict.checks import frozen_test
from psimf.verdict.fitting import outlier_cautions
from psimf.verdict.mean_curves import mean_curves
from psimf.verdict.model import SubtypeModel, load_model

_FEWEST_STAYS = 2 * SMALLEST_GROUP
_OLD_DEFINITIONS = (
    "From psimf 0.1.0, whose outcomes in hospital count stays discharged by the landmark, and "
    "whose ratio given the scores can take a smooth risk for a step."
)


def by_hospital(hospitals: pd.Series, labels: pd.Series, positions: pd.Series) -> list[HospitalRow]:
    """A row per hospital, named by its rank in size; the small and the unknown share the last.

    `positions` lie along the frozen direction. With fewer than two hospitals there are no rows.
    """
    sizes = hospitals.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if len(sizes) < 2:
        return []
    named = list(sizes.index[sizes >= _FEWEST_STAYS])
    subtypes = range(1, labels.max() + 1)
    while True:
        ranks = hospitals.map({name: rank for rank, name in enumerate(named, start=1)})
        ranks = ranks.fillna(len(named) + 1).astype(int)
        counts = pd.crosstab(ranks, labels).reindex(columns=subtypes, fill_value=0)
        if not named or not _totals_unmask(counts):
            break
        with_few = counts.index[: len(named)][counts[: len(named)].map(is_few).any(axis=1)]
        named.pop(with_few[-1] - 1 if len(with_few) else -1)

    rows = []
    for rank, own in zip(counts.index, counts.to_numpy(), strict=True):
        is_named, n = rank <= len(named), int(own.sum())
        position = round(positions[ranks == rank].mean(), 2) + 0.0 if is_named else None
        row = HospitalRow(int(rank) if is_named else "others", masked_count(n), position)
        if len(own) > 1 and not is_few(n):
            low, high = hiding_ranges(own)[0]
            row = replace(row, sizes=masked_counts(own), share_range=(low / n, high / n))
        rows.append(row)
    return rows


def _totals_unmask(counts: pd.DataFrame) -> bool:
    """Whether the known total of some subtype leaves its small counts just one value."""
    for small in (own[own.map(is_few)] for _, own in counts.items()):
        extremes = (len(small), len(small) * (SMALLEST_GROUP - 1))
        if len(small) == 1 or (len(small) and small.sum() in extremes):
            return True
    return is_few(counts.sum(axis=1).min())


def load_shared_model(path: PathLike) -> tuple[SubtypeModel, ModelContext]:
    model, context = load_model(path)
    try:
        for row in context.get("outcomes", []):
            if "note" in row:  # saved by version 0.1.0
                row["notes"] = [*filter(None, [row["note"]]), _OLD_DEFINITIONS]
        shared = from_plain(ModelContext, context)
        if shared.classes:
            from_saved(shared.classes)
        return model, shared
    except (ValueError, TypeError, LookupError):
        raise InputError(f"The model {Path(path).name} is damaged. Copy it again.") from None


@dataclass(frozen=True, eq=False)
class Applied:
    """The stays of one combination, with the scores and probabilities that `model` gives them."""

    first: VerdictResult
    context: ModelContext
    model: SubtypeModel
    curves: Trajectories
    patients: np.ndarray
    scores: pd.DataFrame
    probabilities: Floats
    cautions: list[str]

    @classmethod
    def to(
        cls, stays: Subjects, name: str, model: SubtypeModel, context: ModelContext
    ) -> "Applied":
        """The model knows none of these hospitals, so each is taken for its average one."""
        rows, first = stays.rows_of(name), verdict_result(name, model)
        if "hospital" in model.settings.adjust:
            model = model.without("hospital")
        curves, cautions = with_covariates(stays, rows, model.settings.adjust, is_frozen=True)
        cautions += extent_cautions(model.extent, curves)
        curves, wild = model.drop_outliers(curves)
        cautions += outlier_cautions(curves.features, wild)
        scores = model.scores(curves)
        found = pd.DataFrame(scores.means, curves.subjects), model.probabilities(scores)
        return cls(first, context, model, curves, stays.patients[rows], *found, cautions)

    @property
    def labels(self) -> pd.Series:
        return pd.Series(self.probabilities.argmax(axis=1) + 1, self.curves.subjects)

    @cached_property
    def groupings(self) -> list[Grouping]:
        """Under the frozen subtypes, classes and axes."""
        name, context = self.first.combination, self.context
        found = [Grouping(name, "frozen", self.labels, self.scores)]
        if not len(self.curves):
            return found
        if context.classes:
            labels = validation.frozen_classes(from_saved(context.classes), self.curves).astype(str)
            first = str(context.settings.get("outcomes", {}).get("reference"))
            found.append(Grouping.named(name, "frozen_classes", labels, self.scores, first))
        return found + thirds(name, self.scores, context.score_scales)

    def validated(
        self, scores: pd.DataFrame, shown: list[Grouping], stays: pd.DataFrame, design: OutcomePlan
    ) -> Details:
        """Compare with refitted classes and `scores`. The other groupings are `shown` already."""
        rows = [validation.compare_scores(own, scores) for own in self.groupings if own.is_score]
        curves: list[Row] = []
        if self.context.classes and len(self.curves):
            model = from_saved(self.context.classes)
            row, labels, curves = validation.compare_classes(model, self.curves, self.patients)
            rows, refitted = (
                [row, *rows],
                Grouping(self.first.combination, "refitted", labels, scores),
            )
            drawn = [own for own in shown if not own.is_score and own.kind != "frozen_classes"]
            if suppress_small_groups([*drawn, refitted], stays)[-1].is_concealed:
                curves = [point for point in curves if point["cohort"] == "first"]
        members = stays.loc[self.curves.subjects]
        models = [
            *validation.performance(self.context.risk_models, members, self.groupings, design)
        ]
        return {"validation": rows, "validation_curves": curves, "validation_prediction": models}

    def result(self, refitted: pd.Series, is_concealed: bool = False) -> FrozenResult:
        """Test the frozen model. `refitted` holds the labels that were learned on these stays."""
        model, labels, curves = self.model, self.labels, self.curves
        agreement = None
        if min(labels.nunique(), refitted.nunique()) > 1:
            agreement = float(adjusted_rand_score(labels, refitted[labels.index]))
        sizes = np.bincount(labels - 1, minlength=len(model.groups)).tolist()
        found = FrozenResult(sizes, self.first.features, curves.time_label, [], None, agreement)
        if not (test := frozen_test(model, curves, self.patients)) or not model.scorer:
            return found
        patients, weights = np.unique(self.patients, return_inverse=True)[1], self.probabilities
        return replace(
            found,
            curves=[] if is_concealed else mean_curves(curves, patients, model.scorer, weights),
            evidence=binned(test.evidence),
            p_log_concave=test.p_log_concave,
            p_unimodal=test.p_unimodal,
            depth=test.depth,
            depth_bound=test.depth_bound,
        )

    def hospitals(self, hospital_of_stay: pd.Series) -> list[HospitalRow]:
        if self.model.probe is None or not len(self.curves):
            return []
        labels, positions = self.labels, self.scores @ self.model.probe.direction
        return by_hospital(hospital_of_stay[labels.index], labels, positions)


def compare_sources(
    applied: Mapping[str, Applied],
    verdicts: Sequence[VerdictResult],
    groupings: Sequence[Grouping],
    stays: pd.DataFrame,
    dataset: Dataset,
    design: OutcomePlan,
    settings: Mapping[str, Any],
) -> list[Replication]:
    """One result per verdict of the second source, whose own `groupings` are published already."""
    every = [*groupings, *(one for own in applied.values() for one in own.groupings)]
    shown = suppress_small_groups(every, stays)
    by_kind = {(grouping.combination, grouping.kind): grouping for grouping in shown}
    refitted = {own.combination: own for own in groupings if own.kind == "subtypes"}
    origin = next(iter(applied.values())).context
    is_same = origin.data == dataset.name
    first_data = origin.data + " (saved model)" * is_same
    cautions = [f"In {origin.data}: {text}" for text in origin.cautions]
    cautions += [f"In {dataset.name}: {text}" for text in dataset.cautions]
    results = []
    for verdict in verdicts:
        name, synthetic = verdict.combination, dataset.synthetic or origin.synthetic
        if by_kind[name, "subtypes"].is_concealed:
            verdict = replace(verdict, curves=[])
        found = Replication(
            name, first_data, dataset.name, synthetic, is_same, cautions, [], verdict
        )
        if own := applied.get(name):
            # Labels that differ from the refitted ones by a few stays cannot be shown beside them.
            frozen = by_kind[name, "frozen"]
            described = by_kind[name, "subtypes"] if frozen.is_concealed else frozen
            more = [x for x in shown[len(groupings) :] if x.combination == name and x is not frozen]
            ours = relate(stays, [described, *more], design).rows
            where = "In" if name == ALL else f"{name} in"
            theirs = [replace(row, combination=name) for row in own.context.outcomes]
            found = replace(
                found,
                cautions=cautions
                + [f"{where} {origin.data}: {text}" for text in own.first.finding.cautions]
                + [f"{where} {dataset.name}: {x}" for x in own.cautions + verdict.finding.cautions],
                differing_settings=_differing(own.context.settings, settings),
                first=own.first,
                frozen=own.result(refitted[name].labels, frozen.is_concealed),
                hospitals=own.hospitals(stays["hospital_id"]) if "hospital_id" in stays else [],
                details=own.validated(refitted[name].scores, every, stays, design),
                outcomes=[replace(row, source=first_data) for row in theirs]
                + [replace(row, source=dataset.name) for row in ours],
            )
        results.append(found)
    return results


def _differing(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> list[str]:
    """The dotted names of the settings that both have, with other values."""
    names = []
    for name in sorted(theirs.keys() & ours.keys()):
        if isinstance(theirs[name], Mapping) and isinstance(ours[name], Mapping):
            names += [f"{name}.{inner}" for inner in _differing(theirs[name], ours[name])]
        elif theirs[name] != ours[name]:
            names.append(name)
    return names
