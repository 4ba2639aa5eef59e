"""The paper's recursive splitting (section 5): test again inside each significant split."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints
from psimf.core.doubles import takes_doubles
from psimf.core.errors import InputError, UntestableError, require_between, require_integer
from psimf.core.formatting import format_p
from psimf.selective.inference.arguments import as_matrix
from psimf.selective.inference.result import SelectiveResult
from psimf.selective.inference.selective import selective_test
from psimf.selective.settings import TreeSettings
from psimf.selective.whitening import whiten


@dataclass(frozen=True, eq=False, repr=False)
class SplitTree:
    """A group of rows, the test of its split, and its two halves if that was significant.

    Attributes
    ----------
    name : str
        "all" at the root, then the path of cluster numbers, such as "1.2".
    rows : ndarray
        The group's positions in the whole data.
    result : SelectiveResult or None
    status : str
        "ok" if the group was tested, else why not, such as "max_depth" or "too_few".
    children : tuple of SplitTree
    """

    name: str
    rows: Ints
    result: SelectiveResult | None
    status: str
    children: tuple["SplitTree", ...] = ()

    def walk(self) -> Iterator["SplitTree"]:
        """Yield this group, then all below it."""
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def labels(self) -> Ints:
        """For each of `rows`, the number of the unsplit group that holds it, from 1."""
        labels = np.empty(len(self.rows), np.int64)
        leaves = (group for group in self.walk() if not group.children)
        for number, leaf in enumerate(leaves, start=1):
            labels[np.searchsorted(self.rows, leaf.rows)] = number
        return labels

    def to_records(self) -> list[dict[str, Any]]:
        return [
            {"group": group.name, "n": len(group.rows), "status": group.status}
            | {
                name: getattr(group.result, name, None)
                for name in ("n1", "n2", "pvalue", "log10_pvalue")
            }
            | {"split": bool(group.children)}
            for group in self.walk()
        ]

    def __repr__(self) -> str:
        outcome = f"not tested ({self.status})"
        if self.result:
            outcome = f"p = {format_p(self.result.log10_pvalue)}"
        below = [f"  {line}" for child in self.children for line in repr(child).splitlines()]
        return "\n".join([f"{self.name}: {len(self.rows):,} subjects, {outcome}", *below])


def whitened_test(X: Floats, **options: Any) -> SelectiveResult:
    """Steps II to IV of the paper's algorithm: whiten, cluster and test."""
    is_estimated = options.get("covariance") == "estimated"
    return selective_test(X if is_estimated else whiten(X), **options)


@takes_doubles
def recursive_test(
    X: ArrayLike, *, max_depth: int = 3, alpha: float = TreeSettings.alpha, **options: Any
) -> SplitTree:
    """Split X in two, and each half again while the selective p-value is at most `alpha`.

    Each group is whitened afresh. `options` are those of `selective_test`, except `sigma`.
    A p-value below the root allows for its own split only, not for the splits above it.

    Examples
    --------
    >>> X = np.random.default_rng(0).standard_normal((200, 2))
    >>> X[:80, 0] += 12
    >>> psimf.recursive_test(X, max_depth=2)
    all: 200 subjects, p = 2.4e-22
      1: 119 subjects, p = 0.3366
      2: 81 subjects, p = 0.4343
    """
    X = as_matrix(X)
    require_integer("max_depth", max_depth, 1)
    require_between("alpha", alpha, 0, 1)
    if "sigma" in options:
        raise InputError("recursive_test whitens each group itself; leave sigma out.")

    def grow(name: str, rows: Ints, depth: int) -> SplitTree:
        if depth == max_depth:
            return SplitTree(name, rows, None, "max_depth")
        try:
            result = whitened_test(X[rows], **options)
        except UntestableError as error:
            if depth == 0:
                raise
            return SplitTree(name, rows, None, error.status)
        is_binary = result.n1 + result.n2 == result.n
        if not is_binary and max_depth > 1:
            raise InputError("Recursive splitting needs two clusters; set max_depth to 1.")
        if not is_binary or result.pvalue > alpha:
            return SplitTree(name, rows, result, "ok")
        prefix = f"{name}." if depth else ""
        halves = (grow(f"{prefix}{k}", rows[result.labels == k], depth + 1) for k in (1, 2))
        return SplitTree(name, rows, result, "ok", tuple(halves))

    return grow("all", np.arange(len(X)), 0)
