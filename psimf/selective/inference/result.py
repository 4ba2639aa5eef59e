"""What a selective test returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from psimf.core.arrays import Floats, Ints
from psimf.core.formatting import format_p

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from psimf.curves.trajectories import Trajectories

_METHODS = {
    "exact": "exact, covariance taken as known",
    "sampler": "importance sampling, covariance taken as known",
    "finite_sample": "finite-sample test, covariance estimated",
}


@dataclass(frozen=True, eq=False, repr=False)
class SelectiveResult:
    """The test of equal means for one pair of clusters.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        Clusters are numbered from 1, largest first. 0 marks a row in no cluster.
    pair : tuple of int
        The two clusters tested.
    statistic : float
        The distance between their means.
    truncation : ndarray of shape (k, 2), or None for the sampler
        The intervals of that distance at which the clustering stays the same.
    n, n1, n2 : int
        The rows in all, and in each of the two clusters.
    pvalue, wald_pvalue : float
        The selective p-value, and the invalid one that ignores the clustering.
    log10_pvalue, log10_wald_pvalue : float
        Finite even where `pvalue` and `wald_pvalue` underflow to 0.
    method : {"exact", "sampler", "finite_sample"}
    standard_error, effective_sample_size : float or None
        The sampler's accuracy.
    warnings : tuple of str
        The caveats that were also raised as `PsimfWarning`.
    """

    labels: Ints
    pair: tuple[int, int]
    statistic: float
    truncation: Floats | None
    log10_pvalue: float
    log10_wald_pvalue: float
    clustering: str
    method: str
    standard_error: float | None = None
    effective_sample_size: float | None = None
    warnings: tuple[str, ...] = ()
    _points: Floats | None = field(default=None, kw_only=True)
    _trajectories: "Trajectories | None" = field(default=None, kw_only=True)

    @property
    def n(self) -> int:
        return len(self.labels)

    @property
    def n1(self) -> int:
        return int((self.labels == self.pair[0]).sum())

    @property
    def n2(self) -> int:
        return int((self.labels == self.pair[1]).sum())

    @property
    def pvalue(self) -> float:
        return 10**self.log10_pvalue

    @property
    def wald_pvalue(self) -> float:
        return 10**self.log10_wald_pvalue

    def to_dict(self) -> dict[str, Any]:
        """Give everything but the labels and the truncation set, as plain values."""
        names = (
            "n n1 n2 statistic pvalue log10_pvalue wald_pvalue log10_wald_pvalue pair clustering "
            "method standard_error effective_sample_size warnings"
        )
        return {name: getattr(self, name) for name in names.split()}

    def summary(self) -> str:
        """Give the result as the lines that `print` shows."""
        first, second = self.pair
        lines = [
            f"Selective test of cluster {first} against cluster {second} ({self.clustering})",
            f"  subjects      {self.n:,} ({self.n1:,} against {self.n2:,})",
            f"  distance      {self.statistic:.4g}",
            f"  selective p   {format_p(self.log10_pvalue)} ({_METHODS[self.method]})",
        ]
        if self.standard_error is not None:
            lines.append(
                f"  accuracy      standard error {self.standard_error:.2g}, "
                f"effective sample size {self.effective_sample_size:.0f}"
            )
        lines.append(
            f"  Wald p        {format_p(self.log10_wald_pvalue)} (ignores the clustering: invalid)"
        )
        return "\n".join(lines + [f"  warning       {text}" for text in self.warnings])

    __repr__ = summary

    # Matplotlib is imported only when a plot is asked for.

    def plot_curves(self) -> "Figure":
        """Draw each cluster's mean curve over a sample of its subjects' curves. Needs `PSIMF`."""
        from psimf.figures.paper_test import plot_curves

        return plot_curves(self._trajectories, self.labels)

    def plot_scatter(self) -> "Figure":
        """Draw the clustered rows, along and across the direction that separates the pair."""
        from psimf.figures.paper_test import plot_scatter

        assert self._points is not None
        return plot_scatter(self._points, self.labels, self.pair)

    def plot_truncation(self) -> "Figure":
        """Draw the truncation set and the statistic, whole and close up."""
        from psimf.figures.paper_test import plot_truncation

        return plot_truncation(self.truncation, self.statistic)
