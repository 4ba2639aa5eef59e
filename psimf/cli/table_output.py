"""What `psimf test` prints and saves."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from psimf.core.files import missing_as_none, write_csv
from psimf.core.formatting import format_p
from psimf.selective.estimator import PSIMF
from psimf.selective.method import analysis_of


def save_labels(model: PSIMF, path: Path) -> None:
    labels = pd.DataFrame({"subject": model.subjects_, "cluster": model.labels_})
    if model.max_depth > 1:
        labels["final_cluster"] = model.tree_.labels
    write_csv(path, labels)


def save_plots(model: PSIMF, checks: dict[str, Any], folder: Path) -> None:
    from psimf.figures.pvalues import plot_calibration, plot_stability  # slow to import
    from psimf.figures.style import save

    figures = {"curves": model.result_.plot_curves(), "scatter": model.result_.plot_scatter()}
    if model.result_.truncation is not None:
        figures["truncation"] = model.result_.plot_truncation()
    if found := checks.get("stability"):
        figures["stability"] = plot_stability({"": vars(found) | found.to_dict()}, model.alpha)
    if found := checks.get("calibration"):
        figures["calibration"] = plot_calibration({"": found.pvalues})
    for name, figure in figures.items():
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"])


def as_json(model: PSIMF, checks: dict[str, Any], cautions: list[str]) -> str:
    content = model.result_.to_dict() | {"warnings": cautions}
    content |= {"features": model.features_, "ridge": model.ridge_.tolist()}
    content["left_out"] = model.left_out_
    if model.max_depth > 1:
        content["splits"] = model.tree_.to_records()
    for name, check in checks.items():
        if isinstance(check, pd.DataFrame):
            content[name] = missing_as_none(check).to_dict("records")
        else:
            content[name] = check.to_dict()
    return json.dumps(content, indent=1)


def as_text(model: PSIMF, checks: dict[str, Any], cautions: list[str]) -> str:
    curves = analysis_of(model).curves
    first, last = curves.time_range
    lines = [
        replace(model.result_, warnings=tuple(cautions)).summary(),
        f"  features      {', '.join(model.features_)}",
        f"  time          {first:g} to {last:g} ({curves.time_label})",
    ]
    lines += [
        f"  left out      {count:,} {reason.replace('_', ' ')}"
        for reason, count in model.left_out_.items()
        if count
    ]
    sections = ["\n".join(lines)] + ([repr(model.tree_)] if model.max_depth > 1 else [])
    for name, check in checks.items():
        if name == "diagnostics":
            check = replace(check, warnings={})  # they stand beside the p-value
        if name == "sensitivity":
            pvalues = check["log10_pvalue"].map(format_p, na_action="ignore")
            check = check.assign(pvalue=pvalues).drop(columns="log10_pvalue").astype(object)
            check = check.where(check.notna(), "")
        if isinstance(check, pd.DataFrame):
            check = f"{name.capitalize()}\n{check.to_string(index=False)}"
        sections.append(str(check))
    if "stability" not in checks and "calibration" not in checks:
        sections.append("A bare p-value can mislead: add --checks to see how far it holds.")
    return "\n\n".join(sections)
