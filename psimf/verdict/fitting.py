"""The whole verdict, from curves to labels."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import UntestableError
from psimf.curves.choice import scales_by_feature
from psimf.curves.order import canonical_order
from psimf.curves.trajectories import Trajectories
from psimf.curves.wild import learn_fences, without_wild
from psimf.verdict.bends import direction_of_bend, margin_for_bend
from psimf.verdict.cautions import rare_level_cautions, scaled_within_subjects, wild_cautions
from psimf.verdict.cuts import FEWEST_PATIENTS, final_probe, find_cuts
from psimf.verdict.directions import most_humped
from psimf.verdict.finding import Finding
from psimf.verdict.gaps import find_gap
from psimf.verdict.gaussian import p_gaussian
from psimf.verdict.mean_curves import mean_curves
from psimf.verdict.membership import probabilities
from psimf.verdict.model import SubtypeModel
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample, sample_of
from psimf.verdict.scores import Scores, fit_scorer
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.trials import Trial

_FEWEST_WITH_A_FEATURE = 10
# A search of one Gaussian population would hardly find humps with such a z-score.
_NOTABLE_Z, _MOST_SEARCHED = 4, 3000
# If the recording hides this share of the first score's variance, the draws fill any gap.
_TOO_COARSE = 0.1
# Beyond this, groups have no spread to speak of, and the number would be the model's own floor.
_LARGEST_SEPARATION = 200


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the figures show of one trial. It holds single subjects.

    `positions` are the held-out subjects along the tested direction, and `windows` the (low, high)
    of the three windows there. `plane` is all subjects, along the two humps and across them.
    Both leave out those outside the probe's tube.
    """

    positions: Floats
    windows: Floats
    plane: Floats

    @classmethod
    def of(cls, sample: Sample, trial: Trial, humped: Probe | None = None) -> "Evidence":
        view, positions = (
            humped or trial.probe,
            trial.probe.positions(sample.points[trial.held_out]),
        )
        points = sample.points[np.isfinite(view.positions(sample.points))]
        plane = points @ np.column_stack([view.direction, direction_of_bend(points, view)])
        return cls(positions[np.isfinite(positions)], trial.probe.log_concave.edges, plane)


@dataclass(frozen=True, eq=False)
class Verdict:
    """A model, with its subjects' results in the order of `curves`, which hold no wild value."""

    model: SubtypeModel
    curves: Trajectories
    patients: ArrayLike | None
    scores: Floats
    probabilities: Floats
    evidence: Evidence | None = None

    @property
    def labels(self) -> Ints:
        return self.probabilities.argmax(axis=1) + 1


def fit_verdict(
    curves: Trajectories, settings: VerdictSettings, patients: ArrayLike | None = None
) -> Verdict:
    """Decide whether there are subtypes. `patients` names each subject's patient."""
    n = len(curves)
    scales_by_feature(settings.scale, curves.features)
    finding = Finding(n, n if patients is None else len(np.unique(np.asarray(patients))), sizes=[n])
    model = SubtypeModel(settings, curves.features, curves.time_range, curves.time_label, finding)
    if finding.n_patients < FEWEST_PATIENTS:
        return Verdict(model, curves, patients, np.zeros((n, 0)), np.ones((n, 1)))
    _require_usable_features(curves)
    fences = learn_fences(curves)
    curves, wild = without_wild(curves, fences)
    _require_usable_features(curves)
    ordered, numbers, places = canonical_order(curves, patients)
    model, scores, evidence = _fit(model, ordered, numbers)
    weights = model.probabilities(scores)
    assert model.scorer is not None
    finding = _with_classification(model.finding, weights)
    model = replace(
        model,
        finding=_with_cautions(finding, ordered, model, wild),
        curve_rows=mean_curves(ordered, numbers, model.scorer, weights),
        fences=fences,
    )
    return Verdict(model, curves, patients, scores.means[places], weights[places], evidence)


