"""Post-clustering selective inference for longitudinal data (Zhu, Gai and Zhang).

The names in ``__all__`` here and in ``psimf.simulation`` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psimf.errors import InputError, PsimfWarning

if TYPE_CHECKING:
    from psimf.checks.calibration import calibrate
    from psimf.checks.description import describe_clusters
    from psimf.checks.diagnostics import diagnose
    from psimf.checks.sensitivity import sensitivity
    from psimf.checks.stability import stability
    from psimf.estimator import PSIMF
    from psimf.inference.recursive import recursive_test
    from psimf.inference.result import SelectiveResult
    from psimf.inference.selective import selective_test

__version__ = "0.1.0"

__all__ = [
    "PSIMF",
    "InputError",
    "PsimfWarning",
    "SelectiveResult",
    "calibrate",
    "describe_clusters",
    "diagnose",
    "recursive_test",
    "selective_test",
    "sensitivity",
    "stability",
]

# Loaded on first use: most workflow jobs need neither numba nor scikit-learn.
_HOMES = {
    "PSIMF": "estimator",
    "SelectiveResult": "inference.result",
    "calibrate": "checks.calibration",
    "describe_clusters": "checks.description",
    "diagnose": "checks.diagnostics",
    "recursive_test": "inference.recursive",
    "selective_test": "inference.selective",
    "sensitivity": "checks.sensitivity",
    "stability": "checks.stability",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'psimf' has no attribute {name!r}")
    return getattr(import_module(f"psimf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
