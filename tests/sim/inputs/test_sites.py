import json

import numpy as np
import pytest

import sim
from sim.inputs.sites import parse_sites
from sim.sky import earth


def feature(kind, coordinates, name="a"):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "id": 7, "properties": {"name": name}, "geometry": geometry}


FEATURES = [feature("Point", [7, 45.5, 310]), feature("Point", [-70.5, -3.25], "b")]


@pytest.mark.parametrize(
    "data",
    [
        b"name,latitude,longitude\na,45.5,7\nb,-3.25,-70.5\n",
        "Our sites\r\n\r\nLng;Lat;Device ID\r\n7;45,5;a\r\n-70,5;-3,25;b\r\n;;\r\n".encode(
            "utf-16"
        ),
        "ID\tLat (deg)\tLon (deg)\na\t45°30'N\t7 E\n# gone\nb\t3.25 S\t70°30'W".encode("cp1252"),
        b"name,lat,lon\na,45.5,7\nname,lat,lon\n# c,1,2\nb,-3.25,289.5\n",
        b"name,lat,NS,lon,EW\na,45.5,N,7,E\nb,3.25,S,70.5,W",
        b"name;lat;;lon;\na;45,5;north;7;east\nb;-3,25;south;70,5;west",
        b"Lon,Lat,E/W,Lat hemisphere,name\n7,45.5,e,n,a\n70.5,3.25,w,s,b",
        b"# name lat lon\na 45.5 7\nb -3.25 -70.5",
        b"name,latitude,longitude,2023\n,degrees_north,degrees_east,\na,45.5,7,1\nb,-3.25,-70.5,2",
        b'[{"name": "a", "lat": 45.5, "lon": 7}, {"name": "b", "lat": -3.25, "lon": -70.5}]',
        json.dumps({"crs": {"type": "name"}, "features": FEATURES, "bbox": [0, 0, 1, 1]}).encode(),
        json.dumps({"features": FEATURES}, indent=1).encode("utf-16"),
        "\n".join(map(json.dumps, FEATURES)).encode(),
    ],
)
def test_sites_are_read_as_they_are_exported(data):
    sites = parse_sites(data, "sites.csv").sites
    assert sites.names == ("a", "b")
    assert sites.ups == pytest.approx(np.array([earth.place(45.5, 7), earth.place(-3.25, -70.5)]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("45,7\n46,8\n", "maps differ on which comes first"),
        ("lat,lon\n45,7\n120,30\n", "row 3: '120' is no latitude"),
        ("lat,lon\n45,\n", "row 2: it has no longitude"),
        ("lat,lon\n45,5,7,25\n", "more cells than the header"),
        ("lat,lon\nnan,7\n", "row 2"),
        ("lat,lon\nn/a,7\n", "'n/a' is not a number"),
        ("lat,lon,latitude\n1,2,3\n", "two columns give the same angle"),
        ("lat,lon\n", "no row follows"),
        ("lat,lon\n91,0\n1,2\n92,0", "row 4: '92'"),
        ("lat,NS,lon,EW\n12,S,77,W\n-12,N,77,W", "row 3: '-12 N' makes no sense"),
        ("lat,NS,lon\n12,S,77", "only one angle has a hemisphere"),
        (
            json.dumps([*FEATURES, feature("LineString", [[0, 0]])]),
            "record 3: its GeoJSON geometry",
        ),
        (json.dumps([feature("Point", [500_000, 4_000_000])]), "'4000000' is no latitude"),
        (json.dumps([*FEATURES, {"geometry": None}]), "record 3: its GeoJSON geometry is 'null'"),
    ],
)
def test_a_bad_row_is_named(text, words):
    with pytest.raises(sim.InputError, match="sites") as caught:
        parse_sites(text.encode(), "sites.csv")
    assert words in str(caught.value)


def test_a_name_may_begin_with_a_hash_and_a_comment_is_not_dropped_in_silence():
    found = parse_sites(b"name,lat,lon\n#A1,1,9\n#2,2,9\n# old,3,9\n#1 Pump,4,9\n#a remark", "s")
    assert found.sites.names == ("#A1", "#2", "#1 Pump")
    assert [note.code for note in found.notes] == ["hash_rows_read", "commented_rows"]


def test_each_point_of_a_multipoint_is_a_site():
    text = json.dumps({"type": "MultiPoint", "coordinates": [[7, 45], [8, 46, 100]]})
    ups = parse_sites(text.encode(), "s").sites.ups
    assert ups == pytest.approx(np.array([earth.place(45, 7), earth.place(46, 8)]))


@pytest.mark.parametrize(
    "text", ["lat,lon\n1,2\n3,4\n5,6", json.dumps(feature("MultiPoint", [[1, 2]] * 3))]
)
def test_too_many_sites_are_refused(text, monkeypatch):
    monkeypatch.setattr("sim.inputs.sites.MOST_SITES", 2)
    with pytest.raises(sim.InputError, match="limit of 2"):
        parse_sites(text.encode(), "many")
