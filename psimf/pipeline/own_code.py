"""A user's own basis or clustering, named in the settings as "module:name"."""

import pkgutil
import sys
from collections.abc import Mapping
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError


def build_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The `method` settings, or some of them, as arguments of `Method`."""
    options = dict(settings)
    arguments = options.pop("clustering_options", {})
    if ":" in options.get("basis", ""):
        options["basis"] = _imported("basis", options["basis"])
    if ":" in options.get("clustering", ""):
        own = _imported("clustering", options["clustering"])
        try:
            is_class = isinstance(own, type)
            built = own(**arguments) if is_class else update_wrapper(partial(own, **arguments), own)
        except TypeError as error:
            raise InputError(f"Correct method.clustering_options: {error}.") from None
        options["clustering"] = built
    return options


def _imported(setting: str, name: str) -> Any:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError):
        raise InputError(
            f"method.{setting} names {name}, which cannot be imported. Check the spelling, and "
            "install the module or put it in the working directory."
        ) from None
