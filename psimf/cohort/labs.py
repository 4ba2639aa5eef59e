"""The labs that an analysis reads: creatinine, which stages it, and its features."""

from collections.abc import Mapping
from typing import Any


def lab_definitions(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Creatinine first, then the other features in their order."""
    creatinine = {"label": "Creatinine", "unit": "mg/dL", **settings["creatinine"]}
    return {"creatinine": creatinine} | {
        name: {"label": name.replace("_", " "), **settings["labs"][name]}
        for name in settings["features"]
        if name != "creatinine"
    }


def feature_labels(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Such as "Creatinine (mg/dL)"."""
    labs = map(lab_definitions(settings).__getitem__, settings["features"])
    return tuple(f"{lab['label']} ({lab['unit']})" if lab["unit"] else lab["label"] for lab in labs)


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
