"""The random processes of the paper's simulation studies.

Each sampler takes `times` of shape (subjects, visits) and returns values of the same shape.
"""

from psimf.simulation.processes import (
    exponential_brownian_motion,
    gaussian_kernel,
    gaussian_process,
    local_periodic_kernel,
    ornstein_uhlenbeck,
    periodic_kernel,
    rational_quadratic_kernel,
    wiener_process,
)

__all__ = [
    "exponential_brownian_motion",
    "gaussian_kernel",
    "gaussian_process",
    "local_periodic_kernel",
    "ornstein_uhlenbeck",
    "periodic_kernel",
    "rational_quadratic_kernel",
    "wiener_process",
]
