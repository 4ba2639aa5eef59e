"""The one shape that every clustering takes: a function from data to a `Partition`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Shift:
    """The map F of the paper's section 3.4: two clusters move along their mean difference.

    At distance `statistic + delta` between their means, row i lies at
    `X[i] + delta * rates[i] * direction`.
    """

    first: Mask
    second: Mask
    direction: Floats
    statistic: float

    @property
    def rates(self) -> Floats:
        n1, n2 = self.first.sum(), self.second.sum()
        return (n2 * self.first - n1 * self.second) / (n1 + n2)

    @property
    def contrast_norm(self) -> float:
        return float(np.sqrt(1 / self.first.sum() + 1 / self.second.sum()))

    def apply(self, X: Floats, distance: float) -> Floats:
        return X + np.outer((distance - self.statistic) * self.rates, self.direction)

    def is_kept_by(self, labels: Ints) -> bool:
        """Whether both clusters reappear among `labels`, under any names."""
        for members in (self.first, self.second):
            label = labels[members.argmax()]
            if label < 0 or not np.array_equal(labels == label, members):
                return False
        return True


@dataclass(frozen=True)
class Partition:
    """A clustering of one data set.

    labels: one integer per row; negative for a row in no cluster.
    excluded: gives the (k, 2) intervals of `delta` at which the clustering changes. They may
        overlap. None if they are not known exactly.
    history: any further outcome that `excluded` holds fixed, besides the two clusters.
    """

    labels: Ints
    excluded: Callable[[Shift], Floats] | None = None
    history: Ints | None = None


Clusterer = Callable[[Floats], Partition]


def row_order(X: Floats) -> Ints:
    """`np.lexsort(X.T)`, which needs only the last column if that has no ties."""
    order = X[:, -1].argsort()
    last = X[order, -1]
    return order if (last[1:] != last[:-1]).all() else np.lexsort(X.T)
