"""How large and how extreme input may be. All lie well above real use.

docs/reference/files.md lists them.
"""

import math
from dataclasses import dataclass

from daas.errors import BadInputError
from daas.model.units import KM, KMH, KW, PERMILLE

MIB = 2**20
FILE_BYTES = 32 * MIB  # of a file that is read whole
STREAM_BYTES = 4096 * MIB  # of a file that is read row by row
UNZIPPED_BYTES = 256 * MIB  # of a workbook
ZIP_RATIO = 500  # of a member to its compressed size
ZIP_MEMBERS = 2_000
SHEETS = 200  # in a workbook or a folder; regions in a sheet
ROWS = 200_000  # of a sheet that is read whole
WORDY_ROWS = 5_000  # of those, under a header and with no figure
VALUES = 1_000_000  # in a JSON, TOML, YAML or XML file
NESTING = 32
ROW_CHARACTERS = 65_536
COLUMNS = 1_024
STOPS = 2_000
ENTRIES = 100_000  # of one kind in a line, such as gradients; calls in a timetable
FIXES = 1_000_000  # rows in the logs of one survey
LINE_LENGTH = 10_000 * KM
SURVEYED_LENGTH = 20_000 * KM  # run in one log of a survey
HAUL_LENGTH = 1_000 * KM
SHORTEST_HAUL = 10.0  # m
PROBLEMS = 50  # a file with more is given up on


@dataclass(frozen=True)
class Range:
    """The values that a quantity can have on any railway, in SI."""

    what: str
    low: float
    high: float
    unit: str = ""
    per_unit: float = 1.0

    def check(self, value: float, place: str) -> float:
        if not self.low <= value <= self.high:  # NaN fails too
            low, high, found = (v / self.per_unit for v in (self.low, self.high, value))
            unit = f" {self.unit}".rstrip()
            bounds = f"between {low:g} and {high:g}" if high < math.inf else f"at least {low:g}"
            raise BadInputError(f"{place}: the {self.what} {found:g}{unit} is not {bounds}{unit}")
        return value


CHAINAGE = Range("position", -20_000 * KM, 20_000 * KM, "km", KM)
SPEED_LIMIT = Range("limit", 1 * KMH, 650 * KMH, "km/h", KMH)
GRADIENT = Range("gradient", -300 * PERMILLE, 300 * PERMILLE, "‰", PERMILLE)
RADIUS = Range("radius", 10.0, math.inf, "m")
POWER_LIMIT = Range("power limit", 10 * KW, 1e6 * KW, "kW", KW)
TUNNEL_FACTOR = Range("tunnel factor", 1.0, 20.0)
LATITUDE = Range("latitude", -90.0, 90.0, "°")
LONGITUDE = Range("longitude", -180.0, 180.0, "°")
HEIGHT = Range("height", -2_000.0, 10_000.0, "m")
SPEED = Range("speed", 0.0, SPEED_LIMIT.high, "km/h", KMH)
SEGMENT_LENGTH = Range("length", 0.001, HAUL_LENGTH, "m")
RUN_TIME = Range("running time", 1.0, 86_400.0, "s")
WINDOW = Range("window", 0.0, 43_200.0, "s")
