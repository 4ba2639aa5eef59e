"""The test's false-positive rate on cohorts like this one that have no subtypes."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.core.doubles import takes_doubles
from psimf.core.errors import InputError, require_choice, require_integer
from psimf.core.parallel import parallel_map
from psimf.core.rates import Rate, rate_of
from psimf.core.seeds import Seed, resolve_seed
from psimf.curves.estimation import fit_population, plain_start
from psimf.curves.mixed_model import Population
from psimf.curves.trajectories import Trajectories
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
            fit_population(fitted, plain_start(fitted, sizes, is_log))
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
    method: Method,
    curves: Trajectories,
    population: Population,
    seed: int,
    runs: Ints,
) -> list[float]:
    design, pvalues = population.layout.design(curves), []
    for run in runs:
        cohort = population.sample(curves, design, np.random.default_rng([seed, run]))
        result = method.replicate(method.embed(cohort)[0])
        pvalues.append(result.pvalue if result else np.nan)
    return pvalues
