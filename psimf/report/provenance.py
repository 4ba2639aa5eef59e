"""What a result was made from. It holds no path and no time."""

import platform
from importlib.metadata import version
from typing import Any

from psimf import __version__
from psimf.analysis.summaries.cohort import Dataset
from psimf.cohort.steps import Settings

FORMAT_VERSION = 1
_PACKAGES = (
    "duckdb fastcluster isal matplotlib numba numpy pandas pyarrow scikit-learn scipy snakemake "
    "statsmodels"
)


def provenance(settings: Settings, dataset: Dataset) -> dict[str, Any]:
    versions = {"psimf": __version__, "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "data": vars(dataset),
        "settings": settings,
        "versions": versions | {name: version(name) for name in _PACKAGES.split()},
    }
