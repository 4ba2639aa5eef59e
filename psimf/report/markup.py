"""Free text, such as a caution that names a column, kept as text in Markdown and LaTeX."""

import re
from collections.abc import Sequence

# An underscore within a word means nothing in Markdown, and reads better bare in a terminal.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])|^[#+-]")
_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{GREEK SMALL LETTER MU}": r"\textmu{}",
}


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))


def markdown_table(
    title: str, rows: Sequence[Sequence[str]], sides: str, notes: Sequence[str]
) -> str:
    """Padded, to read well in a terminal too. `sides` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        [f"{cell:{s}{w}}" for cell, s, w in zip(row, sides, widths, strict=True)] for row in rows
    ]
    lines.insert(1, [f"{':':-{side}{width}}" for side, width in zip(sides, widths, strict=True)])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    remarks = "".join(f"- {markdown_text(note)}\n" for note in notes)
    return f"**{markdown_text(title)}**\n\n{table}\n\n{remarks}"


def latex_text(text: str) -> str:
    escaped = " ".join(text.split()).translate(str.maketrans(_LATEX))
    return re.sub("-(?=-)", "-{}", escaped)  # or an option's two hyphens would become a dash
