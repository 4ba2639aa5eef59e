"""The one writer of tables: as CSV, Markdown, LaTeX or the page's cells. Users' text stays text."""

import re
import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd
from markupsafe import escape

from psimf.core.formatting import format_p, p_cell, rounded_p

Row = TypeVar("Row")
# A function of the row, or the dotted name of one of its fields.
Getter = str | Callable[[Row], object]

# An underscore within a word means nothing in Markdown, and reads better bare in a terminal.
# So does the sign of a bound such as "< 0.001".
_MARKDOWN = re.compile(r"[\\`*\[\]|~&$]|[<>](?! [\d.]+$)|(?<![^\W_])_|_(?![^\W_])|^[#+-]")
_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{EN DASH}": "\\textendash{}",
    "\N{GREEK SMALL LETTER MU}": r"\textmu{}",
}


_SIDES = {"l": "left", "r": "right"}


def documents(tables: Sequence["Table[Any]"]) -> dict[str, str]:
    """Files for a manuscript: one for LaTeX, and one to open in Word or to paste from a browser."""
    latex = (table.latex(f"psimf{number}", True) for number, table in enumerate(tables, 1))
    html = ['<!DOCTYPE html><meta charset="utf-8">', *(table.html() for table in tables)]
    return {"tables.tex": "\\clearpage\n".join(latex), "tables.html": "\n".join(html)}


def interval(name: str, form: str = ".2f", stem: str | None = None) -> Callable[[Any], str | None]:
    """The getter of an estimate with its interval, whose fields end in "lower" and "upper"."""
    names = [name, *((f"{name}_" if stem is None else stem) + end for end in ("lower", "upper"))]

    def text(row: Any) -> str | None:
        value, low, high = (value_of(row, own) for own in names)
        return None if value is None else f"{value:z{form}} ({low:z{form}} to {high:z{form}})"

    return text


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))


def latex_text(text: str) -> str:
    escaped = " ".join(text.split()).translate(str.maketrans(_LATEX))
    return re.sub("-(?=-)", "-{}", escaped)  # or an option's two hyphens would become a dash


class PValue(NamedTuple):
    log10: float
    remark: str = ""


class Notation(NamedTuple):
    """How a format writes text, a power of ten and a missing value."""

    text: Callable[[str], str]
    power: str
    missing: str = "-"

    def cell(self, value: Any, form: str) -> str:
        """`form` is a format specification, or one of a p-value; text is "words", or "wraps"."""
        if value is None or (isinstance(value, list | tuple | dict) and not value):
            return self.missing
        if isinstance(value, PValue):
            return format_p(value.log10, self.power) + value.remark
        if form in ("p", "from_log10"):
            return self.text(rounded_p(value if form == "p" else 10**value))
        if form == "log10_p":
            return format_p(value, self.power)
        if isinstance(value, list | tuple | dict):
            return " / ".join(self.cell(part, form) for part in value)
        return self.text(value if isinstance(value, str) else format(value, form))


HTML = Notation(lambda text: str(escape(text)), "{} &times; 10<sup>{}</sup>", "\u2013")


def value_of(row: Any, getter: Getter[Any]) -> Any:
    if not isinstance(getter, str):
        return getter(row)
    if row is None or isinstance(row, Mapping):
        return row.get(getter) if row else None
    name, _, rest = getter.partition(".")
    value = row[int(name)] if name.isdigit() else getattr(row, name)
    return value_of(value, rest) if rest else value


def footnote_marks(notes: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(notes), string.ascii_letters, strict=False))


