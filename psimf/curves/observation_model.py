"""How recorded values relate to latent Gaussian ones, and which scales could fit a feature.

The family is small on purpose: a free monotone link would absorb true groups.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, ndtri

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories

# Values with this few levels are always grades, and with more than the second never unasked.
_FEW_LEVELS, _MANY_LEVELS, _MOST_LEVELS = 3, 24, 101
_FEW_GRADES = 15
# An extreme that holds this share of the values is a floor or a ceiling.
_PILE = 0.01
# Rounding is modelled if a step is this many SD, or this share of values repeats the last one.
_COARSE_STEP, _MANY_REPEATS = 0.15, 1 / 3


@dataclass(frozen=True)
class ObservationModel:
    """The link between recorded values and latent ones, which are Gaussian.

    Attributes
    ----------
    scale : {"raw", "log", "bounded", "ordinal", "count"}
    offset : float
        Added before the log is taken.
    limits : tuple of float
        The ends of a bounded scale.
    step : float
        The rounding step, or 0. If `is_rounded`, it is too coarse to ignore.
    floor, ceiling : float or None
        A value at or beyond one is censored.
    levels, thresholds : tuple of float
        The grades of an ordinal scale, and the latent values between them.
    centre, spread : float
        They standardise the latent values.
    """

    scale: str = "raw"
    offset: float = 0.0
    limits: tuple[float, ...] = ()
    step: float = 0.0
    is_rounded: bool = False
    floor: float | None = None
    ceiling: float | None = None
    levels: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = ()
    centre: float = 0.0
    spread: float = 1.0

    @property
    def is_discrete(self) -> bool:
        return self.is_rounded or self.scale in ("ordinal", "count")

    def standardised_on(self, values: Floats) -> "ObservationModel":
        """Return a recording under which these values have mean 0 and SD 1."""
        linked = self._link(np.clip(values, self.floor, self.ceiling))
        return replace(self, centre=float(linked.mean()), spread=float(linked.std()) or 1.0)

    def is_exact(self, values: Floats) -> Mask:
        """Mark the values that give their latent value, and not just a range for it."""
        return ~(self.is_discrete | self._is_floored(values) | self._is_capped(values))

    def latent(self, values: Floats) -> Floats:
        """Return the latent values of exact values."""
        return (self._link(values) - self.centre) / self.spread

    def log_slope(self, values: Floats) -> float:
        """Return what turns the log density of latent values into that of these exact values."""
        total = len(values) * np.log((self.step or 1) / self.spread)
        if self.scale == "bounded":
            low, high = self.limits
            return total + np.log((high - low) / (values - low) / (high - values)).sum()
        return total - (np.log(values + self.offset).sum() if self.scale == "log" else 0)

    def cells(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the range of each latent value. A count gives itself and NaN."""
        if self.scale == "count":
            if count := np.count_nonzero((values < 0) | (values % 1 != 0)):
                raise InputError(
                    f"{count:,} values are not counts (0, 1, 2 and so on). Correct them, or fit "
                    "with another scale."
                )
            return values, np.full(len(values), np.nan)
        if self.scale == "ordinal":
            edges, grades = np.array([-np.inf, *self.thresholds, np.inf]), self.grades(values)
            return edges[grades], edges[grades + 1]
        inside = np.clip(values, self.floor, self.ceiling)
        low, high = (self._edge(inside + side * self.step) for side in (-0.5, 0.5))
        low[self._is_floored(values)], high[self._is_capped(values)] = -np.inf, np.inf
        return low, high

    def grades(self, values: Floats) -> np.ndarray:
        """Return the place of each value's nearest level."""
        levels = np.array(self.levels)
        return np.searchsorted((1.001 * levels[1:] + 0.999 * levels[:-1]) / 2, values)

    def record(self, latent: Floats, rng: np.random.Generator) -> Floats:
        """Return the values that these latent ones would be recorded as."""
        if self.scale == "count":
            return rng.poisson(np.exp(np.minimum(latent, 30))).astype(float)
        if self.scale == "ordinal":
            return np.array(self.levels)[np.searchsorted(self.thresholds, latent)]
        values = self.unlinked(latent)
        if self.is_rounded:
            values = np.round(values / self.step) * self.step
            values[(values + self.offset <= 0) & (self.scale == "log")] = self.step
        return np.clip(values, self.floor, self.ceiling)

    def unlinked(self, latent: Floats) -> Floats:
        """Invert `latent`."""
        values = self.centre + self.spread * latent
        if self.scale == "bounded":
            return self.limits[0] + np.ptp(self.limits) * expit(values)
        return np.exp(values) - self.offset if self.scale == "log" else values

    def _link(self, values: Floats) -> Floats:
        if self.scale == "bounded":
            return logit(np.clip((values - self.limits[0]) / np.ptp(self.limits), 0, 1))
        if self.scale != "log":
            return values
        if count := np.count_nonzero(values + self.offset <= 0):
            raise InputError(
                f"{count:,} values are 0 or less and have no log. Correct them, or fit with the "
                "scale set to raw."
            )
        return np.log(values + self.offset)

    def _edge(self, values: Floats) -> Floats:
        """Like `latent`, for the end of a cell, which may lie below a log's domain."""
        is_inside = (values + self.offset > 0) | (self.scale != "log")
        edges = np.full(len(values), -np.inf)
        edges[is_inside] = self.latent(values[is_inside])
        return edges

    def _is_floored(self, values: Floats) -> Mask:
        return values <= (-np.inf if self.floor is None else self.floor)

    def _is_capped(self, values: Floats) -> Mask:
        return values >= (np.inf if self.ceiling is None else self.ceiling)


