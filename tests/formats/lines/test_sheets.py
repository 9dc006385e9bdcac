import openpyxl
import pytest

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext

WIDE = """\
position (km),stop,limit (km/h),gradient (‰),radius (m)
12.000,Alpha,80,2.5,
12.400,,60,,400
12.700,,,-4,0
13.250,Beta,80,,
15.125,Gamma,,,
"""
LONG = """\
type,from (m),to (m),value,unit
station,12000,,Alpha,
limit,12000,,80,km/h
gradient,12000,,2.5,‰
limit,12400,,60,km/h
curve,12400,12700,400,m
signal,12500,,S1,
gradient,12700,,-4,‰
stop,13250,,Beta,
limit,13250,,80,km/h
stop,15125,,Gamma,
"""
TABLES = {
    "Stops": [["Name", "Chainage"], ["Alpha", "12+000"], ["Beta", "13+250"], ["Gamma", "15+125"]],
    "Limits": [
        ["From km", "To km", "Speed [km/h]"],
        [12, 12.4, 80],
        [12.4, 13.25, 60],
        [13.25, 15.125, 80],
    ],
    "Gradients": [["position_m", "gradient_percent"], [12000, 0.25], [12700, -0.4]],
    "Curves": [["Start, m", "End, m", "Radius, m"], [12400, 12700, -400]],
}
FORMS = {
    "side by side": """\
Stops;;;Speed limits;;;Gradients;;;Curves
Name;km;;km;km/h;;km;‰;;Curve;From (m);Length of curve (m);Radius (m)
Alpha;12;;12;80;;12;2.5;;C1;12400;300;400
Beta;13.25;;12.4;60;;12.7;-4
Gamma;15.125;;13.25;80
""",
    "two rows of headers": """\
Station;Chainage (km);;Speed;Gradient;Radius
;from;to;km/h;‰;m
Alpha;12;12.4;80;2.5;
;12.4;12.7;60;2.5;400
;12.7;13.25;60;-4;
Beta;13.25;15.125;80;-4;
Gamma;15.125
""",
    "km and m": """\
km;m;Location;Distance (m);PSR (km/h);Gradient (1 in);Radius (m)
12;0;Alpha;0;80;400;
12;400;;400;60;;400
12;700;;300;;1 in 250 F;0
13;250;Beta;550;80;;
15;125;Gamma;1875;;;
""",
    "long, in other words": LONG.replace("limit", "Speed restriction"),
}


def csv_of(rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def assert_is_the_line(line, first="Alpha"):
    assert [stop.name for stop in line.stops] == [first, "Beta", "Gamma"]
    assert [stop.position for stop in line.stops] == pytest.approx([12000, 13250, 15125])
    assert line.limits.starts == pytest.approx((12000, 12400, 13250))
    assert [limit * 3.6 for limit in line.limits.values] == pytest.approx([80, 60, 80])
    assert line.gradients.starts == pytest.approx((12000, 12700))
    assert line.gradients.values == pytest.approx((0.0025, -0.004))
    assert line.curvatures.starts == pytest.approx((12000, 12400, 12700))
    assert line.curvatures.values == pytest.approx((0, 1 / 400, 0))


def test_any_encoding_gives_the_same_line(write, encode):
    line = read_line(write("line.csv", encode(WIDE.replace("Alpha", encode.name))))
    assert_is_the_line(line, encode.name)


def test_any_layout_gives_the_same_line(write, lay_out):
    assert_is_the_line(read_line(write("line.csv", lay_out(WIDE))))


@pytest.mark.parametrize(
    "header",
    [
        "км;Станція;Обмеження швидкості, км/год;Ухил, ‰;Радіус, м",
        "km;Bahnhof;Vmax [km/h];Neigung in ‰;Radius/m",
        "Chainage_km;Station;SpeedLimit_kmh;grade_permil;curve_radius_m",
        "Station (km);Name;Limit (kph);Slope (mm/m);Curve (m)",
        "km;Name;Velocità (km/h);Pendenza (‰);R (m)",
        "Kilometre post (km);Station/Stop;Max. speed km/h;Inclination (per mille);R (m)",
        "Strecken-km;Haltepunkt;VzG (km/h);Längsneigung (‰);Radius (m)",
        "Progressiva (km);Stazione;Velocità (km/h);Pendenza (‰);Radius of curve (m)",
        "Відстань від початку, км;Назва зупинки;V, км/год;i, ‰;Радіус кривої, м",
        "s [km];Location;v_max_km_per_hour;gradient_per_mille;r_m",
        "Position;Stop;Limit;Gradient;Radius\n(km);;(km/h);(‰);(m)",
    ],
)
def test_headers_are_understood(write, header):
    rows = WIDE.partition("\n")[2].replace(",", ";")
    assert_is_the_line(read_line(write("line.csv", f"{header}\n{rows}")))


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_line(write, form):
    assert_is_the_line(read_line(write("line.csv", FORMS[form])))


@pytest.mark.parametrize(
    "header", ["From;To;Length (m);Speed (km/h)", "From station;To station;Distance (m);km/h"]
)
def test_a_row_may_be_a_haul_with_its_length(write, header):
    line = read_line(write("line.csv", text := f"{header}\nA;B;1300;72\nB;C;1600;36\n"))
    assert [(s.name, s.position) for s in line.stops] == [("A", 0), ("B", 1300), ("C", 2900)]
    assert (line.limits.starts, line.limits.values) == ((0, 1300), (20, 10))
    with pytest.raises(BadInputError, match="row 3: the haul does not start where"):
        read_line(write("line.csv", text.replace("B;C", "D;C")))


def test_chains_add_to_miles(write):
    line = read_line(write("line.csv", "Miles,Chains,Stop,mph\n1,40,A,50\n3,0,B,\n"))
    assert [stop.position for stop in line.stops] == pytest.approx([2414.016, 4828.032])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("км;пк;Станція;км/год\n1;3;A;80\n2;7;B;\n", 'the picket "3" is not read'),
        ("km;m;stop;km/h\n0;0;A;80\n1.3;1300;B;\n", "both .* give the position"),
        ("stop;Distance from previous (km);km/h\nA;0;80\nB;1;\nC;2;\n", "no known row"),
    ],
)
def test_what_only_looks_like_a_position_is_refused(write, text, message):
    with pytest.raises(BadInputError, match=message):
        read_line(write("line.csv", text))


