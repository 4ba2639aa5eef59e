"""How the values of a feature record its latent curve."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from psimf.core.arrays import Floats, Mask
from psimf.core.errors import InputError


@dataclass(frozen=True)
class Recording:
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

    def standardised_on(self, values: Floats) -> "Recording":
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
