"""The method's settings and their defaults, declared once. Importing this loads no compiler."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from psimf.core.arguments import Seed

EXACT_LINKAGES = ("energy", "ward", "single", "average", "weighted", "centroid", "median")
EXACT_CLUSTERINGS = (*EXACT_LINKAGES, "kmeans")
SAMPLED_CLUSTERINGS = ("complete", "pam")


@dataclass(frozen=True)
class SplitSettings:
    """How one split is made and tested; described in `selective_test`."""

    clustering: Any = "energy"
    covariance: str = "known"
    n_clusters: int = 2
    pair: Sequence[int] = (1, 2)
    inference: str = "auto"
    n_draws: int = 2000
    random_state: Seed = 0


@dataclass(frozen=True)
class TreeSettings(SplitSettings):
    """Adds when a split is split again; described in `PSIMF`."""

    max_depth: int = 1
    alpha: float = 0.05


def pick(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    """Those of `values` that are settings of this kind."""
    return {field.name: values[field.name] for field in fields(kind)}
