"""Table 1, as CSV, Markdown and LaTeX."""

import string
from collections.abc import Sequence

import pandas as pd

from psimf.core.formatting import format_p
from psimf.report.labels import Facts, stamp, table_of

# Table 1 of Zhu, Gai and Zhang (arXiv:2405.03042). All their Wald p-values are below 1e-307.
_PUBLISHED = {
    "S1": 0.2070,
    "S2": 0.4504,
    "S3-1": 0.5324,
    "S3-2": 0.9033,
    "S1+S3-1": 0.0095,
    "S1+S3-2": 0.0254,
    "S3-1+S3-2": 0.5455,
}
STATUS_WORDS = {
    "too_few": "too few stays",
    "singular": "singular covariance",
    "no_split": "no split found",
    "no_draws_kept": "no draw kept the clusters",
}
HEADER = ("Stages", "Stays", "Clusters", "Selective p", "Wald p", "Published p", "Warnings")
_CSV_COLUMNS = (
    "combination n n1 n2 statistic p_selective log10_p_selective p_wald log10_p_wald p_published "
    "status warnings"
)


def published(combination: str) -> float | None:
    return _PUBLISHED.get("+".join(sorted(set(combination.split("+")))))


def warnings_of(test: Facts) -> dict[str, str]:
    return test.get("diagnostics", {}).get("warnings", {})


def p_columns(test: Facts) -> dict[str, object]:
    """A p-value too small for a double is written out from its logarithm, and never as 0."""
    columns: dict[str, object] = {}
    for name, key in (("selective", "log10_pvalue"), ("wald", "log10_wald_pvalue")):
        if key in test:
            columns[f"p_{name}"] = 10 ** test[key] if test[key] > -300 else format_p(test[key])
            columns[f"log10_p_{name}"] = test[key]
    return columns


def as_frame(tests: Sequence[Facts]) -> pd.DataFrame:
    rows = [
        {**test, **p_columns(test)}
        | {"p_published": published(test["combination"]), "warnings": "; ".join(warnings_of(test))}
        for test in tests
    ]
    return table_of(rows, _CSV_COLUMNS)


def display_rows(tests: Sequence[Facts], power: str) -> list[list[str]]:
    """The cells under `HEADER`. `power` sets a mantissa and an exponent."""
    marks, rows = _marks(tests), []
    for test in tests:
        outcome = ["-", STATUS_WORDS.get(test["status"], ""), "-"]
        if test["status"] == "ok":
            outcome = [f"{test['n1']:,} / {test['n2']:,}"]
            outcome += [format_p(test[key], power) for key in ("log10_pvalue", "log10_wald_pvalue")]
            if test["standard_error"] is not None:
                outcome[1] += f" (SE {test['standard_error']:.4f})"
        theirs = published(test["combination"])
        flagged = ", ".join(sorted(marks[name] for name in warnings_of(test)))
        rows.append(
            [
                test["combination"],
                f"{test['n']:,}",
                *outcome,
                f"{theirs:.4f}" if theirs else "-",
                flagged,
            ]
        )
    return rows


def _marks(tests: Sequence[Facts]) -> dict[str, str]:
    names = dict.fromkeys(name for test in tests for name in warnings_of(test))
    return dict(zip(names, string.ascii_lowercase, strict=False))


def notes(tests: Sequence[Facts], copy: Facts) -> list[str]:
    legend = "; ".join(f"{mark}, {name}" for name, mark in _marks(tests).items())
    return [
        "The selective p-value allows for the clustering; the Wald one does not, and is invalid.",
        "Published: Zhu, Gai and Zhang's selective p-values, from their own cohort and settings.",
        *([f"Warnings: {legend}."] if legend else []),
        *copy["cautions"],
    ]


def title(copy: Facts) -> str:
    return f"Tests of the difference between two clusters of stays ({stamp(copy) or copy['label']})"


def as_markdown(tests: Sequence[Facts], copy: Facts) -> str:
    rows = [list(HEADER), *display_rows(tests, "{}e{}")]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<>>>>><"
    lines = [
        [f"{cell:{s}{w}}" for cell, s, w in zip(row, sides, widths, strict=True)] for row in rows
    ]
    lines.insert(1, [f"{':':-{side}{width}}" for side, width in zip(sides, widths, strict=True)])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    remarks = "".join(f"- {note}\n" for note in notes(tests, copy))
    return f"**Table 1. {title(copy)}**\n\n{table}\n\n{remarks}"


def as_latex(tests: Sequence[Facts], copy: Facts) -> str:
    """No free text reaches it: the schema allows only stage names as combinations."""
    header = [name.replace(" p", " $p$") for name in HEADER]
    body = display_rows(tests, r"${} \times 10^{{{}}}$")
    first, *rest = (" & ".join(row) + r" \\" for row in (header, *body))
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{title(copy)}.}}",
        r"\label{tab:psimf}",
        r"\begin{tabular}{lrrrrrl}",
        *(r"\toprule", first, r"\midrule", *rest, r"\bottomrule"),
        r"\end{tabular}",
        r"\par\smallskip\raggedright",
        *(note.replace("_", r"\_") for note in notes(tests, copy)),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
