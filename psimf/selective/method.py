"""The paper's Algorithm 1 as plain data: its settings, and one run of it.

`PSIMF`, the workflow, the checks and the simulations all run the method through these classes.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from psimf.core.arrays import Floats
from psimf.core.errors import InputError, PsimfWarning, UntestableError
from psimf.curves.design import evaluate_basis
from psimf.curves.trajectories import Trajectories
from psimf.selective.embedding import embed
from psimf.selective.inference.result import SelectiveResult
from psimf.selective.inference.selective import SplitTree, recursive_test
from psimf.selective.settings import TreeSettings, pick


@dataclass(frozen=True)
class Method(TreeSettings):
    """The settings that `PSIMF` describes, and the steps that they govern."""

    basis: Any = "hermite"
    n_basis: int = 3
    rho: float = 0.999
    ridge: float | str = 1e-7
    log: bool = False

    def embed(self, curves: Trajectories) -> tuple[Floats, Floats]:
        """Step I: the coefficients, and each feature's ridge penalty."""
        if self.log:
            if count := np.count_nonzero(curves.values <= 0):
                raise InputError(f"{count:,} values are 0 or less and have no log; turn log off.")
            curves = replace(curves, values=np.log(curves.values))
        design = evaluate_basis(self.basis, curves.times, self.n_basis, self.rho)
        return embed(curves, design, self.ridge)

    def test(
        self, coefficients: Floats, n_jobs: int | None = 1, progress: bool = False
    ) -> SplitTree:
        """Steps II to IV."""
        settings = pick(TreeSettings, vars(self))
        return recursive_test(coefficients, n_jobs=n_jobs, progress=progress, **settings)

    def replicate(self, coefficients: Floats) -> SelectiveResult | None:
        """The first split alone, for one of many runs: no warnings, and None if untestable."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PsimfWarning)
            try:
                return replace(self, max_depth=1).test(coefficients).result
            except UntestableError:
                return None


@dataclass(frozen=True, eq=False)
class Analysis:
    """One run of the method, with all that the checks need to repeat it."""

    method: Method
    curves: Trajectories
    coefficients: Floats
    tree: SplitTree

    @property
    def result(self) -> SelectiveResult:
        assert self.tree.result is not None  # an untestable root raises instead
        return replace(self.tree.result, _trajectories=self.curves)


def analyse(
    method: Method, curves: Trajectories, coefficients: Floats, n_jobs: int | None, progress: bool
) -> Analysis:
    feature_of_value = curves.feature_of_value
    for number, feature in enumerate(curves.features):
        # Its coefficients would still vary, with the visit times alone, and be clustered.
        if len(curves) > 1 and not np.ptp(curves.values[feature_of_value == number]):
            raise UntestableError(f"The feature {feature!r} is constant; remove it.", "singular")
    return Analysis(method, curves, coefficients, method.test(coefficients, n_jobs, progress))


def analysis_of(model: Any) -> Analysis:
    """The run behind a fitted `PSIMF`."""
    analysis = getattr(model, "_analysis", model)
    if not isinstance(analysis, Analysis):
        raise InputError("Give a fitted model, as from PSIMF().fit(frame).")
    return analysis
