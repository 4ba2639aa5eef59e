"""The whole verdict, from curves to labels."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import UntestableError
from psimf.curves.trajectories import Trajectories
from psimf.verdict.bends import direction_of_bend, margin_for_bend
from psimf.verdict.cuts import FEWEST_PATIENTS, find_cuts, refined_probe
from psimf.verdict.directions import Probe, most_humped
from psimf.verdict.gaps import GapTest, Trial
from psimf.verdict.gaussian import p_gaussian
from psimf.verdict.mean_curves import mean_curves
from psimf.verdict.membership import probabilities
from psimf.verdict.model import Finding, SubtypeModel
from psimf.verdict.sample import Sample, in_neutral_order, sample_of
from psimf.verdict.scores import Scores, fit_scorer
from psimf.verdict.settings import VerdictSettings

_FEWEST_WITH_A_FEATURE = 10
# A search of one Gaussian population would hardly find humps with such a z-score.
_NOTABLE_Z, _MOST_SEARCHED = 4, 3000


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the figures show of one trial. It holds single subjects.

    `positions` are the held-out subjects along the tested direction, and `windows` the (low, high)
    of the three windows there. `plane` is all subjects, along the two humps and across them.
    """

    positions: Floats
    windows: Floats
    plane: Floats

    @classmethod
    def of(cls, sample: Sample, trial: Trial, humped: Probe | None = None) -> "Evidence":
        view = humped or trial.probe
        across = direction_of_bend(sample.points, view.direction, view.log_concave)
        return cls(
            sample.points[trial.held_out] @ trial.probe.direction,
            trial.probe.log_concave.edges,
            sample.points @ np.column_stack([view.direction, across]),
        )


@dataclass(frozen=True, eq=False)
class Verdict:
    """A model, with its subjects' results in the order of `curves`."""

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
    """`patients` names each subject's patient, if one can give several."""
    n = len(curves)
    finding = Finding(n, n if patients is None else len(np.unique(np.asarray(patients))), sizes=[n])
    model = SubtypeModel(settings, curves.features, curves.time_range, curves.time_label, finding)
    if finding.n_patients < FEWEST_PATIENTS:
        return Verdict(model, curves, patients, np.zeros((n, 0)), np.ones((n, 1)))
    _require_usable_features(curves)
    ordered, numbers, places = in_neutral_order(curves, patients)
    model, scores, evidence = _fit(model, ordered, numbers)
    chances = model.probabilities(scores)
    assert model.scorer is not None
    model = replace(
        model,
        finding=_with_classification(model.finding, chances),
        curve_rows=mean_curves(ordered, numbers, model.scorer, chances),
    )
    return Verdict(model, curves, patients, scores.means[places], chances[places], evidence)


def _fit(
    model: SubtypeModel, curves: Trajectories, patients: Ints
) -> tuple[SubtypeModel, Scores, Evidence]:
    settings, rng = model.settings, np.random.default_rng(model.settings.random_state)
    scorer = fit_scorer(curves, settings.scale, settings.n_splines, settings.n_components)
    sample, scores = sample_of(curves, patients, scorer, rng)
    test = GapTest.run(sample, rng)
    probe = refined_probe(sample, test.telling, rng)

    # Each null contains the one before it, so they are tested in turn, each at alpha.
    one_each = sample.points[np.unique(patients, return_index=True)[1]]
    raw = [p_gaussian(one_each, test.p_log_concave), test.p_log_concave, test.p_unimodal]
    pvalues = np.maximum.accumulate(raw)
    cuts = find_cuts(sample, scores, probe, settings, rng) if pvalues[1] <= settings.alpha else []
    if pvalues[1] <= settings.alpha and not cuts:  # one side would be too small to describe
        pvalues[1:] = 1
    rejected = np.count_nonzero(pvalues <= settings.alpha)
    depth, bound = test.depth(settings.alpha)
    horseshoe = None if cuts else _horseshoe(sample)
    finding = replace(
        model.finding,
        verdict=("gaussian", "continuum", "overlapping", "separate")[rejected],
        p_gaussian=float(pvalues[0]),
        p_log_concave=float(pvalues[1]),
        p_unimodal=float(pvalues[2]),
        separation=min((cut.separation for cut in cuts), default=None),
        depth=depth,
        depth_bound=bound,
        bend_depth=1 - float(np.median([trial.margin for trial in test.telling])),
        is_bent=horseshoe is not None,
        is_capped=len(cuts) + 1 == settings.max_subtypes,
    )
    sizes = np.bincount(probabilities(cuts, scores).argmax(axis=1), minlength=len(cuts) + 1)
    groups = np.argsort(-sizes, kind="stable").tolist()
    model = replace(model, finding=finding, scorer=scorer, probe=probe, cuts=cuts, groups=groups)
    return model, scores, Evidence.of(sample, test.deciding, horseshoe)


def _horseshoe(sample: Sample) -> Probe | None:
    """Two clear humps that were put down to a bend, and that the trials so turned away from."""
    sample = sample.take(np.unique(sample.patients, return_index=True)[1][:_MOST_SEARCHED])
    z, probe = most_humped(sample)
    is_bent = z > _NOTABLE_Z and margin_for_bend(sample, probe.direction, probe.log_concave) < 1
    return probe if is_bent else None


def _with_classification(finding: Finding, chances: Floats) -> Finding:
    """The sizes, and the two measures of certainty that the GRoLTS checklist asks for."""
    labels, count = chances.argmax(axis=1), chances.shape[1]
    sizes = np.bincount(labels, minlength=count)
    certainty = np.bincount(labels, chances.max(axis=1), count) / np.maximum(sizes, 1)
    entropy = float(1 - entr(chances).sum(axis=1).mean() / np.log(count)) if count > 1 else None
    return replace(
        finding, sizes=sizes.tolist(), entropy=entropy, mean_probabilities=certainty.tolist()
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
