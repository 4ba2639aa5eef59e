"""The JSON file of a saved model: its kind, its format's version, and the caller's context."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from psimf import __version__
from psimf.core.errors import InputError
from psimf.core.files import PathLike, write_text

Model = TypeVar("Model")
Saved = dict[str, Any]


def plain(content: Saved) -> Saved:
    return json.loads(json.dumps(content, allow_nan=False, default=lambda x: x.tolist()))


def write_model(path: PathLike, kind: str, version: int, content: Saved) -> None:
    head = {"kind": f"psimf {kind}", "format_version": version, "psimf": __version__}
    write_text(path, json.dumps(head | plain(content)) + "\n")


def read_model(
    path: PathLike, kind: str, version: int, build: Callable[[Saved], Model]
) -> tuple[Model, Saved]:
    """Return the model and its context. `build` raises ValueError for content that is damaged."""
    name = Path(path).name
    try:
        content = json.loads(Path(path).read_bytes())
        if content["kind"] != f"psimf {kind}":
            raise ValueError
        if content["format_version"] <= version:
            return build(content), dict(content["context"])
    except OSError as error:
        problem = f"The model {name} cannot be read: {error.strerror}. Check the path."
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        problem = f"{name} is not a saved {kind}, or it is damaged. Save or copy it again."
    else:
        problem = f"{name} was saved by a later psimf; upgrade psimf to open it."
    raise InputError(problem)


def with_tuples(saved: Saved) -> Saved:
    return {name: tuple(x) if isinstance(x, list) else x for name, x in saved.items()}
