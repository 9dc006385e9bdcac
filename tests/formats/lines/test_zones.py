"""Neutral sections, power limits and tunnels in TTOBench tracks and in spreadsheets."""

import json

import openpyxl
import pytest

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.reading import ReadContext

ZONES = [(600, 850, 0)], [(2000, 3200, 1.2e6)], [(1100, 2000, 1.6)]
TRACK = {
    "stops": {"unit": "m", "values": [0, 4000]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 90]]},
    "neutral sections": {"units": {"position": "m"}, "values": [[600, 850]]},
    "power limits": {"units": {"position": "km", "power": "MW"}, "values": [[2, 3.2, 1.2]]},
    "tunnels": {"units": {"position": "m"}, "values": [[1100, 2000, 1.6]]},
}
WIDE = """\
position (km),stop,limit (km/h),neutral section,power limit (kW),tunnel factor
0.0,Quay,90,,,
0.6,,,yes,,
0.7,,70,,,
0.85,,,no,,
1.1,,,,,1.6
2.0,,,,1200,1
3.2,,,,none,
4.0,Hill,,,,
"""
BASE = "position (m),stop,limit (km/h)\n0,Quay,90\n4000,Hill,\n"
FORMS = {
    "empty cells end them": """\
position (m),stop,limit (km/h),neutral section,power (MW),tunnel
0,Quay,90,,,
600,,,x,,
850,,,,,
1100,,,,,1.6
1500,,,,,1.6
2000,,,,1.2,
3200,,,,no limit,
4000,Hill,,,,
""",
    "from and to": f"""{BASE}
from (m),to (m),neutral section,power limit (kW),tunnel factor
2000,3200,no,1200,
600,850,yes,,
1100,2000,,,1.6
""",
    "titled tables": f"""{BASE}
Neutral sections
name,from (m),to (m)
Feeder 2,600,850

Power limits
from (m),to (m),value (kW)
2000,3200,1200

Tunnels
tunnel,start (m),length (m),factor
Long Ridge,1100,900,1.6
""",
    "long table": """\
type,name,from (m),to (m),value,unit
stop,Quay,0,,,
stop,Hill,4000,,,
limit,,0,4000,90,km/h
neutral section,Feeder 2,600,850,,
power limit,,2000,3200,1200,kW
tunnel,Long Ridge,1100,2000,1.6,
""",
    "long table by position": """\
type,position (m),value,unit
stop,0,Quay,
limit,0,90,km/h
neutral section,600,start,
neutral section,850,end,
tunnel,1100,1.6,
tunnel,2000,1,
power limit,2000,1200,kW
power limit,3200,none,kW
stop,4000,Hill,
""",
    "typed stretches": f"""{BASE}
type,from (m),to (m),power limit (kW),factor
neutral section,600,850,,
power limit,2000,3200,1200,
tunnel,1100,2000,,1.6
""",
    "lengths": f"""{BASE}
length (m),gradient (‰),neutral section,power limit (kW),tunnel factor
600,1,,,
250,2,yes,,
250,3,,,
900,4,,,1.6
1200,5,,1200,
800,6,,,
""",
    "Ukrainian": WIDE.replace("neutral section", "нейтральна вставка")
    .replace("power limit (kW)", "обмеження потужності (кВт)")
    .replace("tunnel factor", "коефіцієнт тунелю")
    .replace("yes", "так")
    .replace("none", "немає")
    .replace("no", "ні"),
    "Russian": WIDE.replace("neutral section", "Нейтральная вставка")
    .replace("power limit (kW)", '"Ограничение мощности, кВт"')
    .replace("tunnel factor", "Тоннель")
    .replace("yes", "начало")
    .replace("none", "нет")
    .replace("no", "конец"),
    "German": WIDE.replace("neutral section", "Schutzstrecke")
    .replace("power limit (kW)", "Leistungsgrenze [kW]")
    .replace("tunnel factor", "Tunnelfaktor")
    .replace("yes", "ja")
    .replace("none", "keine")
    .replace("no", "nein"),
}


def zones_in(line, origin=0):
    return tuple(
        [(round(z.start + origin, 3), round(z.end + origin, 3), round(z.value, 3)) for z in zones]
        for zones in (line.neutral_sections, line.power_limits, line.tunnels)
    )


def track(write, key=None, values=None):
    changed = {key: TRACK[key] | {"values": values}} if key else {}
    return read_line(write("line.json", json.dumps(TRACK | changed)))


def test_a_track_gives_them_in_its_own_units(write):
    assert zones_in(track(write)) == ZONES


def test_zones_that_meet_are_joined_unless_their_values_differ(write):
    line = track(write, "tunnels", [[300, 500, 2], [100, 300, 2], [400, 900, 1.5]])
    assert zones_in(line)[2] == [(100, 500, 2), (400, 900, 1.5)]


@pytest.mark.parametrize(
    ("key", "entry", "message"),
    [
        ("neutral sections", [850, 600], "from 850 m ends at 600 m, before its start"),
        ("neutral sections", [600, 600], "does not end after its start"),
        ("neutral sections", [600], r"expected \[start, end\]"),
        ("neutral sections", [600, 1e12], "the position .* is not between"),
        ("power limits", [1, 2, 0], "list a stretch with no power as a neutral section"),
        ("power limits", [1, 2, -3], "the power limit -3000 kW is not between"),
        ("tunnels", [1, 2, 0.5], "the tunnel factor 0.5 is not between 1 and 20"),
        ("tunnels", [1, 2, "wide"], '"wide" is not a finite number'),
    ],
)
def test_an_impossible_entry_of_a_track_is_named(write, key, entry, message):
    with pytest.raises(BadInputError, match=f'line.json, "{key}" entry 1: .*{message}'):
        track(write, key, [entry])


