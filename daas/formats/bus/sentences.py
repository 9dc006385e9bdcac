"""Lines from the serial devices to events: NMEA 0183 from GNSS, and ids from a balise reader."""

import math

import pynmea2

from daas.advice.events import BaliseRead, Event, GnssFix, Reading, Signal
from daas.formats import limits
from daas.formats.settings.serial import SerialSettings

KNOT = 1852 / 3600  # m/s
RANGE_ERROR = 4.0  # m: the error of a fix at a dilution of precision of 1
_USUAL_DILUTION = 2.5  # where the receiver gives none
# GGA qualities. 9 is a fix corrected by SBAS; the others are no fix, dead reckoning or simulation.
MEASURED = (1, 2, 3, 4, 5, 9)


class GarbledError(ValueError):
    """A line that no working device sends."""


class SentenceParser:
    def __init__(self, settings: SerialSettings) -> None:
        self._bare_ids = settings.balise is not None and not settings.balise.checksum
        self._gives_speed = settings.gnss_alone
        self.has_gga = False  # whether GGA has given a fix since the last RMC

    def parse(self, device: str, line: bytes, at: float) -> list[Event]:
        """The events in one line from "balise" or "gnss". Raises GarbledError."""
        try:
            if device == "balise" and self._bare_ids:
                return [BaliseRead(at, _bare_id(line))]
            # A device that is switched on sends noise before its first sentence.
            sentence = pynmea2.parse(line[max(line.rfind(b"$"), 0) :].decode("ascii"), check=True)
            if device == "balise":
                return _balise(sentence, at)
            return self._fix(sentence, at) + (_speed(sentence, at) if self._gives_speed else [])
        except pynmea2.SentenceTypeError:  # sound, but of a kind that the library does not know
            return []
        except (ValueError, TypeError, IndexError, AttributeError) as error:
            bad_sum = isinstance(error, pynmea2.ChecksumError)
            raise GarbledError("a bad checksum" if bad_sum else "an unreadable line") from None

    def _fix(self, sentence: pynmea2.NMEASentence, at: float) -> list[Event]:
        """RMC repeats GGA's fix without its quality, so it serves only while GGA gives none."""
        repeats, is_gga = self.has_gga, isinstance(sentence, pynmea2.GGA)
        if is_gga or isinstance(sentence, pynmea2.RMC):
            self.has_gga = False
        if is_gga:
            if sentence.gps_qual not in MEASURED:
                return []
            dilution = float(sentence.horizontal_dil or 0) or _USUAL_DILUTION
        elif isinstance(sentence, pynmea2.RMC) and not repeats:
            if not _is_measured(sentence):
                return []
            dilution = _USUAL_DILUTION
        else:
            return []
        if sentence.lat_dir not in ("N", "S") or sentence.lon_dir not in ("E", "W"):
            raise ValueError
        latitude, longitude = sentence.latitude, sentence.longitude
        on_earth = sentence.lat and sentence.lon and abs(latitude) <= 90 and abs(longitude) <= 180
        if not (on_earth and 0 < dilution < math.inf):
            raise ValueError
        self.has_gga = is_gga
        return [GnssFix(at, latitude, longitude, RANGE_ERROR * dilution)]


def _speed(sentence: pynmea2.NMEASentence, at: float) -> list[Event]:
    """The receiver's own, from the Doppler shift: far better than one worked out from fixes."""
    if not isinstance(sentence, pynmea2.RMC) or not _is_measured(sentence) or not sentence.data[6]:
        return []
    speed = float(sentence.data[6]) * KNOT
    if not 0 <= speed <= limits.SPEED.high:
        raise ValueError
    return [Reading(at, Signal.SPEED, speed)]


def _is_measured(rmc: pynmea2.RMC) -> bool:
    mode = rmc.data[11] if len(rmc.data) > 11 else "A"
    return bool(rmc.status == "A" and mode not in ("E", "M", "N", "S"))


def _bare_id(line: bytes) -> str:
    """Tag readers often wrap the id in STX and ETX."""
    text = line.strip(b"\x02\x03 \t\r\n").decode("ascii")
    if not (text and text.isprintable()):
        raise ValueError
    return text


def _balise(sentence: pynmea2.NMEASentence, at: float) -> list[Event]:
    if getattr(sentence, "manufacturer", None) != "BAL":
        return []
    return [BaliseRead(at, _bare_id(sentence.data[1].encode()))]
