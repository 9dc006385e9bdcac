"""YAML 1.2 files as plain dictionaries.

PyYAML parses, but the values are built here: its own builder follows YAML 1.1 (`1e3` is text and
`012` is ten), lets a repeated key win in silence, and puts no bound on aliases or nesting.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.json_toml import as_mapping, too_deep
from daas.formats.reading import quoted
from daas.formats.text.files import read_text

_NUMBER = re.compile(r"[-+]?(\.\d{1,30}|\d[\d_]{0,30}(\.\d{0,30})?)([eE][-+]?\d{1,3})?", re.ASCII)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_yaml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    events = yaml.parse(read_text(path, encoding), loader)
    try:
        builder = _Builder(path, events)
        documents = [
            builder.node(next(events), 0) for e in events if isinstance(e, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        place = f"{path}, line {error.problem_mark.line + 1}" if error.problem_mark else path
        raise BadInputError(f"{place}: is not valid YAML ({error.problem})") from None
    except (yaml.YAMLError, UnicodeError):
        raise BadInputError(f"{path}: is not valid YAML (it has a control character)") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise BadInputError(f"{path}: holds more than one YAML document")
    return as_mapping(documents[0] if documents else None, path)


class _Builder:
    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path, self.events = path, events
        self.anchors: dict[str, tuple[object, int]] = {}  # each with the values that it stands for
        self.count = 0

    def place(self, event: Any) -> str:
        return f"{self.path}, line {event.start_mark.line + 1}"

    def node(self, event: Any, depth: int) -> object:
        if depth > limits.NESTING:
            raise too_deep(self.path)
        before = self.count
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in self.anchors:
            raise BadInputError(f"{self.place(event)}: the alias {quoted(event.anchor)} is unknown")
        self.count += self.anchors[event.anchor][1] if is_alias else 1
        if self.count > limits.VALUES:
            raise BadInputError(
                f"{self.place(event)}: has more than {limits.VALUES} values, aliases included"
            )
        if is_alias:
            return self.anchors[event.anchor][0]
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _plain(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.node(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def mapping(self, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for event in self.until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise BadInputError(f"{self.place(event)}: a key should be plain text")
            if event.value in mapping:
                raise BadInputError(f"{self.place(event)}: {quoted(event.value)} is given twice")
            mapping[event.value] = self.node(next(self.events), depth)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            mapping = as_mapping(defaults, self.path) | mapping
        return mapping


def _plain(text: str) -> object:
    if _NUMBER.fullmatch(text):
        digits = text.replace("_", "")
        return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
    return _WORDS.get(text.lower(), text)
