"""A line's coordinates from a map."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from tests.tracks import degrees, plane

LINE = "position (km),stop,limit (km/h)\n15,Ash,80\n14,Birch,\n12,Cedar,\n"


def places(at, north=0.0):
    east, own = plane(at)
    return np.transpose(degrees(east, own + north)[::-1]).tolist()


def track(start, end):
    return {"type": "LineString", "coordinates": places(np.linspace(start, end, 101))}


def stop(name, at):
    geometry = {"type": "Point", "coordinates": [*places(at, 8.0), 31.5]}
    return {"type": "Feature", "properties": {"Name": name}, "geometry": geometry}


def collection(*parts):
    features = [p if "geometry" in p else {"type": "Feature", "geometry": p} for p in parts]
    return {"type": "FeatureCollection", "features": features}


def read(folder, content):
    (folder / "line.csv").write_text(LINE)
    text = content if isinstance(content, str) else json.dumps(content)
    (folder / "map.geojson").write_text(text)
    return read_line(
        folder / "line.csv", ReadContext(ReadOptions(coordinates=folder / "map.geojson"))
    )


STOPS = (stop("ASH", 0), stop("Birch", 1000), stop("Cedar", 3000))
BRANCH = {"type": "LineString", "coordinates": [places(600), places(900, 300), places(1500, 900)]}
PIECES = [track(0, 1200)["coordinates"], track(3000, 1200.4)["coordinates"]]
MAPS = {
    "a bare line": track(0, 3000),
    "pieces that nearly meet": {"type": "MultiLineString", "coordinates": PIECES},
    "longer, and drawn backwards": collection(track(4000, -500), *STOPS),
    "a network": collection(BRANCH, track(0, 3000), *STOPS, {"type": "Feature", "geometry": None}),
}


@pytest.mark.parametrize("form", MAPS)
def test_the_map_is_tied_to_the_chainage(tmp_path, form):
    line = read(tmp_path, MAPS[form])
    at, *found = np.array([(c.position, c.longitude, c.latitude) for c in line.coordinates]).T
    for run in (0, 700, 2999):
        assert [np.interp(run - 15_000, at, axis) for axis in found] == pytest.approx(
            places(run), abs=1.5e-4
        )


def test_the_option_is_a_path_beside_the_settings(daas, tmp_path):
    daas("init", tmp_path)
    (tmp_path / "map.geojson").write_text(json.dumps(track(0, 3900)))
    path = tmp_path / "daas.toml"
    path.write_text(path.read_text().replace("[read]", '[read]\ncoordinates = "map.geojson"'))
    status, _, errors = daas("replay", path, tmp_path / "absent.gpx", "--read", "speed_unit=m/s")
    assert (status, errors.count("daas:")) == (2, 1)
    assert "absent.gpx: no such file" in errors


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is not valid JSON"),
        ("[]", "should hold keys"),
        ("[" * 5000, "nested more than 32 deep"),
        ('{"a": [' + "0," * 1_000_001 + "0]}", "more than 1000000 values"),
        ({"features": []}, 'is not GeoJSON: it has no "type"'),
        ({"type": "FeatureCollection", "features": 3}, '"features" should be a list'),
        ({"type": "linestring"}, 'did you mean "LineString"'),
        (collection(*STOPS), "has no LineString"),
        ({"type": "LineString", "coordinates": [[156759, 175134]] * 2}, "export it in WGS 84"),
        ('{"type": "LineString", "coordinates": [[NaN, 1], [1, 1]]}', "in degrees"),
        (collection({"type": "LineString", "coordinates": [["4", 50]]}), "feature 1: .* is not"),
        (collection(track(0, 3000), BRANCH), "branches"),
        (collection(track(0, 900), track(950, 3000), *STOPS), "no track joins"),
        (track(0, 4000), "from Ash to Cedar its track is 4000 m long, but in .* 3000 m"),
        (collection(track(0, 3000), *STOPS, stop("Birch", 5000)), '"Birch" is not on the track'),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_map_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(BadInputError, match=cause):
        read(tmp_path, content)


POSITIONS = st.sampled_from([places(0), places(0.2), places(1000), places(3000), [], [1], None, 7])
GEOMETRIES = st.fixed_dictionaries(
    {
        "type": st.sampled_from(["Point", "LineString", "MultiLineString", "Feature", "Polygon"]),
        "coordinates": st.recursive(POSITIONS, lambda inner: st.lists(inner, max_size=4)),
    }
)


@settings(max_examples=60)
@given(st.lists(GEOMETRIES | st.sampled_from([*STOPS, track(0, 3000)]), max_size=6))
def test_any_features_give_rising_coordinates_or_a_refusal(tmp_path_factory, parts):
    try:
        line = read(tmp_path_factory.getbasetemp(), collection(*parts))
    except BadInputError:
        return
    assert (np.diff([point.position for point in line.coordinates]) >= 0).all()
