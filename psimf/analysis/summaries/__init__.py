"""The results that may be shared, as frozen dataclasses, and their way to and from JSON.

They hold aggregates only, and are kept apart from the code that computes them, which is slow to
import. A field that is a column of a shared table has that column's name.
"""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from psimf.core.files import PathLike, write_json

Result = TypeVar("Result")
# A number of subjects, or the text that masks it.
Count = int | str


def as_plain(result: object) -> Any:
    return TypeAdapter(Any).dump_python(result, mode="json", fallback=lambda x: x.tolist())


def from_plain(kind: type[Result], plain: object) -> Result:
    """Check plain data against `kind`, and build it. Entries that it lacks are ignored."""
    return TypeAdapter(kind).validate_python(plain)


def write_result(path: PathLike, result: object) -> None:
    write_json(path, as_plain(result))


def read_result(kind: type[Result], path: PathLike) -> Result:
    return TypeAdapter(kind).validate_json(Path(path).read_bytes())


def read_results(kind: type[Result], paths: list[str]) -> list[Result]:
    return [read_result(kind, path) for path in paths]
