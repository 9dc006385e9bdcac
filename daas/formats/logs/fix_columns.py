"""The columns of a trace that hold satellite fixes. A bad cell costs the fix, never the row."""

import re
from contextlib import suppress

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.logs.samples import Values, fix_values
from daas.formats.reading import ReadContext
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import Field, folded
from daas.formats.sheets.regions import Region
from daas.formats.text.numerals import parse_number


def _also_of_gnss(names: str) -> str:
    prefixes = ("", "gps", "gnss", "wgs84", "position", "location")
    suffixes = ("", "deg", "degrees", "dd", "wgs84")
    return ",".join(f"{a} {n} {b}" for n in names.split(",") for a in prefixes for b in suffixes)


FIX_FIELDS = (
    Field("latitude", _also_of_gnss("latitude,lat,широта,Breite,Breitengrad"), optional=True),
    Field(
        "longitude",
        _also_of_gnss("longitude,lon,lng,long,довгота,долгота,Längengrad"),
        optional=True,
    ),
    Field(
        "height",
        "height,altitude,alt,elevation,ele,gps altitude,висота,высота,Höhe",
        "length",
        "height_unit",
        optional=True,
    ),
    Field("fix", "fix,fix type,fix quality,gps fix,position type,loc", optional=True),
)
NO_VALUE = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none"))
_RECKONED = frozenset(("6", "dr", "deadreckoning", "estimated", "propagated", "odo", "ins"))
_VOID = frozenset(("0", "no", "none", "nofix", "invalid", "false", "v", "na"))
_ANGLE = re.compile(  # 50.8865° N, N 50° 53.19', 50°53'11.4"N
    r"(?P<before>[NSEW]?) ?(?P<minus>-?)(?P<degrees>\d{1,3}(?:\.\d+)?) ?°? ?"
    r"(?:(?<=[° ])(?P<minutes>[0-5]?\d(?:\.\d+)?)['′] ?(?:(?P<seconds>[0-5]?\d(?:\.\d+)?)[\"″])?)?"
    r" ?(?P<after>[NSEW]?)",
    re.ASCII | re.IGNORECASE,
)


class FixColumns:
    def __init__(self, region: Region, reading: ReadContext) -> None:
        self._region, self._heights = region, region.columns.get("height")
        self.problem = ""  # the first
        try:
            _ = self._heights and self._heights.factor
        except BadInputError as error:
            self._heights = None
            reading.warnings.append(f"{error}; until then, heights are not used")

    @staticmethod
    def are_in(region: Region) -> bool:
        return {"latitude", "longitude"} <= region.columns.keys()

    def values(self, row: Row) -> Values:
        columns, kind = self._region.columns, folded(self._region.text("fix", row))
        try:
            latitude = _degrees(columns["latitude"], row, limits.LATITUDE, "NS")
            longitude = _degrees(columns["longitude"], row, limits.LONGITUDE, "EW")
        except BadInputError as error:
            self.problem = self.problem or str(error)
            return []
        if latitude is None or longitude is None or kind in _VOID:
            return []
        height = None
        with suppress(BadInputError):
            if self._heights and (number := self._heights.number(row)) is not None:
                height = limits.HEIGHT.check(number, "")
        return fix_values(latitude, longitude, height, kind in _RECKONED)


def _degrees(column: Column, row: Row, allowed: limits.Range, sides: str) -> float | None:
    if (text := column.text(row)).lower() in NO_VALUE:
        return None
    text = text.replace(",", ".")  # an angle has no thousands
    degrees = parse_number(text)
    if degrees is None and (angle := _ANGLE.fullmatch(text)):
        side = (angle["before"] + angle["after"]).upper()
        if side in ("", *sides):
            parts = (float(part or 0) for part in angle.group("degrees", "minutes", "seconds"))
            size = sum(part / 60**power for power, part in enumerate(parts))
            degrees = -size if angle["minus"] or side == sides[1] else size
    if degrees is None:
        raise column.refusal(row, "is not in degrees, such as 50.8865")
    return allowed.check(degrees, column.place(row))
