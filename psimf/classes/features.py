"""Each feature's scale, and whether its values suit the model."""

import numpy as np

from psimf.classes.model import FeatureCheck
from psimf.classes.settings import RANDOM_TERMS, ClassSettings
from psimf.core.arrays import Ints
from psimf.core.errors import UntestableError
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.curves.choice import first_measured, scales_by_feature
from psimf.curves.dropout import dropout_aucs
from psimf.curves.estimation import first_guess, fit_population
from psimf.curves.layout import Layout
from psimf.curves.recording import Recording
from psimf.curves.scales import candidate_recordings, discrete_features
from psimf.curves.trajectories import Trajectories
from psimf.curves.wild import learn_fences, without_wild

_SPLINES, _FEW_LEVELS = 4, 15


def describe_features(
    curves: Trajectories, patients: Ints, settings: ClassSettings
) -> tuple[tuple[Recording, ...], tuple[FeatureCheck, ...]]:
    """Return each feature's scale and checks, or refuse a feature that cannot be fitted."""
    recordings, checks = [], []
    for j, scale in enumerate(scales_by_feature(settings.scale, curves.features)):
        own = curves.take(np.arange(len(curves)), [j])
        _require_estimable(own, patients, settings)
        tame, (n_wild,) = without_wild(own, learn_fences(own))
        recording = _likelier_scale(own, tame) if scale == "auto" else Recording(scale)
        recordings.append(recording.standardised_on(own.values))
        name = own.features[0]
        dropout = dropout_aucs(tame).get(name)
        checks.append(FeatureCheck(name, _is_discrete(tame), masked_count(n_wild), dropout))
    return tuple(recordings), tuple(checks)


def _require_estimable(curves: Trajectories, patients: Ints, settings: ClassSettings) -> None:
    name, visits = curves.features[0], curves.visits[:, 0]
    if len(np.unique(patients[visits > 0])) < SMALLEST_GROUP:
        raise UntestableError(
            f"Fewer than {SMALLEST_GROUP} patients have {name!r}; add patients, or remove it.",
            "too_few",
        )
    if not np.ptp(curves.values):
        raise UntestableError(f"The feature {name!r} is constant; remove it.", "singular")
    if (times := len(np.unique(curves.times))) <= settings.degree:
        raise UntestableError(
            f"{name!r} was measured at too few different times ({times}) for a polynomial of "
            f"degree {settings.degree}; give a degree of at most {times - 1}.",
            "singular",
        )
    if visits.max() <= (terms := RANDOM_TERMS[settings.random]):
        raise UntestableError(
            f"With random={settings.random!r}, some subjects need {terms + 1} values of {name!r} "
            "to tell their own curves from noise, and none has; give random='none'.",
            "singular",
        )
    if terms and not np.diff(curves.values)[np.diff(curves.subject_of_value) == 0].any():
        raise UntestableError(
            f"{name!r} never changes within a subject, which leaves no noise beside the random "
            "effects. Remove it, name it in adjust, or give random='none'.",
            "singular",
        )


def _likelier_scale(curves: Trajectories, tame: Trajectories) -> Recording:
    """Compare the raw and the log values as one Gaussian population, without the wild ones."""
    possible = candidate_recordings(curves, "auto")
    logs = [Recording("log", own.offset) for own in possible if own.scale == "log"]
    tame = tame.take(first_measured(tame, 0))
    sizes = np.array([min(_SPLINES, len(np.unique(tame.times)))])

    def likelihood(recording: Recording) -> float:
        layout = Layout(sizes, (recording.standardised_on(tame.values),))
        return fit_population(tame, first_guess(layout)).log_likelihood

    return max([Recording("raw"), *logs], key=likelihood)


def _is_discrete(curves: Trajectories) -> bool:
    """As the curve model tells it; or by repeats alone, in a table that is too small for that."""
    levels = len(np.unique(curves.values))
    return bool(discrete_features(curves)) or levels <= min(_FEW_LEVELS, len(curves.values) / 4)
