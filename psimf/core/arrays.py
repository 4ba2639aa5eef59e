"""Array types, and the compiler decorator for the kernels that loop over them."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_NUMBA_VARIABLES = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK", "OPT")
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile with numba, cached on disk wherever a cache folder can be written.

    In a loop, never put `%` or `//` by a variable under a condition. LLVM 22 vectorises that as
    one division, made only if the first lane's condition holds, and the other lanes read garbage.
    """
    from numba import njit  # slow to import, and users of the types alone do not need it

    options |= {"nogil": True, "error_model": "numpy"}
    # Numba names its cache files after the function, and numbers their versions without a lock:
    # two kinds of processor that compile at once can be handed each other's machine code.
    # It does not promise that naming, hence the upper bound in pyproject.toml. Should the naming
    # change, numba's own check of the processor and of the kernel's file is what remains.
    name = function.__qualname__
    function.__qualname__ = f"{name}-{_cache_tag(function.__module__)}"
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install and an unwritable home
        return cast(_Function, njit(**options)(function))
    finally:
        function.__qualname__ = name


def vector_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be reordered, so that they run in SIMD lanes."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


@cache
def _cache_tag(module_name: str) -> str:
    """Differs with the processor, and with what numba overlooks: the files of imported kernels."""
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    module = sys.modules[module_name]
    settings = {name: os.environ.get(f"NUMBA_{name}") for name in _NUMBA_VARIABLES}
    is_generic = settings["CPU_NAME"] == "generic"
    imported = {value.__module__ for value in vars(module).values() if hasattr(value, "py_func")}
    parts = (
        settings,
        None if is_generic else (get_host_cpu_name(), get_host_cpu_features().flatten()),
        [inspect.getsource(source) for source in (module, sys.modules[__name__])],
        [_cache_tag(other) for other in sorted(imported - {module_name})],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]
