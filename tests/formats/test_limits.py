"""Files past the limits are refused before they cost time or memory."""

import os
import zipfile

import openpyxl
import pytest

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines import read_line
from daas.formats.settings import read_settings
from daas.formats.text.files import read_text

ALIASES = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]\n" for n in range(1, 12)
)
STOPS = "km,stop,limit (km/h)\n" + "".join(f"{n},S{n},80\n" for n in range(limits.STOPS + 1))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("deep.json", '{"a":' * 100_000, "nested more than 32 deep"),
        ("deeper-than-allowed.json", '{"a":' * 40 + "1" + "}" * 40, "nested more than 32 deep"),
        ("digits.json", '{"a":' + "9" * 100_000 + "}", "too many digits"),
        ("deep.yaml", "a: " + "[" * 100_000, "nest"),
        ("aliases.yaml", ALIASES, "aliases included"),
        ("loop.yaml", "a: &a [*a]", 'the alias "a" is unknown'),
        ("deep.xml", "<a>" * 100_000, "nested more than 32 deep"),
        ("entity.xml", '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "DOCTYPE"),
        ("long.csv", "km,stop\n" + "9" * 100_000, "line 2: is over 65536 characters long"),
        ("wide.csv", "km,stop\n" + "1," * 2000, "has over 1024 columns"),
        ("words.csv", "km,stop\n" + "a,b\n" * 6000, "over 5000 rows of words alone"),
        ("stops.csv", STOPS, "has more than 2000 stops"),
        ("binary.csv", bytes(range(256)), "is not text"),
        ("old.xls", b"\xd0\xcf\x11\xe0" + bytes(100), "save it as XLSX or CSV"),
        ("cut.xlsx", b"PK\x03\x04" + bytes(100), "damaged zip file"),
        ("empty.csv", "", "no known row of headers"),
    ],
    ids=lambda value: value if "." in str(value)[-5:] else "",
)
def test_a_line_past_a_limit_is_refused(write, name, content, message):
    with pytest.raises(BadInputError, match=message):
        read_line(write(name, content))


@pytest.mark.parametrize(
    "text", ["a." * 100_000 + "a = 1", "a = " + "[" * 100_000], ids=["key", "list"]
)
def test_deep_settings_are_refused(write, text):
    with pytest.raises(BadInputError, match="nested more than 32 deep"):
        read_settings(write("daas.toml", text))


def test_a_huge_file_is_refused_unread(write):
    os.truncate(path := write("line.json", "{"), limits.FILE_BYTES + 1)
    with pytest.raises(BadInputError, match="too large"):
        read_line(path)


def test_a_pipe_is_not_waited_on(tmp_path):
    os.mkfifo(path := tmp_path / "line.json")
    with pytest.raises(BadInputError, match="is a device or a pipe"):
        read_line(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet + b" " * 5_000_000, "unpacks to over 500 times its size"),
        (lambda sheet: b'<!DOCTYPE a [<!ENTITY e "km">]>' + sheet, "damaged workbook"),
        (
            lambda sheet: sheet.replace(b'<row r="1"', b'<row r="2000000000"'),
            "more than 1048576 rows",
        ),
    ],
)
def test_a_workbook_cannot_blow_up(tmp_path, change, message):
    book = openpyxl.Workbook()
    book.active.append(["km", "stop"])
    book.save(tmp_path / "sound.xlsx")
    path = tmp_path / "line.xlsx"
    with zipfile.ZipFile(tmp_path / "sound.xlsx") as old, zipfile.ZipFile(path, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    with pytest.raises(BadInputError, match=message):
        read_line(path)


def test_a_code_page_that_cannot_be_told_is_asked_for(write):
    path = write("stops.csv", "А,1\nБ,2\n".encode("cp1251"))
    with pytest.raises(BadInputError, match="--read encoding=windows-1251"):
        read_text(path)
    assert read_text(path, "windows-1251") == "А,1\nБ,2\n"
