"""The names of strata, and which rules the staging settings turn on."""

from collections.abc import Mapping
from typing import Any

STAGES = ("S1", "S2", "S3-1", "S3-2")
# The combination of all stays, and the one stratum of a cohort that is not divided.
ALL = "all"
# A listed time zero may lie this long before hospital admission, in the emergency department.
GRACE_HOURS = 48


def is_staged(staging: Mapping[str, Any]) -> bool:
    return bool(staging["criteria"])


def reads_dialysis(staging: Mapping[str, Any]) -> bool:
    return "dialysis" in staging["criteria"] or staging["cut_at_dialysis"]


def uses_rise(staging: Mapping[str, Any]) -> bool:
    """The paper leaves the 0.3 mg/dL rule out; mimic-code's rolling definition has it."""
    choice = staging["use_rise"]
    return staging["baseline"] == "rolling" if choice == "auto" else choice