@dataclass(frozen=True)
class Table(Generic[Row]):
    """A table for reading. A column is (heading, getter, form), with the forms of `Notation`."""

    caption: str
    rows: Sequence[Row]
    columns: Sequence[tuple[str, Getter[Row], str]]
    notes: Sequence[str] = ()

    @property
    def sides(self) -> list[str]:
        """Each column's alignment, "l" or "r"."""
        return ["l", *("l" if form == "words" else "r" for _, _, form in self.columns[1:])]

    def filled(self) -> "Table[Row]":
        """Without the columns that no row fills."""
        used = (
            x for x in self.columns if any(value_of(row, x[1]) is not None for row in self.rows)
        )
        return replace(self, columns=list(used))

    def cells(self, notation: Notation = HTML) -> list[list[str]]:
        """The headings, and then each row."""
        return [[notation.text(heading) for heading, _, _ in self.columns]] + [
            [notation.cell(value_of(row, getter), form) for _, getter, form in self.columns]
            for row in self.rows
        ]

    def markdown(self) -> str:
        """Padded, to read well in a terminal too."""
        rows = self.cells(Notation(markdown_text, "{}e{}"))
        forms = [
            f"{'<' if side == 'l' else '>'}{max(map(len, column))}"
            for side, column in zip(self.sides, zip(*rows, strict=True), strict=True)
        ]
        lines = [list(map(format, row, forms)) for row in rows]
        lines.insert(1, [format(":", f"-{form}") for form in forms])
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        remarks = "".join(f"- {markdown_text(note)}\n" for note in self.notes)
        return f"**{markdown_text(self.caption)}**\n\n{table}\n\n{remarks}"

    def html(self) -> str:
        """With its style in each tag, as Word keeps no other when a table is pasted."""
        rows, rule = self.cells(), "1px solid black"
        lines = [
            f"<p><b>{escape(self.caption)}.</b></p>",
            '<table style="border-collapse: collapse">',
        ]
        for number, row in enumerate(rows):
            look = f"border-top: {rule}; " * (number < 2) + f"border-bottom: {rule}; " * (
                row is rows[-1]
            )
            cells = (
                f'<td style="{look}padding: 2pt 5pt; text-align: {_SIDES[side]}">{cell}</td>'
                for side, cell in zip(self.sides, row, strict=True)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>", f"<p>{escape(' '.join(self.notes))}</p>", ""])

    def latex(self, label: str = "psimf", shrinks: bool = False) -> str:
        """`shrinks` makes a table that is too wide fit the page."""
        rows = self.cells(Notation(latex_text, r"${} \times 10^{{{}}}$"))
        is_long = (max(map(len, column)) > 45 for column in zip(*rows, strict=True))
        sides = [
            "p{5.5cm}" if long and shrinks else side
            for side, long in zip(self.sides, is_long, strict=True)
        ]
        rows = [["{}" * row[0].startswith(("[", "*")) + row[0], *row[1:]] for row in rows]
        first, *rest = (" & ".join(row) + r" \\" for row in rows)
        lines = [
            rf"% Needs \usepackage{{booktabs{',graphicx' * shrinks}}}.",
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{latex_text(self.caption)}.}}",
            rf"\label{{tab:{label}}}",
            *[r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{"] * shrinks,
            rf"\begin{{tabular}}{{{''.join(sides)}}}",
            *(r"\toprule", re.sub(r"\bp\b", "$p$", first), r"\midrule", *rest, r"\bottomrule"),
            r"\end{tabular}" + "}" * shrinks,
            r"\par\smallskip\raggedright",
            *map(latex_text, self.notes),
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def csv_table(
    data: str, rows: Iterable[Row], columns: str | list[str], /, **getters: Getter[Row]
) -> pd.DataFrame:
    """Every row names its `data`, so the label survives being copied elsewhere.

    A column is the dotted name of a field, and is headed by its last part, unless `getters` has
    it. Beside `log10_p_x`, the column `p_x` is written from that, and so is never 0. A row that is
    a tuple is written as it is, and so are `columns` that are a list.
    """
    names = columns.split() if isinstance(columns, str) else columns

    def cell(row: Row, name: str) -> object:
        if f"log10_{name}" in names:
            return None if (log10 := value_of(row, f"log10_{name}")) is None else p_cell(log10)
        return value_of(row, getters.get(name, name))

    cells = [
        [*(row if isinstance(row, tuple) else (cell(row, name) for name in names)), data]
        for row in rows
    ]
    headings = [name.rpartition(".")[2] for name in names] if isinstance(columns, str) else names
    return pd.DataFrame(cells, columns=[*headings, "data"], dtype=object)
