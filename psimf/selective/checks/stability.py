"""The whole test, repeated on subsamples of the patients."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints
from psimf.core.doubles import takes_doubles
from psimf.core.errors import require_between, require_integer
from psimf.core.formatting import format_p
from psimf.core.parallel import parallel_map
from psimf.core.seeds import Seed, resolve_seed
from psimf.selective.checks.diagnostics import patient_codes
from psimf.selective.method import Method, analysis_of


@dataclass(frozen=True, eq=False)
class Stability:
    """What `stability` returns.

    Attributes
    ----------
    log10_pvalues : ndarray
        One per subsample. A subsample that cannot be tested counts as p = 1.
    agreement : ndarray
        The adjusted Rand index of each tested subsample's clusters with the full sample's.
    """

    log10_pvalues: Floats
    agreement: Floats

    @property
    def pvalues(self) -> Floats:
        return 10**self.log10_pvalues

    @property
    def log10_pvalue(self) -> float:
        """Twice the median, which is valid however the p-values depend on each other (Rueger)."""
        return min(self._log10_quantile(0.5) + math.log10(2), 0.0)

    @property
    def pvalue(self) -> float:
        return 10**self.log10_pvalue

    def _log10_quantile(self, share: float) -> float:
        """Of `np.quantile(pvalues, share)`, also where the p-values underflow."""
        ordered, place = np.sort(self.log10_pvalues), share * (len(self.log10_pvalues) - 1)
        low, high = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
        if low == high:
            return high
        return high + math.log10(place % 1 + (1 - place % 1) * 10 ** (low - high))

    def to_dict(self) -> dict[str, Any]:
        shares = {"p_5th_percentile": 0.05, "p_median": 0.5, "p_95th_percentile": 0.95}
        logs = {name: self._log10_quantile(share) for name, share in shares.items()}
        return {
            "subsamples": len(self.pvalues),
            "untestable": len(self.pvalues) - len(self.agreement),
            "p_aggregate": self.pvalue,
            "log10_p_aggregate": self.log10_pvalue,
            **{name: 10**value for name, value in logs.items()},
            **{f"log10_{name}": value for name, value in logs.items()},
            "median_agreement": float(np.median(self.agreement)) if len(self.agreement) else None,
        }

    def __str__(self) -> str:
        low, high = self._log10_quantile(0.05), self._log10_quantile(0.95)
        tested = len(self.agreement)
        agreement = f"{np.median(self.agreement):.2f}" if tested else "unknown"
        return (
            f"Stability over {len(self.pvalues)} subsamples ({tested} could be tested)\n"
            f"  aggregate p   {format_p(self.log10_pvalue)} (twice the median)\n"
            f"  spread        90% of p-values from {format_p(low)} to {format_p(high)}\n"
            f"  agreement     {agreement} (median adjusted Rand index; 1 is the same split)"
        )


@takes_doubles
def stability(
    model: Any,
    patients: ArrayLike | None = None,
    *,
    n_subsamples: int = 100,
    fraction: float = 0.8,
    random_state: Seed = 0,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> Stability:
    """Whiten, cluster and test again on random shares of the patients of a fitted `PSIMF`.

    `patients` names the patient behind each of `subjects_`; a patient's subjects stay together.

    Examples
    --------
    >>> print(psimf.stability(model, n_subsamples=20))
    Stability over 20 subsamples (20 could be tested)
      aggregate p   1.0000 (twice the median)
      spread        90% of p-values from 0.1520 to 0.9528
      agreement     0.03 (median adjusted Rand index; 1 is the same split)
    """
    analysis = analysis_of(model)
    require_integer("n_subsamples", n_subsamples, 1)
    require_between("fraction", fraction, 0, 1)
    codes = patient_codes(patients, len(analysis.curves))
    count, rng = codes.max() + 1, np.random.default_rng(resolve_seed(random_state))
    subsamples = [
        np.flatnonzero(rng.permutation(count)[codes] < round(fraction * count))
        for _ in range(n_subsamples)
    ]
    retest = partial(_retest, analysis.method, analysis.coefficients)
    runs = parallel_map(retest, subsamples, n_jobs, "Subsamples" if progress else None)
    from sklearn.metrics import adjusted_rand_score  # slow, so the other processes do without it

    original = analysis.result.labels
    agreements = [
        adjusted_rand_score(original[rows], labels)
        for rows, (_, labels) in zip(subsamples, runs, strict=True)
        if labels is not None
    ]
    return Stability(np.array([log10_pvalue for log10_pvalue, _ in runs]), np.array(agreements))


def _retest(method: Method, coefficients: Floats, rows: Ints) -> tuple[float, Ints | None]:
    result = method.replicate(coefficients[rows])
    return (result.log10_pvalue, result.labels) if result else (0.0, None)
