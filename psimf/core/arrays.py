"""Array types, and the compiler decorator for the kernels that loop over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile with numba, cached on disk wherever a cache folder can be written."""
    from numba import njit  # slow to import, and users of the types alone do not need it

    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install and an unwritable home
        return cast(_Function, njit(**options)(function))


def vector_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be reordered, so that they run in SIMD lanes."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})
