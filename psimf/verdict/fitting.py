"""The whole verdict, from curves to labels and cautions."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import UntestableError
from psimf.core.privacy import masked_counts
from psimf.curves.cautions import conversion_cautions, dropout_aucs, dropout_cautions, extent_of
from psimf.curves.covariates import Covariate, rare_cautions
from psimf.curves.estimation import scales_by_feature
from psimf.curves.mixed_model import MixedModel
from psimf.curves.outliers import drop_outliers, learn_fences
from psimf.curves.trajectories import Trajectories, canonical_order
from psimf.verdict.bends import direction_of_bend
from psimf.verdict.constants import FEWEST_PATIENTS, OTHER_SEEDS, RANK
from psimf.verdict.cuts import SplitTest, find_cuts
from psimf.verdict.finding import Finding
from psimf.verdict.mean_curves import mean_curves
from psimf.verdict.membership import probabilities
from psimf.verdict.model import SubtypeModel
from psimf.verdict.scores import Drawn, Sample, Scorer, draw_sample, fit_scorer
from psimf.verdict.settings import VerdictSettings

_FEWEST_VALUES, _FEWEST_LEVELS = 3, 25
_FEWEST_WITH_A_FEATURE = 10
# Beyond this, groups have no spread to speak of, and the number would be the model's own floor.
_LARGEST_SEPARATION = 200


def outlier_cautions(features: Sequence[str], counts: Sequence[int]) -> list[str]:
    masked = zip(features, masked_counts(counts), strict=True)
    if not (listed := [f"{n} of {name!r}" for name, n in masked if n]):
        return []
    return [
        f"Wild values were left out of the verdict: {', '.join(listed)}. Each lies far beyond the "
        "cohort's values or its own curve's. Look for missing-value codes and slipped decimals."
    ]


def cautions_on(
    curves: Trajectories,
    population: MixedModel,
    wild: Sequence[int],
    scaled: Sequence[str],
    labels: Ints,
) -> list[str]:
    """`wild` has each feature's count, and `scaled` the features scaled within subjects."""
    cautions = outlier_cautions(curves.features, wild) + dropout_cautions(dropout_aucs(curves))
    cautions += conversion_cautions(curves, labels) + rare_cautions(population.covariates)
    cautions += [
        f"The curves of {name!r} seem to be scaled within each subject. That can divide one "
        "population into risers and fallers; analyse the values as measured."
        for name in scaled
    ]
    return cautions + [
        "The mixed model did not converge, so the scores and all that rests on them may be off. "
        "Try fewer splines, or another scale."
    ] * (not population.is_converged)


def scaled_within_subjects(curves: Trajectories) -> list[str]:
    """List the features whose curves nearly all have one range, or one SD."""
    scaled = []
    for j, name in enumerate(curves.features):
        own = curves.take(np.flatnonzero(curves.visits[:, j] >= _FEWEST_VALUES)[:1000], [j])
        if len(np.unique(own.values)) < _FEWEST_LEVELS:
            continue
        starts, counts = own.starts[:-1], own.visits[:, 0]
        ranges = np.maximum.reduceat(own.values, starts) - np.minimum.reduceat(own.values, starts)
        centred = own.values - np.repeat(np.add.reduceat(own.values, starts) / counts, counts)
        squares = np.add.reduceat(centred**2, starts)
        spreads = [x[ranges > 0] for x in (ranges, squares / counts, squares / (counts - 1))]
        if any(len(x) > 9 and np.mean(np.abs(x / np.median(x) - 1) < 0.01) > 0.9 for x in spreads):
            scaled.append(name)
    return scaled


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the figures show of one trial. It holds single subjects.

    `positions` are the held-out subjects along the tested direction, and `windows` the (low, high)
    of the three windows there. `plane` is all subjects, along that direction and across it.
    Both leave out those outside the projection's tube.
    """

    positions: Floats
    windows: Floats
    plane: Floats

    @classmethod
    def of(cls, sample: Sample, trial: SplitTest) -> "Evidence":
        probe, positions = trial.probe, trial.probe.positions(sample.points)
        points, held_out = sample.points[np.isfinite(positions)], positions[trial.held_out]
        across = direction_of_bend(points, probe.direction, probe.log_concave)
        plane = points @ np.column_stack([probe.direction, across])
        return cls(held_out[np.isfinite(held_out)], probe.log_concave.edges, plane)


@dataclass(frozen=True, eq=False)
class Verdict:
    """A model, with its subjects' results in the order of `curves`, which hold no wild value."""

    model: SubtypeModel
    curves: Trajectories
    patients: ArrayLike | None
    scores: Floats
    probabilities: Floats
    evidence: Evidence | None = None
    wild_counts: Ints | None = None
    drawn: Drawn | None = None  # spares a judgement from drawing the same sample again

    @property
    def patient_names(self) -> np.ndarray:
        return np.arange(len(self.curves)) if self.patients is None else np.asarray(self.patients)

    @property
    def labels(self) -> Ints:
        return self.probabilities.argmax(axis=1) + 1


def no_verdict(curves: Trajectories, settings: VerdictSettings, patients: Any) -> Verdict:
    n = len(curves)
    finding = Finding(n, n if patients is None else len(np.unique(patients)), sizes=[n])
    model = SubtypeModel(settings, curves.features, curves.time_range, curves.time_label, finding)
    return Verdict(model, curves, patients, np.zeros((n, 0)), np.ones((n, 1)))


