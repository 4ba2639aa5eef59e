"""A user's own basis or clustering, named as "module:name", and digests of the code in use."""

import hashlib
import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial, update_wrapper
from importlib import metadata
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.core.files import short_hash
from psimf.pipeline.layout import workflow_folder

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)(?: import (\([^)]*|[\w, ]+)|$| as | +#)", re.M)
_OF_EVERY_JOB = ("scripts/job.py", "workflow/rules/common.smk", "workflow/rules/jobs.smk")
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "yaml": "pyyaml"}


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
def code_digest(jobs: str, *patterns: str) -> str:
    """Hash what a module of jobs can run, since a checkout changes without a new version number.

    That is its rules, its imports at any depth, their libraries' versions, and files of psimf that
    match the `patterns`.
    """
    files, libraries, waiting = set[Path](), set[str](), [f"psimf.pipeline.{jobs}"]
    while waiting:
        top, *inner = (name := waiting.pop()).split(".")
        if top != "psimf":
            libraries.add(_DISTRIBUTIONS.get(top, top))
            continue
        stem = _PACKAGE.joinpath(*inner)
        waiting += [name.rpartition(".")[0]] * (len(inner) > 1)
        for file in {stem / "__init__.py", stem.with_suffix(".py")} - files:
            if file.is_file():
                files.add(file)
                # The package imports all its parts on demand, and the paper's test its plots.
                plots = ("psimf.figures", "matplotlib") * (inner[:1] == ["selective"])
                waiting += [own for own in _imports_of(file) if inner and not own.startswith(plots)]
    rules = (workflow_folder() / "workflow/rules").glob("*.smk")
    files |= {own for own in rules if f'"{jobs}:' in own.read_text("utf-8")}
    files |= {workflow_folder() / own for own in _OF_EVERY_JOB}
    versions = _versions(libraries - sys.stdlib_module_names)
    return short_hash([sys.version_info[:2], versions, files_digest(*patterns, more=files)])


def _imports_of(file: Path) -> Iterator[str]:
    """Also those within functions. A name that is imported from a package may be a module."""
    for module, names in _IMPORT.findall(file.read_text("utf-8")):
        yield from (module, *(f"{module}.{name}" for name in re.findall(r"\w+", names)))


def _versions(libraries: Iterable[str]) -> list[tuple[str, str]]:
    """With those of the libraries that they require."""
    found, waiting = dict[str, str](), list(libraries)
    while waiting:
        if (name := waiting.pop().lower()) not in found:
            found[name], required = _installed(name)
            waiting += [re.split(r"[^\w.-]", own)[0] for own in required if "extra" not in own]
    return sorted(found.items())


@cache
def _installed(library: str) -> tuple[str, list[str]]:
    with suppress(metadata.PackageNotFoundError):
        about = metadata.metadata(library)
        return about["Version"], about.get_all("Requires-Dist", [])
    return "", []


def files_digest(*patterns: str, more: Iterable[Path] = ()) -> str:
    files = sorted([*more, *(file for pattern in patterns for file in _PACKAGE.rglob(pattern))])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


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