def _fit(
    model: SubtypeModel, curves: Trajectories, patients: Ints
) -> tuple[SubtypeModel, Scores, Evidence]:
    settings, rng = model.settings, np.random.default_rng(model.settings.random_state)
    scorer = fit_scorer(curves, settings)
    sample, scores, hidden = sample_of(curves, patients, scorer, rng)
    test = find_gap(sample, settings.alpha, rng)
    probe = final_probe(sample, test, rng)

    # Each null contains the one before it, so they are tested in turn, each at alpha.
    one_each = sample.points[np.unique(patients, return_index=True)[1]]
    raw = [p_gaussian(one_each, test.p_log_concave), test.p_log_concave, test.p_unimodal]
    pvalues, cuts = np.maximum.accumulate(raw), []
    if pvalues[1] <= settings.alpha and not (
        cuts := find_cuts(sample, scores, (test, probe), settings, rng)
    ):
        pvalues[1:] = 1  # one side would be too small to describe
    rejected = np.count_nonzero(pvalues <= settings.alpha)
    depth, bound = test.depth(settings.alpha)
    horseshoe = None if cuts else _horseshoe(sample)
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
        is_bent=horseshoe is not None,
        is_capped=len(cuts) + 1 == settings.max_subtypes,
        is_coarse=not cuts and hidden > _TOO_COARSE,
    )
    sizes = np.bincount(probabilities(cuts, scores).argmax(axis=1), minlength=len(cuts) + 1)
    groups = np.argsort(-sizes, kind="stable").tolist()
    model = replace(model, finding=finding, scorer=scorer, probe=probe, cuts=cuts, groups=groups)
    return model, scores, Evidence.of(sample, test.deciding, horseshoe)


def _horseshoe(sample: Sample) -> Probe | None:
    """Return two clear humps that were put down to a bend, if there are any."""
    sample = sample.take(np.unique(sample.patients, return_index=True)[1][:_MOST_SEARCHED])
    z, probe = most_humped(sample)
    return probe if z > _NOTABLE_Z and margin_for_bend(sample, probe) < 1 else None


def _with_classification(finding: Finding, weights: Floats) -> Finding:
    """Add the sizes, and the two measures of certainty that the GRoLTS checklist asks for."""
    labels, count = weights.argmax(axis=1), weights.shape[1]
    sizes = np.bincount(labels, minlength=count)
    certainty = np.bincount(labels, weights.max(axis=1), count) / sizes
    entropy = float(1 - entr(weights).sum(axis=1).mean() / np.log(count)) if count > 1 else None
    return replace(
        finding, sizes=sizes.tolist(), entropy=entropy, mean_probabilities=certainty.tolist()
    )


def _with_cautions(
    finding: Finding, curves: Trajectories, model: SubtypeModel, wild: list[int]
) -> Finding:
    assert model.scorer is not None
    covariates, scaled = model.scorer.population.covariates, scaled_within_subjects(curves)
    cautions = wild_cautions(curves.features, wild) + rare_level_cautions(covariates)
    cautions += [
        f"The curves of {name!r} seem to be scaled within each subject. That can divide one "
        "population into risers and fallers; analyse the values as measured."
        for name in scaled
    ]
    return replace(
        finding,
        is_scaled_within=bool(scaled),
        adjusted_for=list(map(str, covariates)),
        n_wild=sum(wild),
        cautions=cautions,
    )


def _require_usable_features(curves: Trajectories) -> None:
    feature = curves.feature_of_value
    for number, name in enumerate(curves.features):
        if np.count_nonzero(curves.visits[:, number]) < _FEWEST_WITH_A_FEATURE:
            raise UntestableError(
                f"Fewer than {_FEWEST_WITH_A_FEATURE} subjects have {name!r}; remove it.",
                "too_few",
            )
        if not np.ptp(curves.values[feature == number]):
            raise UntestableError(f"The feature {name!r} is constant; remove it.", "singular")
