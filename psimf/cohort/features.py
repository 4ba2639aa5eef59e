"""What a study measures and stages by, and which tables supply it. Quick to import."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from psimf.sources.source import Source, entry_for

STAGES = ("S1", "S2", "S3-1", "S3-2")
# A listed time zero may lie this long before hospital admission, in the emergency department.
GRACE_HOURS = 48
URINE_OUTPUT = "urine_output"
LOWER_BOUNDS, UPPER_BOUNDS = ("above", "at_least"), ("below", "at_most")
_RELATIVE = {"difference": "change from the first value", "ratio": "ratio to the first value"}


def is_staged(staging: Mapping[str, Any]) -> bool:
    return bool(staging["criteria"])


def reads_dialysis(staging: Mapping[str, Any]) -> bool:
    return "dialysis" in staging["criteria"] or staging["cut_at_dialysis"]


def uses_rise(staging: Mapping[str, Any]) -> bool:
    """The paper leaves the 0.3 mg/dL rule out; mimic-code's rolling definition has it."""
    choice = staging["use_rise"]
    return staging["baseline"] == "rolling" if choice == "auto" else choice


def definitions(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Define each feature. The first is the one whose values `staging.min_values` counts."""
    names = ["creatinine"] * is_staged(settings["staging"]) + settings["features"]
    return {name: _definition(name, settings) for name in names}


def _definition(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """`setting` says where it is defined. One that is not can only come from the user's table."""
    if name == "creatinine":
        return {"setting": name, "label": "Creatinine", "unit": "mg/dL", **settings[name]}
    plain = {"setting": f"labs.{name}", "label": name.replace("_", " "), "unit": ""}
    if name in settings["labs"] or name not in settings["vitals"]:
        return plain | settings["labs"].get(name, {})
    return plain | {"setting": f"vitals.{name}", "bin_hours": 1} | settings["vitals"][name]


def is_vital(definition: Mapping[str, Any]) -> bool:
    return definition["setting"].startswith("vitals.")


def is_urine_output(definition: Mapping[str, Any]) -> bool:
    return definition["setting"] == f"vitals.{URINE_OUTPUT}"


def reads_urine(settings: Mapping[str, Any]) -> bool:
    is_feature = any(map(is_urine_output, definitions(settings).values()))
    return is_feature or "urine" in settings["staging"]["criteria"]


def bounds_text(definition: Mapping[str, Any]) -> str:
    """Such as "above 0 and at most 150 mg/dL"."""
    bounds = [
        f"{key.replace('_', ' ')} {definition[key]:g}"
        for key in (*LOWER_BOUNDS, *UPPER_BOUNDS)
        if key in definition
    ]
    return f"{' and '.join(bounds) or 'of a usable size'} {definition['unit']}".rstrip()


def unmistakable_conversion(definition: Mapping[str, Any]) -> tuple[float, float] | None:
    """What to subtract and divide by, if no number is within the bounds in both units."""
    convert = definition.get("convert") or {}
    subtract, divide = convert.get("subtract", 0), convert.get("divide", 1)
    low = max(definition.get(key, -math.inf) for key in LOWER_BOUNDS)
    high = min(definition.get(key, math.inf) for key in UPPER_BOUNDS)
    are_apart = low * divide + subtract > high or high * divide + subtract < low
    return (subtract, divide) if are_apart else None


def feature_labels(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Such as "Creatinine (mg/dL)" and "Creatinine (ratio to the first value)"."""
    defined, labels = definitions(settings), []
    for name in settings["features"]:
        label, relative = defined[name]["label"], settings["relative"].get(name)
        notes = [_RELATIVE.get(relative), relative != "ratio" and defined[name]["unit"]]
        labels.append(f"{label} ({note})" if (note := ", ".join(filter(None, notes))) else label)
    return tuple(labels)


def verdict_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The section `subtypes`, with any scales keyed by label, as the curves name their features."""
    subtypes = dict(settings["subtypes"])
    if isinstance(scales := subtypes["scale"], Mapping):
        labels = zip(settings["features"], feature_labels(settings), strict=True)
        subtypes["scale"] = {label: scales.get(name, "auto") for name, label in labels}
    return subtypes


def in_sentence(label: str) -> str:
    """ "Lactate" becomes "lactate"; "BUN" and "Troponin T" keep their capitals."""
    return label.lower() if label[1:].islower() else label


@dataclass(frozen=True)
class Supply:
    """A feature's `items` of the common table `measurements`, and those `charted`, by table."""

    items: list[Any] = field(default_factory=list)
    charted: dict[str, list[Any]] = field(default_factory=dict)
    is_from_urine: bool = False
    is_from_user: bool = False

    def __bool__(self) -> bool:
        return any(vars(self).values())


def supplies(source: Source, settings: Mapping[str, Any]) -> dict[str, Supply]:
    """The user's table supplies the features for which the settings list nothing in this source."""
    has_own, found = bool(entry_for(settings["feature_table"], source.name)), {}
    for name, definition in definitions(settings).items():
        items, charted = source.items_of(name, definition), source.charted(definition)
        is_listed = bool(source.lab_key and (items or charted))
        found[name] = (
            Supply(is_from_urine=True)
            if is_urine_output(definition)
            else Supply(items, charted, is_from_user=has_own and not is_listed)
        )
    return found
