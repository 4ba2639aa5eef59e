"""The paper's answer for one stage combination, in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from psimf.core.formatting import format_p
from psimf.report.labels import Facts
from psimf.report.table1 import STATUS_WORDS, warnings_of


@dataclass(frozen=True)
class Answer:
    combination: str
    verdict: str
    sentence: str
    cautions: list[str]
    p: str = ""


def answer(test: Facts, alpha: float, checks: Mapping[str, Sequence[Facts]]) -> Answer:
    """`checks` holds the rows of the checks that were run."""
    name = test["combination"]
    if test["status"] != "ok":
        return Answer(
            name,
            "Not tested",
            f"No p-value: {STATUS_WORDS[test['status']]} (n = {test['n']:,}).",
            [],
        )
    is_significant = test["pvalue"] <= alpha
    cautions = [f"Warnings: {', '.join(warnings_of(test))}."] if warnings_of(test) else []
    own = {check: [row for row in checks[check] if row["combination"] == name] for check in checks}
    for row in own.get("stability", []):
        if (10 ** row["log10_p_aggregate"] <= alpha) != is_significant:
            outcome = "do not confirm this" if is_significant else "do show a difference"
            aggregate = format_p(row["log10_p_aggregate"])
            cautions.append(f"Subsamples of the patients {outcome} (aggregate p = {aggregate}).")
    cautions += [row["warning"] for row in own.get("calibration", []) if row["warning"]]
    variants = [row for row in own.get("sensitivity", [])[1:] if row["status"] == "ok"]
    if others := sum(
        (10 ** row["log10_p_selective"] <= alpha) != is_significant for row in variants
    ):
        cautions.append(f"The answer changes under {others} of {len(variants)} other settings.")

    clusters = f"the clusters of {test['n1']:,} and {test['n2']:,} stays"
    p = format_p(test["log10_pvalue"])
    if is_significant:
        sentence = f"{clusters.capitalize()} differ more than clustering alone explains (p = {p})."
        return Answer(
            name, "Differ, with cautions" if cautions else "Differ", sentence, cautions, p
        )
    sentence = (
        f"Clustering alone could explain the difference between {clusters} (p = {p}), "
        "which leaves open whether subtypes exist."
    )
    return Answer(name, "No evidence", sentence, cautions, p)
