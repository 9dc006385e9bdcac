"""From parsed files to msgspec structs, with every mistake named by its key."""

import enum
import math
import re
import types
import typing
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from daas.formats.reading import Problems, nearest, quoted, suggestion

T = TypeVar("T")

_EXTRA = "options"  # the field, if a struct has one, that takes the keys it does not know
_PLAIN_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "null": "nothing",
}


def convert(raw: object, kind: type[T], file: Path | str, key: str = "") -> T:
    """`raw` as a `kind`. It was found at `key` of `file`, which its paths are relative to."""
    converter = _Converter(file)
    value = converter.value(raw, kind, key)
    converter.problems.refuse()
    return typing.cast(T, value)


def _is_struct(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, msgspec.Struct)


def _bare(kind: Any) -> Any:
    """Without `| None`."""
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        others = [member for member in typing.get_args(kind) if member is not type(None)]
        return others[0] if len(others) == 1 else kind
    return kind


def _is_finite(raw: object) -> bool:
    if isinstance(raw, dict):
        return all(map(_is_finite, raw.values()))
    if isinstance(raw, list):
        return all(map(_is_finite, raw))
    return not isinstance(raw, float) or math.isfinite(raw)


class _Converter:
    """Walks the structs itself, because msgspec stops at the first mistake."""

    def __init__(self, file: Path | str) -> None:
        self.file = file
        self.problems = Problems()

    def complain(self, key: str, what: str) -> None:
        self.problems.add(f"{self.file}, {key}: {what}" if key else f"{self.file}: {what}")

    def value(self, raw: object, kind: Any, key: str) -> object:
        bare = _bare(kind)
        if _is_struct(bare) and isinstance(raw, dict):
            return self.struct(raw, bare, key)
        sequence, members = typing.get_origin(bare), typing.get_args(bare)
        if sequence in (list, tuple) and _is_struct(members[0]) and isinstance(raw, list):
            return sequence(self.value(x, members[0], f"{key}[{n}]") for n, x in enumerate(raw, 1))
        if sequence is dict and isinstance(members[0], enum.EnumType) and isinstance(raw, dict):
            names = [str(member.value) for member in members[0]]  # type: ignore[var-annotated]
            for name in raw.keys() - names:
                self.complain(key, f"unknown key {quoted(name)}; {suggestion(name, names)}")
            raw = {name: item for name, item in raw.items() if name in names}
        if not _is_finite(raw):
            self.complain(key, "NaN and infinity are not allowed")
            return None
        try:
            return msgspec.convert(raw, kind, dec_hook=self.path)
        except (msgspec.ValidationError, UnicodeError) as error:
            self.explain(str(error), raw, bare, key)
            return None

    def explain(self, error: str, raw: Any, kind: Any, key: str) -> None:
        if typing.get_origin(kind) is typing.Literal:
            choices = map(str, typing.get_args(kind))
            self.complain(key, f"{quoted(raw)} is not known; {suggestion(str(raw), choices)}")
            return
        cause, _, inside = error.partition(" - at `$")
        for index in map(int, re.findall(r"\[(\d+)\]", inside)):
            if isinstance(raw, list):
                raw, key = raw[index], f"{key}[{index + 1}]"
        cause = re.sub(r", got .*| \| null", "", cause).replace("Expected", "expected")
        cause = re.sub(r"\w+(?=[^`]*`[^`]*$)", lambda m: _PLAIN_WORDS.get(m[0], m[0]), cause)
        cause = re.sub(r"(?<=\d)\.0\b", "", cause).replace("`", "").replace(" | ", " or ")
        self.complain(key, f"{cause}, found {quoted(raw)}")

    def path(self, kind: type, raw: object) -> Path:
        if kind is not Path or not isinstance(raw, str) or not raw or "\0" in raw:
            raise ValueError("expected a file's name in quotes")
        return Path(self.file).absolute().parent / raw

    def struct(self, raw: dict[Any, object], kind: type[msgspec.Struct], key: str) -> object:
        fields = {field.encode_name: field for field in msgspec.structs.fields(kind)}
        is_open = fields.pop(_EXTRA, None) is not None
        prefix, before = f"{key}." if key else "", len(self.problems.found)
        values: dict[str, object] = {}
        extra, advice = {}, ""
        for name, item in raw.items():
            absent = [known for known in fields if known not in raw]
            if name in fields:
                values[fields[name].name] = self.value(item, fields[name].type, prefix + name)
            elif is_open and not nearest(str(name), absent, cutoff=0.8):
                extra[name] = self.value(item, Any, prefix + quoted(name)[1:-1])
            else:
                hint = suggestion(str(name), fields)
                advice += hint if hint.endswith("?") else ""
                self.complain(key, f"unknown key {quoted(name)}; {hint}")
        for name, field in fields.items():
            if field.required and name not in raw and quoted(name) not in advice:
                self.complain(key, f"the key {quoted(name)} is missing")
        if len(self.problems.found) > before:
            return None
        try:
            return kind(**values, **({_EXTRA: extra} if is_open else {}))
        except ValueError as error:
            self.complain(key, str(error))
            return None
