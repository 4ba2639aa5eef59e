"""Writing files whole or not at all, with users' text kept as text."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA = r"[\s\"]*(?![+-][\d.]+(?:e[+-]?\d+)?\Z)[=+\-@\uff1d\uff0b\uff0d\uff20]"
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a name beside `path`, which takes its place only if the block ends well."""
    (path := Path(path)).parent.mkdir(parents=True, exist_ok=True)
    # A fixed name, so that a rerun overwrites what a killed run left.
    partial = path.with_name(f".partial.{path.name}")
    try:
        partial.touch()  # or a job that removes outdated files could take the empty folder too
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def missing_as_none(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.astype(object).where(table.notna(), None)


def write_csv(path: PathLike, table: "pd.DataFrame") -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    rows = [table.columns, *missing_as_none(table).itertuples(index=False)]
    lines = (",".join(_field(cell, place) for place, cell in enumerate(row)) for row in rows)
    write_text(path, "".join((line or '""') + "\n" for line in lines))


def _field(cell: object, place: int) -> str:
    text = "" if cell is None else str(cell)
    if isinstance(cell, str):
        text = re.sub(rf"\A(?=[\t\r]|{_FORMULA})", "'", text)
        if place:  # a spreadsheet that splits at semicolons honours quotes only in the first column
            text = re.sub(rf"(?<=[;\t\r\n])(?={_FORMULA})", "'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def short_hash(content: object) -> str:
    """Letters only, so that it is never mistaken for an identifier."""
    digest = hashlib.sha256(ascii(content).encode()).hexdigest()[:12]
    return digest.translate(str.maketrans("0123456789", "ghijklmnop"))
