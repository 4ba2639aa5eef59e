"""A model learned on one source, frozen, and applied to the stays and hospitals of another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from sklearn.metrics import adjusted_rand_score

from psimf.core.arrays import Floats
from psimf.core.errors import InputError
from psimf.core.files import PathLike
from psimf.core.privacy import SMALLEST_GROUP, hiding_ranges, is_few, masked_count, masked_counts
from psimf.curves.cautions import extent_cautions
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.study.endpoints import OutcomePlan
from psimf.study.fits import binned, verdict_result, with_covariates
from psimf.study.groupings import Grouping, suppress_small_groups
from psimf.study.outcomes import relate
from psimf.study.results import (
    Dataset,
    FrozenResult,
    HospitalRow,
    ModelContext,
    Replication,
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
        return model, from_plain(ModelContext, context)
    except (ValidationError, TypeError):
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
    settings: Mapping[str, Any],
) -> list[Replication]:
    """One result per verdict of the second source, whose own `groupings` are published already."""
    frozen_ones = [
        Grouping(name, "frozen", own.labels, own.scores) for name, own in applied.items()
    ]
    shown = suppress_small_groups([*groupings, *frozen_ones], stays)
    by_kind = {(grouping.combination, grouping.kind): grouping for grouping in shown}
    refitted = {own.combination: own.labels for own in groupings if own.kind == "subtypes"}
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
            ours = relate(stays, [described], OutcomePlan.of(settings)).rows
            theirs = [replace(row, combination=name) for row in own.context.outcomes]
            found = replace(
                found,
                cautions=cautions
                + [f"{name} in {origin.data}: {text}" for text in own.first.finding.cautions]
                + [f"{name} in {dataset.name}: {text}" for text in own.cautions],
                differing_settings=_differing(own.context.settings, settings),
                first=own.first,
                frozen=own.result(refitted[name], frozen.is_concealed),
                hospitals=own.hospitals(stays["hospital_id"]),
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
