"""A user's own basis or clustering, named as "module:name", and digests of the code in use."""

import hashlib
import pkgutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.pipeline.layout import workflow_folder

_CODE = (".py", ".sql", ".j2", ".css", ".smk")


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


@cache
def psimf_digest() -> str:
    """Hash psimf's own code, since a checkout changes without a new version number."""
    digest = hashlib.sha256()
    folder = workflow_folder()
    for root in (Path(__file__).parents[1], folder / "scripts", folder / "workflow"):
        for file in sorted(file for file in root.rglob("[!.]*") if file.suffix in _CODE):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def own_code_digests(settings: Any) -> list[str]:
    """One for each piece of code that these settings name, at any depth."""
    if not isinstance(settings, Mapping):
        return []
    named = {key: settings.get(key) for key in ("basis", "clustering")}
    own = [_digest(key, n) for key, n in named.items() if isinstance(n, str) and ":" in n]
    return own + [digest for part in settings.values() for digest in own_code_digests(part)]


@cache
def _digest(setting: str, name: str) -> str:
    """Of the module and its package's version; for a local one, of its local imports too."""
    _imported(setting, name)
    module = name.split(":")[0]
    package = sys.modules[module.split(".")[0]]
    digest = hashlib.sha256(str(getattr(package, "__version__", "")).encode())
    if file := getattr(sys.modules[module], "__file__", None):
        for path in sorted({file, *_local_imports(module, Path(file))}):
            digest.update(Path(path).read_bytes() if Path(path).is_file() else b"")
    return digest.hexdigest()


def _local_imports(module: str, file: Path) -> list[str]:
    from modulefinder import ModuleFinder

    if {"site-packages", "dist-packages"} & set(file.parts):
        return []
    root = file.parents[module.count(".") + (file.stem == "__init__")]
    finder = ModuleFinder([str(root), str(Path.cwd())], excludes=["psimf"])
    # It cannot follow a package without __init__.py; what it found until then still counts.
    with suppress(ImportError, AttributeError, SyntaxError):
        finder.run_script(str(file))
    with suppress(ImportError, AttributeError, SyntaxError):
        finder.import_hook(module)
    return [path for found in finder.modules.values() if (path := vars(found)["__file__"])]
