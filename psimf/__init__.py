"""Are the subtypes in longitudinal data real?

``analyse`` answers that for one table, with a page and files. Its parts can be used alone:
``PSIMF`` is the test of Zhu, Gai and Zhang, and ``Subtypes`` is our own verdict.
``LatentClasses`` fits the usual group-based and growth mixture models.
The names in ``__all__`` here and in ``psimf.simulation`` are the public interface.
"""

# ruff: noqa: F401
from importlib import import_module
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError, PsimfWarning
from psimf.core.moved import keep_old_names

if TYPE_CHECKING:
    from psimf.classes.estimator import LatentClasses
    from psimf.one_table.results import analyse
    from psimf.selective.checks.diagnostics import describe_clusters, diagnose
    from psimf.selective.checks.repeats import calibrate, stability
    from psimf.selective.checks.sensitivity import sensitivity
    from psimf.selective.estimator import PSIMF
    from psimf.selective.inference.result import SelectiveResult
    from psimf.selective.inference.selective import recursive_test, selective_test
    from psimf.verdict.estimator import Subtypes

__version__ = "0.3.0"

# Loaded on first use: most workflow jobs need neither numba nor scikit-learn.
_HOMES = {
    "LatentClasses": "classes.estimator",
    "PSIMF": "selective.estimator",
    "SelectiveResult": "selective.inference.result",
    "Subtypes": "verdict.estimator",
    "analyse": "one_table.results",
    "calibrate": "selective.checks.repeats",
    "describe_clusters": "selective.checks.diagnostics",
    "diagnose": "selective.checks.diagnostics",
    "recursive_test": "selective.inference.selective",
    "selective_test": "selective.inference.selective",
    "sensitivity": "selective.checks.sensitivity",
    "stability": "selective.checks.repeats",
}
__all__ = ["InputError", "PsimfWarning", *_HOMES]

keep_old_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'psimf' has no attribute {name!r}")
    return getattr(import_module(f"psimf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
