import numpy as np
import pytest

import sim
from sim.scenario.sites_csv import parse_sites
from sim.sky import earth


@pytest.mark.parametrize(
    "data",
    [
        b"name,latitude,longitude\na,45.5,7\nb,-3.25,-70.5\n",
        "Our sites\r\n\r\nLng;Lat;Device ID\r\n7;45,5;a\r\n-70,5;-3,25;b\r\n;;\r\n".encode(
            "utf-16"
        ),
        "ID\tLat (deg)\tLon (deg)\na\t45°30'N\t7 E\n# gone\nb\t3.25 S\t70°30'W".encode("cp1252"),
        b"name,lat,lon\na,45.5,7\nname,lat,lon\n#c,1,2\nb,-3.25,289.5\n",
    ],
)
def test_sites_are_read_as_they_are_exported(data):
    sites = parse_sites(data, "sites.csv")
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
        ("lat,lon\n", "it has 0 sites"),
    ],
)
def test_a_bad_row_is_named(text, words):
    with pytest.raises(sim.InputError, match="sites") as caught:
        parse_sites(text.encode(), "sites.csv")
    assert words in str(caught.value)