def candidate_recordings(curves: Trajectories, scale: str) -> list[ObservationModel]:
    """List the recordings worth fitting to one feature: one, unless `scale` is "auto"."""
    values = curves.values
    levels, counts = np.unique(values, return_counts=True)
    plain = ObservationModel(step=_rounding_step(levels, counts))
    if len(levels) > 1:
        floor, ceiling = (
            float(levels[end]) if counts[end] >= max(SMALLEST_GROUP, _PILE * len(values)) else None
            for end in (0, -1)
        )
        plain = replace(plain, floor=floor, ceiling=ceiling)
    is_next = np.diff(curves.subject_of_value) == 0
    repeats = np.count_nonzero(is_next & (np.diff(values) == 0)) / max(is_next.sum(), 1)

    def build(name: str) -> ObservationModel:
        if name == "ordinal":
            return _ordinal(curves.features[0], levels, counts)
        if name == "count":
            return ObservationModel("count")
        recording = _bounded(plain, values) if name == "bounded" else replace(plain, scale=name)
        if name == "log" and scale == "auto" and levels[0] == 0:
            typical = np.median(values) or np.median(values[values > 0])
            recording = replace(recording, offset=float(typical) / 10)
        recording = recording.standardised_on(values)
        widths = np.diff(recording.cells(np.quantile(values, [0.05, 0.5, 0.95])), axis=0)
        is_coarse = widths[np.isfinite(widths)].max(initial=0) > _COARSE_STEP
        is_rounded = plain.step > 0 and (is_coarse or repeats > _MANY_REPEATS)
        return replace(recording, is_rounded=bool(is_rounded))

    return [build(name) for name in (_possible(values, levels) if scale == "auto" else [scale])]


def discrete_features(curves: Trajectories) -> list[str]:
    """List the features that are grades or small counts, or that crowd at a limit."""
    names, feature = [], curves.feature_of_value
    for j, name in enumerate(curves.features):
        levels, counts = np.unique(values := curves.values[feature == j], return_counts=True)
        if len(levels) > 1 and len(values) > 10 * _MANY_LEVELS:
            is_count = not (levels % 1).any() and levels[0] >= 0 and np.median(values) < 10
            near_ends = np.abs(values[:, None] - levels[[0, -1]]) <= np.ptp(levels) / 50
            is_crowded = near_ends.mean(axis=0).min() > 5 * _PILE
            is_piled = counts[[0, -1]].max() > 10 * _PILE * len(values)
            names += [name] * bool(len(levels) <= _FEW_GRADES or is_count or is_crowded or is_piled)
    return names


def _possible(values: Floats, levels: Floats) -> list[str]:
    if len(levels) <= _FEW_LEVELS:
        return ["ordinal"]
    is_whole = levels[0] >= 0 and not (levels % 1).any()
    is_possible = {
        "raw": True,
        "log": levels[0] >= 0,
        "bounded": np.mean(values >= levels[-1] - np.ptp(levels) / 20) > 2 * _PILE,
        "ordinal": len(levels) <= _MANY_LEVELS,
        "count": is_whole and np.diff(levels).min() == 1 and np.quantile(values, 0.05) < 10,
    }
    return [name for name, can_be in is_possible.items() if can_be]


def _rounding_step(levels: Floats, counts: Ints) -> float:
    """Return the usual distance between common values, or 0 if most values are rare."""
    is_common = counts >= max(3, 0.005 * counts.sum())
    if is_common.sum() >= 4 and counts[is_common][1:-1].sum() >= counts[1:-1].sum() / 2:
        return float(np.median(np.diff(levels[is_common])))
    is_lattice = len(levels) <= _MANY_LEVELS or not (levels % 1).any()
    return float(np.diff(levels).min()) if is_lattice and len(levels) > 1 else 0.0


def _bounded(plain: ObservationModel, values: Floats) -> ObservationModel:
    """Put the limits just outside the values, and censor the few that are most extreme."""
    rank = min(max(SMALLEST_GROUP, len(values) // 500), (len(values) - 1) // 4)
    ends, limits = [], []
    for sign in (1, -1):
        ordered = np.sort(sign * values)
        end = (ordered[rank] + ordered[rank + 1]) / 2
        further = ordered[2 * rank :]
        further = further[further > end][:1] - end
        ends.append(float(sign * end))
        limits.append(float(sign * (end - max(plain.step / 2, *further, np.ptp(values) * 1e-9))))
    return replace(plain, scale="bounded", limits=tuple(limits), floor=ends[0], ceiling=ends[1])


def _ordinal(feature: str, levels: Floats, counts: Ints) -> ObservationModel:
    """Join each very rare grade to its nearest, and start from the thresholds of their shares."""
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{feature!r} has {len(levels):,} different values, which is too many for grades. "
            "Choose another scale."
        )
    is_kept = counts >= min(SMALLEST_GROUP, np.sort(counts)[-2:][0])
    recording = ObservationModel("ordinal", levels=tuple(levels[is_kept].tolist()))
    shares = np.bincount(recording.grades(levels), counts).cumsum() / counts.sum()
    return replace(recording, thresholds=tuple(ndtri(shares[:-1]).tolist()))
