"""Finding and reading a user's settings file, however an editor saved it. Quick to import."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

import yaml

from psimf.core.errors import InputError
from psimf.core.files import short_hash, write_text

_LARGEST_BYTES = 2**20
_MOST_VALUES = 100_000  # anchors can repeat a part without end
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def shipped(workflow_folder: Path) -> dict[str, Path]:
    return {file.stem: file for file in sorted(workflow_folder.glob("workflow/settings/*.yaml"))}


def find(name: str, workflow_folder: Path) -> Path:
    """A file of the user's own goes before a shipped one of that name."""
    ready = shipped(workflow_folder)
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    if file := ready.get(name.removeprefix("workflow/settings/").removesuffix(".yaml")):
        return file
    raise InputError(
        f"There is no settings file {name}. Give a file's path, or one of: {', '.join(ready)}."
    )


def plain_copy(file: Path, workdir: Path) -> Path:
    """The same settings in a form that Snakemake reads, where jobs on a cluster find it too."""
    settings = read(file)
    if "__use_yte__" in settings:  # a template, which Snakemake fills in
        return file
    text = json.dumps(settings)
    dataset = workdir / ".snakemake" / "settings" / f"{short_hash(text)}.json"
    if not dataset.exists() or dataset.read_text(encoding="utf-8") != text:
        write_text(dataset, text)
    return dataset


def read(file: Path) -> dict[str, Any]:
    with file.open("rb") as stream:
        content = stream.read(_LARGEST_BYTES + 1)
    if len(content) > _LARGEST_BYTES:
        raise InputError(f"{file.name} is over 1 MB, so it is no settings file; check the path.")
    try:
        settings = _parsed(_decoded(content))
    except InputError as error:
        raise InputError(f"{file.name} {error}") from None
    except RecursionError:
        raise InputError(f"{file.name} is nested without end; correct it.") from None
    except (yaml.YAMLError, ValueError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        where = f" at line {mark.line + 1} ({problem})" if mark else ""
        raise InputError(
            f"{file.name} is not valid YAML{where}. Save it as plain text, indent with spaces, "
            "and put Windows paths and patterns in single quotes."
        ) from None
    if not isinstance(settings, dict):
        raise InputError(
            f"{file.name} must hold settings as `name: value`, with a space after the colon."
        )
    return settings


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        if not content.decode("utf-8", errors="ignore").isascii():
            raise InputError("is only partly UTF-8; retype its accents, and save it so.") from None
        return content.decode("cp1252")


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_mapping)
    except json.JSONDecodeError:
        pass
    if pasted := re.search("^```|^ *\xa0|^[^#\n]*:\xa0", text, re.MULTILINE):
        line = text.count("\n", 0, pasted.start()) + 1
        what = "a Markdown fence" if "`" in pasted[0] else "a non-breaking space"
        raise InputError(f"has {what} at line {line}, as pasted text may; remove it.")
    loader = yaml.SafeLoader(text)
    documents = []
    while loader.check_node():
        if node := loader.get_node():
            _check_keys(node)
            documents.append(loader.construct_document(node))
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("has several parts, divided by ---; join them.")
    return _plain(documents[0]) if documents else {}


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """YAML and JSON would keep only the last of two sections with one name."""
    found = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"sets {key} twice; join the two.")
        found[key] = value
    return found


def _check_keys(root: yaml.Node) -> None:
    nodes = [root]
    for node in nodes:
        if isinstance(node, yaml.MappingNode):
            _mapping([(str(key.value), value) for key, value in node.value])
            nodes += [part for pair in node.value for part in pair]
        elif isinstance(node, yaml.SequenceNode):
            nodes += node.value
        if len(nodes) > _MOST_VALUES:
            raise InputError(f"holds over {_MOST_VALUES:,} values; check its anchors.")


def _plain(value: Any) -> Any:
    """What JSON lacks, such as a date, becomes text, for the schema to judge."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else str(value)
