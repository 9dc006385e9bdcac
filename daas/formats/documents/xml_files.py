"""XML files as trees, within the limits on size and nesting, and with no DTD or entity."""

import io
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.json_toml import too_deep
from daas.formats.text.files import open_file, text_lines

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]{0,200}\?>")
_CODE_PAGE = re.compile(rb"""<\?xml[^>]*encoding=["'](windows-125\d|iso-8859-\d\d?)["']""", re.I)


class _Source:
    """Expat begins an unfinished tag anew with each piece, so the pieces grow while one lasts."""

    def __init__(self, text: str) -> None:
        self._text, self.given, self.parsed = text, 0, 0

    def read(self, size: int) -> str:
        start = self.given
        self.given += max(size, min(start - self.parsed, limits.MIB))
        return self._text[start : self.given]


def read_xml(path: Path, encoding: str | None = None) -> Element:
    with open_file(path) as stream:
        return parse_xml(stream.read(), path, encoding)


def parse_xml(data: bytes, name: object, encoding: str | None = None) -> Element:
    """Tags lose their namespaces. Editors leave a declaration stale, so UTF-8 and -16 go first."""
    if len(data) > limits.FILE_BYTES:
        raise BadInputError(f"{name}: is over {limits.FILE_BYTES // limits.MIB} MiB")
    if declared := _CODE_PAGE.search(data[:200]):
        encoding = declared[1].decode()
    text = io.StringIO()  # a list of the lines could be many times as large
    text.writelines(text_lines(io.BytesIO(data), name, encoding, longest=limits.FILE_BYTES))
    source = _Source(_DECLARATION.sub(r"\1", text.getvalue()))
    depth = 0
    try:
        for count, (event, element) in enumerate(
            iterparse(source, ("start", "end"), forbid_dtd=True)
        ):
            source.parsed = source.given
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                raise too_deep(name)
            if count > 2 * limits.VALUES:
                raise BadInputError(f"{name}: has more than {limits.VALUES} elements")
            element.tag = element.tag.rpartition("}")[2]
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise BadInputError(
            f"{name}, line {error.position[0]}: is not valid XML ({cause})"
        ) from None
    except DefusedXmlException:
        raise BadInputError(f"{name}: has a DOCTYPE or entities, which are not allowed") from None
    root: Element = element
    return root
