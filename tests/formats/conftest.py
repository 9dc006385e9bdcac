"""Fixtures that save one text in the forms that people do."""

import codecs
import re

import pytest

ENCODINGS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1251": lambda text: text.replace("\n", "\r\n").encode("cp1251"),
    "windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-last-line-end": lambda text: text.rstrip("\n").encode(),
}


def _header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def _decimal_commas(text, delimiter):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", delimiter))


LAYOUTS = {
    "plain": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons-decimal-commas": lambda text: _decimal_commas(text, ";"),
    "tabs-decimal-commas": lambda text: _decimal_commas(text, "\t"),
    "quoted-decimal-commas": lambda text: "".join(
        '"' + line + '"\n' for line in _decimal_commas(text, '"\0"').replace("\0", ",").splitlines()
    ),
    "declared-delimiter": lambda text: "sep=|\n" + text.replace(",", "|"),
    "titles": lambda text: "Northern line, track 1\nExported 2026-03-29,by the office\n\n" + text,
    "empty-rows": lambda text: "\n,,\n" + text.replace("\n", "\n\n,,,\n"),
    "trailing-columns": lambda text: text.replace("\n", ",,,\n"),
    "remarks": lambda text: text.replace("\n", ",as built\n"),
    "footer": lambda text: text + "\nChecked by the office\n",
    "total": lambda text: text + "Total,3,7\n",
    "capitals": _header(str.upper),
    "spaces": lambda text: text.replace(",", " ,  "),
    "underscores": _header(lambda header: re.sub(r"[ (]+", "_", header).replace(")", "")),
}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(params=ENCODINGS)
def encode(request):
    """Turns text into bytes. Its `name` is a place name that the encoding can hold."""

    def encode(text):
        return ENCODINGS[request.param](text)

    encode.name = "Zürich Hardbrücke" if request.param == "windows-1252" else "Золоті ворота"
    return encode


@pytest.fixture(params=LAYOUTS)
def lay_out(request):
    """Turns a clean CSV text into another that means the same."""
    return LAYOUTS[request.param]
