"""What a result was made from. It holds no path and no time."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from psimf import __version__
from psimf.core.errors import InputError
from psimf.report.labels import Facts

FORMAT_VERSION = 1
_PACKAGES = (
    "duckdb fastcluster isal matplotlib numba numpy pandas pyarrow scikit-learn scipy snakemake"
)


def require_current(outputs: Sequence[Facts], signatures: Sequence[str]) -> None:
    if any(output["signature"] not in signatures for output in outputs):
        raise InputError(
            "Table 1 was made with other settings, which Snakemake did not notice. "
            "Run again with --forcerun cohort."
        )


def provenance(settings: Facts, copy: Facts) -> dict[str, Any]:
    versions = {"psimf": __version__, "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "data": copy,
        "settings": settings,
        "versions": versions | {name: version(name) for name in _PACKAGES.split()},
    }
