import json
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.exporter import export_omm

import sim
from benchmarks.sky_checks import tle
from sim.scenario.elements import parse_elements
from sim.sky.satellites import Satellites

SETS = [tle(15.2, 97.5, number=1), tle(2.006, 63.4, 0.7, number=2)]
TLE = "".join(f"BIRD {n:<19}\r\n{one}\r\n{two}\r\n" for n, (one, two) in enumerate(SETS, 1))


def omm(lines, name):
    elements = Satrec.twoline2rv(*lines)
    elements.intldesg = "26001A"
    return export_omm(elements, name)


RECORDS = [omm(lines, f"BIRD {n}") for n, lines in enumerate(SETS, 1)]
CSV = "\n".join(",".join(map(str, row)) for row in (RECORDS[0], *(r.values() for r in RECORDS)))
XML = "".join(
    f"<omm><body><segment><data>{''.join(f'<{k}>{v}</{k}>' for k, v in r.items())}</data></segment>"
    "</body></omm>"
    for r in RECORDS
)
FORMS = {
    "tle in UTF-16": TLE.encode("utf-16"),
    "tle with zeros": TLE.replace("BIRD", "0 BIRD").encode(),
    "json": json.dumps(RECORDS).encode(),
    "csv": CSV.encode("utf-8-sig"),
    "csv with decimal commas": CSV.replace(",", ";").replace(".", ",").encode(),
    "csv as a spreadsheet shows it": CSV.replace("MEAN_", "Mean ")
    .replace("2026-03-01T", "1 Mar 2026 ")
    .encode(),
    "json under a comment": f"# from the catalogue\n{json.dumps(RECORDS)}".encode(),
    "xml": f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>{XML}</ndm>'.encode(),
    "kvn": "".join(f"{k} = {v}\n" for r in RECORDS for k, v in r.items()).encode(),
}


def read(data):
    members = tuple(each for (each,) in parse_elements(data, "fleet"))
    orbits = Satellites(members, datetime(2026, 3, 1, tzinfo=UTC))
    return [each.name[:6] for each in members], orbits.positions_km(np.array([0, 5e5]))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_satellites(form):
    names, positions = read(FORMS[form])
    assert names == ["BIRD 1", "BIRD 2"]
    assert positions == pytest.approx(read(TLE.encode())[1], abs=1e-3)


def test_a_history_is_one_satellite():
    assert [len(sets) for sets in parse_elements((TLE * 2).encode(), "fleet")] == [2, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TLE.replace("63.4", "63.5"), "line 6, of BIRD 2 (00002), has a bad checksum"),
        (TLE.replace("  63.4", " 63.4"), "line 6, of BIRD 2 (00002), has 68 characters"),
        (TLE.replace(SETS[0][1], ""), "BIRD 1 (00001) has only one of its two lines"),
        (TLE.replace(SETS[0][1], SETS[1][1]), "has the second line of another"),
        ("\n".join(tle(15, 98, 0.2)), "satellite 00001 has decayed"),
        ("No GP data found", "holds no satellite, but 'No GP data found'"),
        (json.dumps(RECORDS)[:-9], "this OMM cannot be read"),
        (json.dumps([RECORDS[0] | {"INCLINATION": "x"}]), "INCLINATION of BIRD 1 (1): 'x'"),
        (json.dumps([RECORDS[0] | {"MEAN_ELEMENT_THEORY": "DSST"}]), "give it for SGP4"),
        (f"<!DOCTYPE a><ndm>{XML}</ndm>", "DOCTYPE"),
        (json.dumps([RECORDS[0] | {"NORAD_CAT_ID": n} for n in range(1, 1002)]), "limit of 1,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_its_satellite_and_its_fault(text, words):
    with pytest.raises(sim.InputError, match=r"^fleet: ") as caught:
        parse_elements(text.encode(), "fleet")
    assert words in str(caught.value)
