"""Where results go. Every source has the same layout; MIMIC-IV's is at the top."""

from pathlib import Path

# Patterns for the rules. The wildcard is empty for MIMIC-IV, and "/eicu" for eICU.
RESULTS = "results{source}"
RESTRICTED = "results/restricted{source}"
ANALYSIS = RESTRICTED + "/analyses/{analysis}"
MAIN = RESTRICTED + "/analyses/main"
COPY_FACTS = RESTRICTED + "/copy.json"

SYNTHETIC_COPY = "results/restricted/synthetic"
SIMULATIONS = "results/simulations"
# What libraries print, and their temporary files: both may hold patient rows.
MESSAGES = "results/restricted/errors"
SCRATCH = "results/restricted/spill"


def wildcard_of(source: str) -> str:
    return "" if source == "mimic" else f"/{source}"


def source_of(wildcard: str) -> str:
    return wildcard.removeprefix("/") or "mimic"


def located(pattern: str, source: str) -> Path:
    return Path(pattern.format(source=wildcard_of(source)))


def is_shareable(path: str) -> bool:
    return not path.startswith("results/restricted/")
