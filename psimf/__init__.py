"""Are the subtypes in longitudinal data real?

``PSIMF`` is the test of Zhu, Gai and Zhang, and ``Subtypes`` is our own verdict.
``LatentClasses`` fits the usual group-based and growth mixture models.
The names in ``__all__`` here and in ``psimf.simulation`` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError, PsimfWarning
from psimf.core.moved import keep_old_names

if TYPE_CHECKING:
    from psimf.classes.estimator import LatentClasses
    from psimf.selective.checks.calibration import calibrate
    from psimf.selective.checks.description import describe_clusters
    from psimf.selective.checks.diagnostics import diagnose
    from psimf.selective.checks.sensitivity import sensitivity
    from psimf.selective.checks.stability import stability
    from psimf.selective.estimator import PSIMF
    from psimf.selective.inference.recursive import recursive_test
    from psimf.selective.inference.result import SelectiveResult
    from psimf.selective.inference.selective import selective_test
    from psimf.verdict.estimator import Subtypes

__version__ = "0.2.0"

__all__ = [
    "PSIMF",
    "InputError",
    "LatentClasses",
    "PsimfWarning",
    "SelectiveResult",
    "Subtypes",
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
    "LatentClasses": "classes.estimator",
    "PSIMF": "selective.estimator",
    "SelectiveResult": "selective.inference.result",
    "Subtypes": "verdict.estimator",
    "calibrate": "selective.checks.calibration",
    "describe_clusters": "selective.checks.description",
    "diagnose": "selective.checks.diagnostics",
    "recursive_test": "selective.inference.recursive",
    "selective_test": "selective.inference.selective",
    "sensitivity": "selective.checks.sensitivity",
    "stability": "selective.checks.stability",
}

keep_old_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'psimf' has no attribute {name!r}")
    return getattr(import_module(f"psimf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
