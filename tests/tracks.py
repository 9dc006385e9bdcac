"""A railway on the map, and runs over it as receivers log them. None of the code under test."""

import datetime as dt
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from daas.model.line import Coordinate

NOON = dt.datetime(2026, 3, 10, 12, tzinfo=dt.UTC).timestamp()
CURVES = ((500, 900, 400), (2000, 2500, -800), (4200, 4500, 300))  # from, to and radius
# Metres in a degree of latitude and of longitude at 60° north, from the published series.
_NORTH, _EAST = 111_412.3, 55_800.0

_GRID = np.arange(-1000.0, 20_000.0)
_HEADING = 1.0 + sum(np.clip(_GRID - start, 0, end - start) / r for start, end, r in CURVES)
_PLANE = np.cumsum([np.sin(_HEADING), np.cos(_HEADING)], axis=1)


def degrees(east, north):
    latitude = 59.98 + north / _NORTH
    return latitude, 25.0 + east / (_EAST * np.cos(np.radians(latitude)) / 0.5)


def plane(positions):
    return np.array([np.interp(positions, _GRID, axis) for axis in _PLANE])


def on_the_map(line, step=20):
    at = np.arange(line.stops[0].position, line.stops[-1].position + step, step)
    return replace(line, coordinates=tuple(map(Coordinate, at, *degrees(*plane(at)))))


class Fixes(NamedTuple):
    time: np.ndarray
    east: np.ndarray
    north: np.ndarray
    speed: np.ndarray
    height: np.ndarray

    def where(self, kept):
        return Fixes(*(column[kept] for column in self))

    def during(self, start, end):
        return (self.time >= start) & (self.time < end)

    def shifted(self, start, end, east, north=0.0):
        inside = self.during(start, end)
        return self._replace(east=self.east + east * inside, north=self.north + north * inside)

    def rows(self):
        times = (dt.datetime.fromtimestamp(NOON + time, dt.UTC) for time in self.time)
        return zip(times, *degrees(self.east, self.north), self.speed, self.height, strict=True)


def wander(random, times, size, memory=60.0):
    """An error that changes slowly, as a receiver's does."""
    errors, kept = [random.normal()], np.exp(-np.diff(times) / memory)
    for share, fresh in zip(kept, random.normal(size=len(kept)), strict=True):
        errors.append(share * errors[-1] + np.sqrt(1 - share**2) * fresh)
    return size * np.array(errors)


def fixes_of(run, every=1.0, error=0.0, scatter=0.0, seed=1, heights=None, height_error=0.0):
    """`error` wanders and `scatter` is new at each fix; both are metres in each direction."""
    run, random = run.every(every), np.random.default_rng(seed)
    east, north = (
        axis + wander(random, run.time, error) + random.normal(0, scatter, len(axis))
        for axis in plane(run.position)
    )
    height = heights(run.position) if heights else run.time * np.nan
    return Fixes(run.time, east, north, run.speed, height + wander(random, run.time, height_error))


def write_gpx(path, fixes, speed=False):
    points = (
        f'<trkpt lat="{latitude:.7f}" lon="{longitude:.7f}">'
        + (f"<ele>{height:.1f}</ele>" if np.isfinite(height) else "")
        + f"<time>{time.isoformat().replace('+00:00', 'Z')}</time>"
        + (f"<extensions><x:speed>{value:.2f}</x:speed></extensions>" if speed else "")
        + "</trkpt>\n"
        for time, latitude, longitude, value, height in fixes.rows()
    )
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="test" '
        'xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">\n'
        f"<trk><trkseg>\n{''.join(points)}</trkseg></trk></gpx>\n"
    )
    return path


def sentence(body):
    return f"${body}*{reduce(lambda sum, byte: sum ^ byte, body.encode(), 0):02X}\r\n"


def sentences(time, latitude, longitude, speed, height=0.0):
    """GGA and RMC, north and east."""
    clock = f"{time:%H%M%S}.{time.microsecond // 10_000:02}"
    north, east = (100 * int(angle) + 60 * (angle % 1) for angle in (latitude, longitude))
    place = f"{north:010.5f},N,{east:011.5f},E"
    height = f"{height:.1f}" if np.isfinite(height) else ""
    return (
        sentence(f"GNGGA,{clock},{place},1,11,0.9,{height},M,18.0,M,,"),
        sentence(f"GNRMC,{clock},A,{place},{speed * 3600 / 1852:.2f},,{time:%d%m%y},,,A"),
    )


def write_nmea(path, fixes):
    path.write_text("".join(text for row in fixes.rows() for text in sentences(*row)))
    return path


def write_table(path, fixes, speed=False):
    rows = (
        f"{time.isoformat()},{latitude:.7f},{longitude:.7f}" + f",{3.6 * value:.1f}" * speed
        for time, latitude, longitude, value, _ in fixes.rows()
    )
    path.write_text("\n".join(["time,lat,lon" + ",speed_kmh" * speed, *rows, ""]))
    return path
