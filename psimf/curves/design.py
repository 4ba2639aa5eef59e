"""Basis functions, and the subjects' values as sums against the splines of all features."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.errors import InputError, require_between, require_choice, require_integer
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.kernels import evaluate, summarise
from psimf.curves.observation_model import ObservationModel
from psimf.curves.trajectories import Trajectories

_CUBIC_WIDTH = 4
_VALUES_AT_ONCE = 500_000
_NUMBERS_PER_CHUNK, _VALUES_PER_CHUNK = 2**21, 2**19


def hermite(times: Floats, size: int, rho: float) -> Floats:
    """Equation `e30`: the eigenfunctions of the Gaussian kernel, of orders 0 to size - 1."""
    rows = np.empty((size, len(times)))
    rows[0] = ((1 + rho) / (1 - rho)) ** 0.25 * np.exp(-rho / (1 + rho) * times * times)
    # Hermite's recurrence, divided through by the norms so that no factorial overflows.
    for order in range(1, size):
        rows[order] = np.sqrt(2 / order) * times * rows[order - 1]
        if order > 1:
            rows[order] -= np.sqrt((order - 1) / order) * rows[order - 2]
    return rows.T


def bspline(times: Floats, size: int) -> Floats:
    """Equally spaced knots; cubic, or of degree size - 1 if that is less."""
    return sparse_bspline(times, size).toarray()


def sparse_bspline(times: Floats, size: int) -> Any:
    """As a CSR array, with degree + 1 adjacent entries in every row."""
    from scipy.interpolate import BSpline  # slow to import

    degree = min(3, size - 1)
    knots = np.pad(np.linspace(0, 1, size - degree + 1), degree, mode="edge")
    # Nothing is extrapolated; the option skips a range check that is slower than the splines.
    return BSpline.design_matrix(times, knots, degree, extrapolate=True)


def fourier(times: Floats, size: int) -> Floats:
    """1, then sine and cosine of each frequency."""
    order = np.arange(size)
    angles = 2 * np.pi * np.outer(times, (order + 1) // 2)
    return np.where(order % 2, np.sin(angles), np.cos(angles)) * np.where(order, np.sqrt(2), 1)


def legendre(times: Floats, size: int) -> Floats:
    """Orthonormal on [0, 1]."""
    norms = np.sqrt(2 * np.arange(size) + 1)
    return np.asarray(np.polynomial.legendre.legvander(2 * times - 1, size - 1) * norms, np.float64)


def evaluate_basis(basis: Any, times: Floats, size: int, rho: float) -> Floats:
    """`basis` is a name, or the user's own function of (times, size)."""
    require_integer("n_basis", size, 1)
    if callable(basis):
        return _evaluate_own(basis, times, size)
    require_between("rho", rho, 0, 1)
    named: dict[str, Callable[[Floats, int], Floats]] = {
        "hermite": partial(hermite, rho=rho),
        "bspline": bspline,
        "fourier": fourier,
        "legendre": legendre,
    }
    require_choice("basis", basis, named)
    return named[basis](times, size)


def _evaluate_own(basis: Callable[..., Any], times: Floats, size: int) -> Floats:
    contract = "basis(times, n_basis) must return finite numbers, of shape (len(times), n_basis)"
    try:
        matrix = np.asarray(basis(times.copy(), size), dtype=np.float64)
    except TypeError as error:
        raise InputError(f"The call failed ({error}): {contract}.") from error
    if matrix.shape != (len(times), size) or not np.isfinite(matrix).all():
        raise InputError(f"The basis has shape {matrix.shape} for {len(times)} times: {contract}.")
    return matrix


