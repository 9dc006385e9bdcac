"""JSON and TOML files as plain dictionaries, within the limits on size and nesting."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import quoted
from daas.formats.text.files import read_text

# The TOML parser's time grows with the square of the number of parts in a key.
_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{limits.NESTING}}}""",
    re.M,
)


def too_deep(path: object) -> BadInputError:
    return BadInputError(f"{path}: is nested more than {limits.NESTING} deep")


def _text(path: Path, encoding: str | None) -> str:
    text = read_text(path, encoding)
    if text.count(",") + text.count("=") > limits.VALUES:
        raise BadInputError(f"{path}: has more than {limits.VALUES} values")
    return text


def read_json(path: Path, encoding: str | None = None) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise BadInputError(f"{path}: the key {quoted(key)} is given twice")
            mapping[key] = value
        return mapping

    try:
        document = json.loads(_text(path, encoding), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise BadInputError(f"{place}: is not valid JSON ({error.msg})") from None
    except ValueError:
        raise BadInputError(f"{path}: has a number with too many digits") from None
    except RecursionError:
        raise too_deep(path) from None
    return as_mapping(document, path)


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    text = _text(path, encoding)
    if _LONG_KEY.search(text):
        raise too_deep(path)
    try:
        return as_mapping(tomllib.loads(text), path)
    except ValueError as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
        raise BadInputError(f"{path}, {place or 'a number'}: is not valid TOML ({cause})") from None
    except RecursionError:
        raise too_deep(path) from None


def as_mapping(document: object, path: Path) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise BadInputError(f"{path}: should hold keys with their values")
    level: list[Any] = [document]
    for _ in range(limits.NESTING):
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise too_deep(path)
    return document
