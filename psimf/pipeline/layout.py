"""Where results go. Every source has the same layout; MIMIC-IV's is at the top."""

from collections.abc import Iterable
from pathlib import Path

# Patterns for the rules. The wildcard is empty for MIMIC-IV, and "/eicu" for eICU.
RESULTS = "results{source}"
RESTRICTED = "results/restricted{source}"
ANALYSIS = RESTRICTED + "/analyses/{analysis}"
MAIN = RESTRICTED + "/analyses/main"
DATASET_FACTS = RESTRICTED + "/copy.json"
SHORT_EXTRACTS = RESTRICTED + "/extract/short"
LOGS = RESULTS + "/logs"

SIGNATURES = "results/restricted/signatures/{step}.json"
SYNTHETIC_DATASET = "results/restricted/synthetic"
SIMULATIONS = "results/simulations"
# What libraries print, and their temporary files: both may hold patient rows.
MESSAGES = "results/restricted/errors"
SCRATCH = "results/restricted/spill"
# The share of each running job that is done. Files reach the display from a cluster too.
PROGRESS = ".snakemake/progress"


def wildcard_of(source: str) -> str:
    return "" if source == "mimic" else f"/{source}"


def source_of(wildcard: str) -> str:
    return wildcard.removeprefix("/") or "mimic"


def located(pattern: str, source: str) -> Path:
    return Path(pattern.format(source=wildcard_of(source)))


def is_shareable(path: str) -> bool:
    return not path.startswith("results/restricted/")


def job_name(rule: str, wildcards: Iterable[tuple[str, str]]) -> str:
    """Unique to a job, and fit for a file's name."""
    return ".".join([rule, *(value.strip("/") for _, value in sorted(wildcards) if value)])
