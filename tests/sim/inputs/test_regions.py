"""GeoJSON's polygons as a group's ground."""

import json

import numpy as np
import pytest

import sim
from sim.inputs.sites import parse_sites
from sim.sky import earth


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def area(west, south, east, north):
    return np.radians(east - west) * np.diff(np.sin(np.radians([south, north])))[0] * 6371**2


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def read(*geometries):
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in geometries]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    return parse_sites(text.encode(), "sea.geojson")


def places(found, count=20_000):
    return np.array([earth.coordinates(found.sites.place(at)) for at in range(count)]).T


def test_polygons_are_filled_evenly_by_area_without_their_holes_and_overlaps_count_once():
    holed = polygon(box(0, 0, 40, 80), box(10, 10, 20, 20))
    two = {"type": "MultiPolygon", "coordinates": [[box(30, 0, 50, 10)], [box(170, -30, 200, -10)]]}
    found = read(holed, two)
    total = (
        area(0, 0, 40, 80) - area(10, 10, 20, 20) + area(40, 0, 50, 10) + area(170, -30, 200, -10)
    )
    assert found.sites.area_km2 == pytest.approx(total)
    assert not found.notes
    north, east = places(found)
    for part in (0, 60, 40, 80), (30, 0, 50, 10), (170, -30, 180, -10), (-180, -30, -160, -10):
        inside = (part[0] < east) & (east < part[2]) & (part[1] < north) & (north < part[3])
        share = area(*part) / total
        assert inside.mean() == pytest.approx(share, abs=3 * np.sqrt(share / north.size))
    assert not ((abs(east - 15) < 5) & (abs(north - 15) < 5)).any()


def test_an_edge_is_straight_in_degrees():
    north, east = places(read(polygon([[0, 0], [80, 0], [80, 80], [0, 0]])))
    assert -0.01 < (east - north).min() < 0.1


def test_a_bare_geometry_with_heights_is_the_whole_earth_and_keeps_the_default_count(write):
    text = json.dumps(polygon([[*corner, 0] for corner in box(-180, -90, 180, 90)]))
    found = parse_sites(text.encode(), "earth.json")
    assert (found.sites.area_km2, found.notes) == (pytest.approx(4 * np.pi * 6371**2), [])
    scenario = sim.load({"terminals": {"location": {"file": write(text, "earth.json")}}})
    assert scenario.points[0].settings.terminals[0].count == 10_000


def test_a_crossed_outline_and_an_edge_the_long_way_round_get_a_warning():
    bow_tie = read(polygon([[0, 0], [20, 20], [20, 0], [0, 20], [0, 0]]))
    assert [note.code for note in bow_tie.notes] == ["polygon_repaired"]
    assert (places(bow_tie)[1] < 10).mean() == pytest.approx(0.5, abs=0.01)
    assert [note.code for note in read(polygon(box(170, 0, -170, 10))).notes] == ["polygon_wraps"]


@pytest.mark.parametrize(
    ("geometries", "words"),
    [
        ([polygon(box(0, 0, 1, 1)), {"type": "Point", "coordinates": [1, 2]}], "record 2: its Geo"),
        ([polygon(box(500_000, 4e6, 600_000, 5e6))], "off the Earth"),
        ([polygon(box(10, 100, 20, 120))], "longitude first"),
        ([polygon([[0, 0], [1, 1], [2, 2], [0, 0]])], "have no area"),
        ([polygon([[0, 0]])], "3 or more"),
        ([polygon([["a", 0], [1, 1], [2, 0]])], "3 or more"),
        ([{"type": "Polygon", "coordinates": box(0, 0, 1, 1)}], "a list of rings"),
        ([{"type": "MultiPolygon", "coordinates": None}], "a list of rings"),
        ([{"type": "MultiPolygon", "coordinates": []}], "have no area"),
    ],
)
def test_a_bad_polygon_is_named(geometries, words):
    with pytest.raises(sim.InputError, match=words):
        read(*geometries)
