"""The whole test repeated: on subsamples, and on simulated cohorts with no subtypes."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arguments import Seed, resolve_seed, takes_doubles
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError, require_between, require_choice, require_integer
from psimf.core.formatting import format_p
from psimf.core.parallel import parallel_map
from psimf.core.rates import Rate, rate_of
from psimf.curves.estimation import fit_mixed_model, plain_start
from psimf.curves.mixed_model import MixedModel
from psimf.curves.trajectories import Trajectories
from psimf.selective.checks.diagnostics import patient_codes
from psimf.selective.method import Method, analysis_of

_RUNS_PER_TASK = 10
# Far more than the embedding has: sparse visits turn what its basis misses into false clusters.
_MOST_SPLINES = 12
_MOST_FITTED_SUBJECTS = 3000


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` returns.

    Attributes
    ----------
    pvalues : ndarray
        One per simulated cohort. One that cannot be tested counts as p = 1.
    scale : {"raw", "log"}
        Where the population is Gaussian.
    alpha : float
    untestable : int
    """

    pvalues: Floats
    scale: str
    alpha: float
    untestable: int

    @property
    def rate(self) -> Rate:
        """The false-positive rate at `alpha`: its value, and its exact 95% interval."""
        return rate_of(self.pvalues <= self.alpha)

    @property
    def warning(self) -> str | None:
        """Set when the whole interval lies above `alpha`."""
        if self.rate.lower <= self.alpha:
            return None
        return (
            f"On similar data with no subtypes, the test rejected {self.rate.value:.1%} of the "
            f"time instead of {100 * self.alpha:g}%: a small p-value here is weak evidence."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "runs": len(self.pvalues),
            "untestable": self.untestable,
            "scale": self.scale,
            "alpha": self.alpha,
            "false_positive_rate": self.rate.value,
            "lower": self.rate.lower,
            "upper": self.rate.upper,
            "warning": self.warning,
        }

    def __str__(self) -> str:
        rate, lower, upper = self.rate
        return (
            f"Calibration on {len(self.pvalues)} cohorts with no subtypes ({self.scale} scale)\n"
            f"  rejected      {rate:.1%} (95% interval {lower:.1%} to {upper:.1%}) "
            f"at level {self.alpha:g}"
        ) + (f"\n  warning       {self.warning}" if self.warning else "")


@takes_doubles
def calibrate(
    model: Any,
    *,
    n_runs: int = 200,
    scale: str = "auto",
    random_state: Seed = 0,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> Calibration:
    """Run the whole test on simulated cohorts with the visit times of a fitted `PSIMF`.

    They come from one population, Gaussian on the "raw" or the "log" `scale`, whose mean,
    covariance and noise are fitted by pooling all subjects. "auto" takes the likelier scale.

    Examples
    --------
    >>> print(psimf.calibrate(model, n_runs=40))
    Calibration on 40 cohorts with no subtypes (raw scale)
      rejected      5.0% (95% interval 0.6% to 16.9%) at level 0.05
    """
    analysis = analysis_of(model)
    method, curves = analysis.method, analysis.curves
    require_integer("n_runs", n_runs, 1)
    fitted = curves.take(np.arange(0, len(curves), -(-len(curves) // _MOST_FITTED_SUBJECTS)))
    sizes = [min(_MOST_SPLINES, len(np.unique(curves.times)))] * len(curves.features)
    population = max(
        (
            fit_mixed_model(fitted, plain_start(fitted, sizes, is_log))
            for is_log in _scales(scale, method, curves)
        ),
        key=lambda candidate: candidate.log_likelihood,
    )
    simulate = partial(_null_pvalues, method, curves, population, resolve_seed(random_state))
    tasks = np.array_split(np.arange(n_runs), -(-n_runs // _RUNS_PER_TASK))
    pvalues = np.concatenate(
        parallel_map(simulate, tasks, n_jobs, "Null runs" if progress else None)
    )
    untestable = int(np.isnan(pvalues).sum())
    scale = population.layout.recordings[0].scale
    return Calibration(np.nan_to_num(pvalues, nan=1.0), scale, method.alpha, untestable)


def _scales(scale: str, method: Method, curves: Trajectories) -> list[bool]:
    """Whether to take logs, for each scale that is worth fitting."""
    require_choice("scale", scale, ("auto", "raw", "log"))
    is_positive = bool((curves.values > 0).all())
    if scale == "log" and not is_positive:
        raise InputError("Some values are 0 or less and have no log; use scale='raw'.")
    if scale == "raw" and method.log:
        raise InputError("Raw Gaussian values can be negative and have no log; use scale='log'.")
    if scale == "log" or method.log:
        return [True]
    return [False, True] if scale == "auto" and is_positive else [False]


def _null_pvalues(
    method: Method, curves: Trajectories, population: MixedModel, seed: int, runs: Ints
) -> list[float]:
    design, pvalues = population.layout.design(curves), []
    for run in runs:
        cohort = population.sample(curves, design, np.random.default_rng([seed, run]))
        result = method.replicate(method.embed(cohort)[0])
        pvalues.append(result.pvalue if result else np.nan)
    return pvalues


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