def test_columns_give_them_however_the_file_is_laid_out(write, lay_out):
    assert zones_in(read_line(write("line.csv", lay_out(WIDE)))) == ZONES


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_zones(write, form):
    reading = ReadContext()
    line = read_line(write("line.csv", FORMS[form]), reading)
    assert zones_in(line) == ZONES
    assert [stop.name for stop in line.stops] == ["Quay", "Hill"]
    assert [warning for warning in reading.warnings if "gradient" not in warning] == []


def test_files_of_a_folder_and_sheets_of_a_workbook_are_known_by_name(write, tmp_path):
    tables = {
        "line": BASE,
        "neutral_sections": "from (m),to (m)\n600,850\n",
        "power limits": "from (m),to (m),power (kW)\n2000,3200,1200\n",
        "Tunnels": "name,from (m),to (m),tunnel factor\nLong Ridge,1100,2000,1.6\n",
    }
    book = openpyxl.Workbook()
    for name, text in tables.items():
        write(f"folder/{name}.csv", text)
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            sheet.append([float(c) if c[:1].isdigit() else c for c in row.split(",")])
    book.save(tmp_path / "line.xlsx")
    assert zones_in(read_line(tmp_path / "folder")) == ZONES
    assert zones_in(read_line(tmp_path / "line.xlsx")) == ZONES


@pytest.mark.parametrize(
    "zones",
    [
        "position (m),neutral section,power limit (kW),tunnel factor\n"
        "8400,yes,,\n8150,no,,\n7900,,,1.6\n7000,,1200,1\n5800,,none,\n",
        "from (m),to (m),neutral section,power limit (kW),tunnel factor\n"
        "8400,8150,yes,,\n7900,7000,,,1.6\n7000,5800,,1200,\n",
        "from (m),to (m),neutral section,power limit (kW),tunnel factor\n"
        "5800,7000,,1200,\n7000,7900,,,1.6\n8150,8400,yes,,\n",
    ],
)
def test_with_falling_chainage_they_lie_as_far_from_the_first_stop(write, zones):
    text = f"position (m),stop,limit (km/h)\n9000,Quay,90\n5000,Hill,\n\n{zones}"
    assert zones_in(read_line(write("line.csv", text)), origin=9000) == ZONES


def test_a_power_limit_that_is_never_lifted_holds_to_the_last_stop(write):
    line = read_line(write("line.csv", WIDE.replace("none", "")))
    assert zones_in(line)[1] == [(2000, 4000, 1.2e6)]


@pytest.mark.parametrize(
    "text",
    [
        "km,name,tunnel\n0,Quay,no\n4,Hill,yes\n\nkm,limit (km/h)\n0,90\n",
        "km,stop,limit (km/h),tunnel\n0,Quay,90,0\n1,,,1\n4,Hill,,0\n",
        "km,stop,limit (km/h),tunnel\n0,Quay,90,\n1,,,2\n2,,,3\n4,Hill,,\n",
        "km,stop,limit (km/h),tunnel (m)\n0,Quay,90,\n1,,,350\n4,Hill,,\n",
        f"{BASE}\nTunnels\nname,from (m),to (m)\nLong Ridge,1100,2000\n",
    ],
)
def test_tunnels_with_no_factor_are_left_out_with_a_warning(write, text):
    reading = ReadContext()
    line = read_line(write("line.csv", text), reading)
    assert (line.tunnels, [stop.name for stop in line.stops]) == ((), ["Quay", "Hill"])
    assert any("tunnels have no factor" in warning for warning in reading.warnings)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (WIDE, "yes", "yse", 'row 3: the neutral section "yse" should be "yes" or "no"'),
        (WIDE, "3.2,,,,", "3.2,,,yes,", "row 8: the neutral section has no end"),
        (WIDE, "1.6", "yes", 'row 6: the tunnel "yes" is not a factor'),
        (WIDE, "1.6", "160", "row 6: the tunnel factor 160 is not between 1 and 20"),
        (WIDE, "none", "0", "row 8: the power limit is 0"),
        (WIDE, "1200", "1.2", "row 7: the power limit 1.2 kW is not between"),
        (WIDE, " (kW)", "", 'column "power limit": has no unit'),
        (WIDE, "0.85", "0.55", "row 3: the neutral section from 600 m ends at 550 m"),
        (WIDE, "neutral section", "nuetral section", 'did you mean "neutral section"'),
        (FORMS["from and to"], "600,850", "600,", "row 7: the end of the neutral section is"),
        (FORMS["titled tables"], "900,1.6", "900,1.6\nShort,3000,50,", "row 16: .* has no value"),
        (FORMS["long table by position"], "tunnel,2000,1,\n", "", "row 6: the tunnel has no end"),
    ],
)
def test_a_mistake_in_a_spreadsheet_gets_one_line(write, text, old, new, message):
    with pytest.raises(BadInputError, match=message) as error:
        read_line(write("line.csv", text.replace(old, new)))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("column", ["tunnel factor", "gradient (‰)"])
def test_places_in_words_are_not_positions(write, column):
    with pytest.raises(BadInputError, match=r"row 5: no column gives where each \w+ starts"):
        read_line(write("line.csv", f"{BASE}\nlocation,{column}\nRidge,1.6\n"))
