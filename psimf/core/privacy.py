"""The one limit on what a shareable output may say about few people."""

import numpy as np
from numpy.typing import ArrayLike

SMALLEST_GROUP = 5
MASKED = f"<{SMALLEST_GROUP}"


def masked_count(count: int) -> int | str:
    return MASKED if 0 < count < SMALLEST_GROUP else int(count)


def reveals_small_group(clusters: ArrayLike, stages: ArrayLike) -> bool:
    """Whether a cluster, a stage, or the difference between the two has too few members.

    Descriptions of the stages are published too, and could be subtracted from a cluster's.
    """
    in_cluster, in_stage = (np.unique(x)[:, None] == np.asarray(x) for x in (clusters, stages))
    differences = (in_cluster[:, None] != in_stage).sum(axis=2).ravel()
    sizes = np.concatenate([in_cluster.sum(axis=1), in_stage.sum(axis=1), differences])
    return bool(((sizes > 0) & (sizes < SMALLEST_GROUP)).any())
