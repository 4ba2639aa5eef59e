"""Which rules the staging settings turn on."""

from collections.abc import Mapping
from typing import Any


def reads_dialysis(staging: Mapping[str, Any]) -> bool:
    return "dialysis" in staging["criteria"] or staging["cut_at_dialysis"]


def uses_rise(staging: Mapping[str, Any]) -> bool:
    """The paper leaves the 0.3 mg/dL rule out; mimic-code's rolling definition has it."""
    choice = staging["use_rise"]
    return staging["baseline"] == "rolling" if choice == "auto" else choice
