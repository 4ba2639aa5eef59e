"""Table 1, as CSV, Markdown and LaTeX."""

import string
from collections.abc import Sequence

import pandas as pd

from psimf.core.formatting import format_p, p_cell
from psimf.report.labels import Facts, stamp, table_of
from psimf.report.markup import latex_text, markdown_table

# Table 1 of Zhu, Gai and Zhang (arXiv:2405.03042). All their Wald p-values are below 1e-307.
_PUBLISHED = {
    "mimic": {
        "S1": 0.2070,
        "S2": 0.4504,
        "S3-1": 0.5324,
        "S3-2": 0.9033,
        "S1+S3-1": 0.0095,
        "S1+S3-2": 0.0254,
        "S3-1+S3-2": 0.5455,
    }
}
STATUS_WORDS = {
    "too_few": "too few stays",
    "singular": "singular covariance",
    "no_split": "no split found",
    "no_draws_kept": "no draw kept the clusters",
}
_CSV_COLUMNS = (
    "combination n n1 n2 statistic p_selective log10_p_selective p_wald log10_p_wald p_published "
    "status warnings"
)


def published(combination: str, copy: Facts) -> float | None:
    """Only beside the database that the paper analysed."""
    name = "+".join(sorted(set(combination.split("+"))))
    return _PUBLISHED.get(copy["source"], {}).get(name)


def header(copy: Facts) -> list[str]:
    theirs = ["Published p"] if copy["source"] in _PUBLISHED else []
    return ["Stages", "Stays", "Clusters", "Selective p", "Wald p", *theirs, "Warnings"]


def warnings_of(test: Facts) -> dict[str, str]:
    return test.get("diagnostics", {}).get("warnings", {})


def p_columns(test: Facts) -> dict[str, object]:
    columns: dict[str, object] = {}
    for name, key in (("selective", "log10_pvalue"), ("wald", "log10_wald_pvalue")):
        if key in test:
            columns[f"p_{name}"] = p_cell(test[key])
            columns[f"log10_p_{name}"] = test[key]
    return columns


def as_frame(tests: Sequence[Facts], copy: Facts) -> pd.DataFrame:
    rows = [
        {**test, **p_columns(test)}
        | {"p_published": published(test["combination"], copy)}
        | {"warnings": "; ".join(warnings_of(test))}
        for test in tests
    ]
    return table_of(rows, _CSV_COLUMNS)


def display_rows(tests: Sequence[Facts], copy: Facts, power: str) -> list[list[str]]:
    """The cells under `header`. `power` sets a mantissa and an exponent."""
    marks, rows = _marks(tests), []
    for test in tests:
        outcome = ["-", STATUS_WORDS.get(test["status"], ""), "-"]
        if test["status"] == "ok":
            outcome = [f"{test['n1']:,} / {test['n2']:,}"]
            outcome += [format_p(test[key], power) for key in ("log10_pvalue", "log10_wald_pvalue")]
            if test["standard_error"] is not None:
                outcome[1] += f" (SE {test['standard_error']:.4f})"
        if copy["source"] in _PUBLISHED:
            theirs = published(test["combination"], copy)
            outcome.append(f"{theirs:.4f}" if theirs else "-")
        flagged = ", ".join(sorted(marks[name] for name in warnings_of(test)))
        rows.append([test["combination"], f"{test['n']:,}", *outcome, flagged])
    return rows


def _marks(tests: Sequence[Facts]) -> dict[str, str]:
    names = dict.fromkeys(name for test in tests for name in warnings_of(test))
    return dict(zip(names, string.ascii_lowercase, strict=False))


def notes(tests: Sequence[Facts], copy: Facts) -> list[str]:
    legend = "; ".join(f"{mark}, {name}" for name, mark in _marks(tests).items())
    theirs = (
        "Published: Zhu, Gai and Zhang's selective p-values, from their own cohort and settings."
    )
    return [
        "The selective p-value allows for the clustering; the Wald one does not, and is invalid.",
        *([theirs] if copy["source"] in _PUBLISHED else []),
        *([f"Warnings: {legend}."] if legend else []),
        *copy["cautions"],
    ]


def title(copy: Facts) -> str:
    """The label of a synthetic copy does not name its database; the paper's goes without saying."""
    where = f" in {copy['database']}" * (copy["synthetic"] and copy["source"] not in _PUBLISHED)
    data = stamp(copy) or copy["label"]
    return f"Tests of the difference between two clusters of stays{where} ({data})"


def as_markdown(tests: Sequence[Facts], copy: Facts) -> str:
    rows = [header(copy), *display_rows(tests, copy, "{}e{}")]
    sides = f"<{'>' * (len(rows[0]) - 2)}<"
    return markdown_table(f"Table 1. {title(copy)}", rows, sides, notes(tests, copy))


def as_latex(tests: Sequence[Facts], copy: Facts) -> str:
    """No free text reaches the cells: the schema allows only stage names as combinations."""
    names = [name.replace(" p", " $p$") for name in header(copy)]
    body = display_rows(tests, copy, r"${} \times 10^{{{}}}$")
    first, *rest = (" & ".join(row) + r" \\" for row in (names, *body))
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{latex_text(title(copy))}.}}",
        r"\label{tab:psimf}",
        rf"\begin{{tabular}}{{l{'r' * (len(names) - 2)}l}}",
        *(r"\toprule", first, r"\midrule", *rest, r"\bottomrule"),
        r"\end{tabular}",
        r"\par\smallskip\raggedright",
        *map(latex_text, notes(tests, copy)),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
