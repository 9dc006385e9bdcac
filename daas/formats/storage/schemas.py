"""JSON schemas in the part of the language that Lichtblick and Foxglove read.

They skip a whole topic unless every property has one `type`, every object its `properties`, and
every array `items` that are no arrays. They follow no references.
"""

from typing import Any, TypeAlias

import msgspec

_Schema: TypeAlias = dict[str, Any]

_TYPES = {str: "string", bool: "boolean", int: "integer", float: "number"}


def schema_of(kind: type) -> _Schema:
    """A property that may be null is marked `nullable`. One that has no such form is left out."""
    root = msgspec.json.schema(kind)
    return _plain(root, root.get("$defs", {})) or {}


def _plain(schema: _Schema, definitions: dict[str, _Schema]) -> _Schema | None:
    if "$ref" in schema:
        return _plain(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        choices = [choice for choice in schema["anyOf"] if choice.get("type") != "null"]
        first = _plain(choices[0], definitions) if len(choices) == 1 else None
        return first and first | {"nullable": True}
    if "enum" in schema:
        kinds = {_TYPES.get(type(value)) for value in schema["enum"] if value is not None}
        return schema | {"type": kinds.pop()} if len(kinds) == 1 else None
    match schema.get("type"):
        case "object":
            found = {k: _plain(v, definitions) for k, v in schema.get("properties", {}).items()}
            rest = {
                key: schema[key] for key in ("title", "description", "required") if key in schema
            }
            return rest | {"type": "object", "properties": {k: v for k, v in found.items() if v}}
        case "array":
            items = _plain(schema.get("items") or {}, definitions)
            return {"type": "array", "items": items} if items and items["type"] != "array" else None
        case "null" | None:
            return None
    return schema