@dataclass(frozen=True, eq=False)
class Layout:
    """By feature: its number of splines, and how it is recorded."""

    sizes: Ints
    recordings: tuple[ObservationModel, ...]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(self.upgraded(state))

    @staticmethod
    def upgraded(state: dict[str, Any]) -> dict[str, Any]:
        """Convert the fields of version 0.1.0, which knew only raw and log values."""
        if "is_log" not in state:
            return state
        columns = [state[name] for name in ("is_log", "offset", "centre", "spread")]
        recordings = tuple(
            ObservationModel("log" if is_log else "raw", offset, centre=centre, spread=spread)
            for is_log, offset, centre, spread in np.transpose(columns).tolist()
        )
        return {"sizes": state["sizes"], "recordings": recordings}

    @property
    def feature_of_spline(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def by_feature(
        self, convert: Callable[[ObservationModel, Floats], Any], values: Floats, feature: Ints
    ) -> np.ndarray:
        """Convert each value by its own feature's recording. The last axis follows the values."""
        if len(self.recordings) == 1:
            return np.asarray(convert(self.recordings[0], values))
        rows = [np.flatnonzero(feature == j) for j in range(len(self.recordings))]
        parts = [convert(r, values[own]) for r, own in zip(self.recordings, rows, strict=True)]
        joined = np.concatenate(parts, axis=-1)
        joined[..., np.concatenate(rows)] = joined.copy()
        return joined

    def design(self, curves: Trajectories) -> "Design":
        times, feature = curves.times, curves.feature_of_value
        first, splines = np.zeros(len(times), np.int64), np.zeros((len(times), _CUBIC_WIDTH))
        for number, (size, end) in enumerate(zip(self.sizes, self.sizes.cumsum(), strict=True)):
            own = np.flatnonzero(feature == number)
            for start in range(0, len(own), _VALUES_AT_ONCE):
                rows = own[start : start + _VALUES_AT_ONCE]
                basis, width = sparse_bspline(times[rows], size), min(size, _CUBIC_WIDTH)
                first[rows] = end - size + basis.indices[::width]
                splines[rows, :width] = basis.data.reshape(-1, width)
        return Design(curves.subject_of_value, len(curves), first, splines, int(self.sizes.sum()))


@dataclass(frozen=True, eq=False)
class Design:
    """The splines at each value's time: `splines[i]` from column `first[i]` on, and else 0."""

    subject: Ints
    n_subjects: int
    first: Ints
    splines: Floats
    size: int

    def take(self, chosen: np.ndarray) -> "Design":
        """Keep these values, and all subjects."""
        subject, first, splines = self.subject[chosen], self.first[chosen], self.splines[chosen]
        return Design(subject, self.n_subjects, first, splines, self.size)

    def evaluate(self, coefficients: Floats) -> Floats:
        """Return the curves at the values' times, from one row of coefficients or one each."""
        rows = np.array(np.broadcast_to(coefficients, (self.n_subjects, self.size)), order="C")
        return evaluate(self.subject, self.first, self.splines, rows)

    def summarise(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each subject's B'B, as its upper diagonals, and B'y."""
        return summarise(self.subject, self.n_subjects, self.first, self.splines, values, self.size)


@dataclass(frozen=True, eq=False)
class Observations:
    """Exact values enter by their sums alone, and inexact ones one by one.

    `bands` and `projections` are each subject's B'B and B'y. `squares` and `counts` are by feature.
    """

    design: Design
    feature: Ints
    values: Floats
    is_exact: Mask
    covariates: Floats
    bands: Floats
    projections: Floats
    squares: Floats
    counts: Ints
    inexact: Design

    @classmethod
    def of(
        cls, curves: Trajectories, layout: Layout, covariates: Sequence[Covariate] = ()
    ) -> "Observations":
        feature, values = curves.feature_of_value, curves.values
        is_exact = layout.by_feature(ObservationModel.is_exact, values, feature)
        latent = layout.by_feature(ObservationModel.latent, values[is_exact], feature[is_exact])
        design, matrix = layout.design(curves), covariate_matrix(covariates, curves)
        return cls._summed(design, feature, values, is_exact, matrix, latent, len(layout.sizes))

    def with_latent(self, latent: Floats) -> "Observations":
        """Return the same visits, as if all these latent values had been seen."""
        is_exact, features = np.ones(len(latent), bool), len(self.counts)
        return self._summed(
            self.design, self.feature, latent, is_exact, self.covariates, latent, features
        )

    @classmethod
    def _summed(
        cls,
        design: Design,
        feature: Ints,
        values: Floats,
        is_exact: Mask,
        covariates: Floats,
        latent: Floats,
        features: int,
    ) -> "Observations":
        sums = (design if is_exact.all() else design.take(is_exact)).summarise(latent)
        squares = np.bincount(feature[is_exact], latent**2, features).astype(float)
        counts = np.bincount(feature[is_exact], minlength=features)
        inexact = design.take(~is_exact)
        return cls(design, feature, values, is_exact, covariates, *sums, squares, counts, inexact)

    @property
    def inexact_feature(self) -> Ints:
        return self.feature[~self.is_exact]

    def cells(self, layout: Layout) -> Floats:
        """Return the cells of the inexact values, as two rows."""
        return layout.by_feature(
            ObservationModel.cells, self.values[~self.is_exact], self.inexact_feature
        )


def in_chunks(
    curves: Trajectories, layout: Layout, covariates: Sequence[Covariate] = ()
) -> Iterator[Observations]:
    """Yield the subjects in order, so few at a time that their posteriors fit in memory."""
    chunks = -(-len(curves) * int(layout.sizes.sum()) ** 2 // _NUMBERS_PER_CHUNK)
    chunks = min(max(chunks, len(curves.values) // _VALUES_PER_CHUNK), len(curves))
    for rows in np.array_split(np.arange(len(curves)), chunks):
        yield Observations.of(curves.take(rows) if chunks > 1 else curves, layout, covariates)