def test_limits_that_are_not_used_are_warned_of(write):
    read_line(write("line.csv", f"{LONG}TSR,12500,12600,30,km/h\n"), reading := ReadContext())
    assert 'the rows of type "TSR" are not used' in reading.warnings[0]


def test_a_folder_holds_a_file_for_each_table(write, tmp_path):
    for name, rows in TABLES.items():
        write(f"line/{name.lower()}.csv", csv_of(rows))
    write("line/timetable.csv", "stop,km,departure\nAlpha,12,8:00\nGamma,15.125,8:05\n")
    assert_is_the_line(read_line(tmp_path / "line"))


def test_tables_may_stand_one_under_another(write):
    text = "\n".join(f"{name}\n{csv_of(rows)}" for name, rows in TABLES.items())
    assert_is_the_line(read_line(write("line.csv", text)))


def test_a_long_table_has_a_type_in_each_row(write):
    assert_is_the_line(read_line(write("line.csv", LONG)))


def workbook_of(tables, path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_workbook_is_read_as_its_cells_are_shown(tmp_path):
    book = workbook_of(TABLES, path := tmp_path / "line.xlsx")
    for cell, value in (("B2", 0.0025), ("B3", -0.004)):
        book["Gradients"][cell], book["Gradients"][cell].number_format = value, "0.00%"
    book["Stops"]["B3"], book["Stops"]["B3"].number_format = 13250, r"0\+000"
    book.copy_worksheet(book["Limits"]).sheet_state = "hidden"
    book.save(path)
    assert_is_the_line(read_line(path))


def test_a_formula_with_no_saved_result_is_not_taken_for_empty(tmp_path):
    limits = [["km", "limit (km/h)", "stop"], [0, 80, "A"], [1, "=B2/2", ""], [2, None, "B"]]
    workbook_of({"Line": limits}, path := tmp_path / "line.xlsx")
    with pytest.raises(BadInputError, match='sheet "Line", row 3: the limit "=B2/2"'):
        read_line(path)


def test_one_of_several_lines_in_a_workbook_is_chosen(tmp_path):
    header = ["km", "stop", "limit (mph)"]
    lines = {name: [header, [0, "A", mph], [2, "B"]] for name, mph in (("Up", 50), ("Down", 25))}
    workbook_of(lines, path := tmp_path / "lines.xlsx")
    with pytest.raises(BadInputError, match="--read line=Up"):
        read_line(path)
    line = read_line(path, ReadContext(ReadOptions(line="Down")))
    assert line.limits.values == pytest.approx((11.176,))


def test_falling_chainage_runs_the_way_of_the_rows(write):
    text = "chainage,stop,limit (km/h),gradient (%)\n3+000,A,72,1\n2+500,,36,-2\n1+000,B,,\n"
    line = read_line(write("line.csv", text))
    assert [line.chainage(stop.position) for stop in line.stops] == [3000, 1000]
    assert (line.limits.at(line.chainage(2600)), line.limits.at(line.chainage(2400))) == (20, 10)
    assert line.gradients.at(line.chainage(2600)) == 0.01


def test_tables_by_rising_chainage_serve_a_falling_route(write):
    text = """stop,km\nA,3\nB,1
        from (km),to (km),limit (km/h),gradient (‰)\n1,2.5,36,20\n2.5,3,72,-10\n"""
    reading = ReadContext()
    line = read_line(write("line.csv", text), reading)
    assert (line.limits.values, line.gradients.values) == ((20, 10), (0.01, -0.02))
    assert "against the order of the stops" in reading.warnings[0]


@pytest.mark.parametrize(
    "profile",
    [
        "length (m),gradient (‰)\n400,5\n600,-10\n",
        "position (m),height (m)\n0,100\n400,102\n1000,96\n",
        "position (m),mean gradient (%),up/down\n0,0.5,up\n400,1,down\n",
        "position (m),gradient\n0,1 in 200\n400,-1:100\n",
    ],
)
def test_a_profile_may_be_lengths_heights_or_ratios(write, profile):
    line = read_line(write("line.csv", f"km,stop,limit (km/h)\n0,A,80\n1,B,\n\n{profile}"))
    assert line.gradients.starts == (0, 400)
    assert line.gradients.values == pytest.approx((0.005, -0.01))


def test_the_column_of_stops_may_say_yes_or_no(write):
    line = read_line(write("line.csv", "km,stop,limit (km/h)\n0,yes,80\n1,no,60\n2,yes,\n"))
    assert [(stop.position, stop.name) for stop in line.stops] == [(0, "Stop 1"), (2000, "Stop 2")]


def test_empty_cells_end_a_curve_where_nothing_else_does(write):
    text = "m,stop,limit (km/h),radius (m)\n0,A,80,\n200,,,500\n300,,,\n900,B,,\n"
    assert read_line(write("line.csv", text)).curvatures.values == (0, 0.002, 0)


@pytest.mark.parametrize(
    ("unit", "option"),
    [(" (km)", "position_unit=m"), (" (km/h)", "speed_unit"), (" (‰)", "gradient_unit=permille")],
)
def test_a_unit_is_never_guessed(write, unit, option):
    path = write("line.csv", WIDE.replace(unit, ""))
    with pytest.raises(BadInputError, match=f"has no unit.*--read {option}"):
        read_line(path)
    options = ReadOptions(position_unit="km", speed_unit="km/h", gradient_unit="permille")
    assert_is_the_line(read_line(path, ReadContext(options)))


def test_a_mark_that_could_be_either_is_refused(write):
    path = write("line.csv", "position (m);stop;limit (km/h)\n0;A;80\n1.250;B;\n")
    with pytest.raises(BadInputError, match=r"row 3.*decimal or a thousands mark.*--read decimal"):
        read_line(path)
    assert read_line(path, ReadContext(ReadOptions(decimal="comma"))).stops[1].position == 1250


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",,60", ",,8O", 'line.csv, row 3: the limit "8O" is not a number'),
        (",,60", ",,nan", "row 3: the limit .nan. is not a number"),
        (",,60", ",,6000", "row 3: the limit 6000 km/h is not between 1 and 650"),
        ("13.250", "16.250", "row 6: the stop at 15125 m is out of order"),
        ("Alpha,80", "Alpha,", "no speed limit is given from 12000 m to 12400 m"),
        ("radius", "raduis", 'did you mean "radius"'),
        ("(‰)", "(deg)", '"deg" is not a unit of gradient'),
        ("12.700,,,-4", "12,700,,,-4", "row 4: has more cells than the header"),
        ("Beta", '"Beta', "row 5: a quotation mark is not closed"),
        ("radius (m)", "speed (mph)", "both .* give the limit"),
        ("13.250,", ",", "row 5: the position is missing"),
        ("13.250", "13+25", "row 5: the position .* is not a number"),
    ],
)
def test_a_mistake_is_named_with_its_row(write, old, new, message):
    with pytest.raises(BadInputError, match=message):
        read_line(write("line.csv", WIDE.replace(old, new)))


def test_all_mistakes_are_listed_at_once(write):
    text = WIDE.replace(",,60", ",,x").replace("-4", "-900").replace("15.125", "13.1")
    with pytest.raises(BadInputError) as error:
        read_line(write("line.csv", text))
    assert len(str(error.value).splitlines()) == 3
