"""Check settings against the JSON Schema, with messages that name the setting."""

import difflib
import math
from collections.abc import Mapping
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from psimf.core.errors import InputError

_WORDS = {"true": True, "false": False, "null": None, "none": None}
_KINDS = {
    "object": "a mapping of settings",
    "array": "a list, such as [a, b]",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "string": "text in quotes",
}


def validated(settings: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, Any]:
    typed = _typed(settings, schema)
    for error in Draft202012Validator(schema).iter_errors(typed):
        raise InputError(_explained(error))
    return typed


def _typed(value: Any, schema: Any) -> Any:
    """Snakemake hands over nested --config values as text, and YAML reads 1e-7 as text."""
    schema = schema if isinstance(schema, Mapping) else {}
    if isinstance(value, Mapping):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {key: _typed(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items")) for item in value]
    if value == "null" and "null" in schema.get("type", ""):
        return None
    if isinstance(value, str) and (not schema or not Draft202012Validator(schema).is_valid(value)):
        value = value if schema.get("type") == "string" else _scalar(value)
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)  # NaN would pass every bound
        if value.is_integer() and "integer" in schema.get("type", ""):
            return int(value)
    return value


def _scalar(text: str) -> Any:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _explained(error: ValidationError) -> str:
    schema: Any = error.schema
    path = [part for part in error.absolute_path if isinstance(part, str)]
    if error.validator == "additionalProperties":
        known = list(schema["properties"])
        unknown = next(str(key) for key in error.instance if key not in known)
        close = difflib.get_close_matches(unknown, known, 1)
        advice = f"Did you mean {close[0]}?" if close else f"The choices are: {', '.join(known)}."
        return f"There is no setting {'.'.join([*path, unknown])}. {advice}"
    wanted = schema.get("description")
    if not wanted and error.validator == "type":
        kinds = schema["type"]
        wanted = _KINDS[kinds if isinstance(kinds, str) else kinds[0]]
    problem = f"{error.instance!r} is not {wanted}" if wanted else error.message
    return (
        f"In the setting {'.'.join(path)}, {problem}. Correct it; config.yaml shows each setting."
    )