def fit_verdict(
    curves: Trajectories, settings: VerdictSettings, patients: ArrayLike | None = None
) -> Verdict:
    """Decide whether there are subtypes. `patients` names each subject's patient."""
    scales_by_feature(settings.scale, curves.features)
    model = (unfitted := no_verdict(curves, settings, patients)).model
    if model.finding.n_patients < FEWEST_PATIENTS:
        return unfitted
    _require_usable_features(curves)
    fences, visits = learn_fences(curves), curves.visits
    curves, wild = drop_outliers(curves, fences)
    _require_usable_features(curves)
    ordered, numbers, places = canonical_order(curves, patients)
    covariates = [Covariate.learn(name, ordered, numbers) for name in settings.adjust]
    scorer, scaled = fit_scorer(ordered, settings, covariates), scaled_within_subjects(ordered)
    drawn = draw_sample(ordered, numbers, scorer, settings.random_state)
    (model, evidence), scores = _fit(model, scorer, ordered, drawn), drawn.noise.scores
    weights = model.probabilities(scores)
    finding = replace(
        _with_classification(model.finding, weights),
        is_scaled_within=bool(scaled),
        adjusted_for=list(map(str, covariates)),
        n_wild=sum(wild),
        cautions=cautions_on(ordered, scorer.population, wild, scaled, weights.argmax(axis=1)),
    )
    rows, extent = mean_curves(ordered, numbers, scorer, weights), extent_of(ordered, numbers)
    model = replace(model, finding=finding, curve_rows=rows, fences=fences, extent=extent)
    wild_counts = (visits - curves.visits).sum(axis=1)
    own = scores.means[places], weights[places], evidence, wild_counts, drawn
    return Verdict(model, curves, patients, *own)


def _fit(
    model: SubtypeModel, scorer: Scorer, curves: Trajectories, drawn: Drawn
) -> tuple[SubtypeModel, Evidence]:
    settings, (sample, noise, _), rng = model.settings, drawn, deepcopy(drawn.rng)
    scores = noise.scores
    test, probe, pvalues, cuts, gaps, is_close = find_cuts(sample, scores, settings, rng)
    counts = set()
    for step in range(OTHER_SEEDS * is_close):
        other, _, rng = draw_sample(
            curves, sample.patients, scorer, settings.random_state + 1 + step
        )
        counts.add(len(find_cuts(other, scores, settings, rng).cuts) + 1)
    rejected = np.count_nonzero(pvalues <= settings.alpha)
    if is_bent := test.p("straight") <= settings.alpha < test.p():  # then describe the humps
        test = replace(test, trials=sorted(test.trials, key=lambda own: own.p_straight)[:RANK])
    depth, bound = test.depth(settings.alpha)
    separation = min((cut.separation(scores) for cut in cuts), default=np.inf)
    finding = replace(
        model.finding,
        verdict=("gaussian", "continuum", "overlapping", "separate")[rejected],
        p_gaussian=float(pvalues[0]),
        p_log_concave=float(pvalues[1]),
        p_unimodal=float(pvalues[2]),
        separation=separation if separation < _LARGEST_SEPARATION else None,
        depth=depth,
        depth_bound=bound,
        bend_depth=1 - float(np.median([trial.margin for trial in test.significant])),
        alpha=settings.alpha,
        is_bent=is_bent,
        is_capped=len(cuts) + 1 == settings.max_subtypes,
        is_coarse=not cuts and noise.is_coarse,
        noise_share=float(np.median(noise.along(np.eye(len(scorer.sizes))[0]))),
        n_overlaps=sum(gap.finding == "overlap" for gap in gaps),
        other_counts=sorted(counts - {len(cuts) + 1}),
    )
    sizes = np.bincount(probabilities(cuts, scores).argmax(axis=1), minlength=len(cuts) + 1)
    groups = np.argsort(-sizes, kind="stable").tolist()
    model = replace(model, finding=finding, scorer=scorer, probe=probe, cuts=cuts, groups=groups)
    return replace(model, gaps=tuple(gaps)), Evidence.of(sample, test.significant[-1])


def _with_classification(finding: Finding, weights: Floats) -> Finding:
    """Add the sizes, and the two measures of certainty that the GRoLTS checklist asks for."""
    labels, count = weights.argmax(axis=1), weights.shape[1]
    sizes = np.bincount(labels, minlength=count)
    certainty = np.bincount(labels, weights.max(axis=1), count) / sizes
    entropy = float(1 - entr(weights).sum(axis=1).mean() / np.log(count)) if count > 1 else None
    return replace(
        finding, sizes=sizes.tolist(), entropy=entropy, mean_probabilities=certainty.tolist()
    )


def _require_usable_features(curves: Trajectories) -> None:
    feature = curves.feature_of_value
    for number, name in enumerate(curves.features):
        if np.count_nonzero(curves.visits[:, number]) < _FEWEST_WITH_A_FEATURE:
            raise UntestableError(
                f"Fewer than {_FEWEST_WITH_A_FEATURE} subjects have {name!r}; remove it.", "too_few"
            )
        if not np.ptp(curves.values[feature == number]):
            raise UntestableError(f"The feature {name!r} is constant; remove it.", "singular")
