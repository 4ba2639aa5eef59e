"""The verdict's answer, as plain data. This module is quick to import."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Finding:
    """The answer. Numbers are None where they do not apply; docs/subtypes.md defines them."""

    n: int
    n_patients: int
    verdict: str = "too_few"
    sizes: list[int] = field(default_factory=list)
    p_gaussian: float | None = None
    p_log_concave: float | None = None
    p_unimodal: float | None = None
    separation: float | None = None
    depth: float | None = None
    depth_bound: float | None = None
    bend_depth: float | None = None
    entropy: float | None = None
    mean_probabilities: list[float] = field(default_factory=list)
    is_bent: bool = False
    is_capped: bool = False
    is_coarse: bool = False
    is_scaled_within: bool = False
    adjusted_for: list[str] = field(default_factory=list)
    n_wild: int | str = 0  # masked in a saved model
    cautions: list[str] = field(default_factory=list)
    alpha: float = 0.05
    noise_share: float | None = None
    n_overlaps: int | None = None
    other_counts: list[int] = field(default_factory=list)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Finding(**state)))  # older pickles have fewer fields
