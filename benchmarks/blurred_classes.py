"""Two real classes, 6 SD or more apart in their latent curves, whose gap the noise can fill."""

import numpy as np

from psimf.core.arrays import Floats
from psimf.simulation.cohorts import Cohort, Draw, graded

KINDS = ("continuous", "skewed", "heavy-tailed", "rounded", "counts", "grades", "yes or no")


def blurred_classes(kind: str, visits: int) -> Cohort:
    """The shares, the separation, the noise and the shape of the difference are drawn at random."""

    def values(d: Draw) -> Floats:
        rng = d.rng
        d = d.regularly(visits) if visits > 1 and rng.random() < 0.5 else d.visit(visits, visits)
        latent = d.split(rng.uniform(0.08, 0.5)) + d.normal(0, rng.choice([1 / 6, 1 / 6, 0.1, 0]))
        shape = np.ones_like(d.t) if rng.random() < 0.6 else 3**0.5 * d.t
        # The classes lie 1 to 4 noise SDs apart in a subject's mean.
        curves, noise = latent * shape * rng.uniform(1, 4) / visits**0.5, d.noise(1)
        return {
            "continuous": lambda: curves + noise,
            "skewed": lambda: np.exp(0.4 * (curves + noise)),
            "heavy-tailed": lambda: curves + rng.standard_t(5, noise.shape) * 0.6**0.5,
            "rounded": lambda: np.round(10 + curves + noise),
            "counts": lambda: d.counts(np.log(4) + curves / 2.5),
            "grades": lambda: graded(curves + noise, -1, 0, 1, 2),
            "yes or no": lambda: graded(curves + noise, 0.5),
        }[kind]()

    return Cohort(values, 2)
