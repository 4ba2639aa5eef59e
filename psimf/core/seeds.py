"""`random_state`, in every form that scikit-learn and NumPy users give it."""

from numbers import Integral

import numpy as np

from psimf.core.errors import InputError

Seed = int | np.random.RandomState | np.random.Generator | None


def resolve_seed(random_state: Seed) -> int:
    """A whole number, so that repeats and other processes agree. A generator is drawn from once."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**32))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**32, dtype=np.int64))
    if isinstance(random_state, bool) or not isinstance(random_state, Integral) or random_state < 0:
        raise InputError(
            f"random_state is {random_state!r}; give a whole number of at least 0, "
            "a NumPy RandomState or Generator, or None."
        )
    return int(random_state)
