import contextlib
import json
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum

import sim
from benchmarks.sky_checks import tle
from sim.inputs.elements import parse_elements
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
KVN = "".join(f"{k} = {v}\n" for r in RECORDS for k, v in r.items())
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
    "kvn": KVN.encode(),
    "kvn in lower case": KVN.lower().replace("bird", "BIRD").encode(),
    "kvn with days of the year": KVN.replace("2026-03-01T", "2026-060T").encode(),
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "csv under a title": f"Mean motion, and more\n\n{CSV}".encode(),
    "tle without checksums": re.sub(r"(?m)^([12] .{66}).", r"\1", TLE).encode(),
    "tle with five decimals": TLE.replace(" 97.5000", "97.50000").encode(),
    "tle with more after its columns": re.sub(r"(?m)^(2 .{67})", r"\1  0.0 1440.0", TLE).encode(),
}


def read(data):
    members = parse_elements(data, "fleet").satellites
    orbits = Satellites(members, datetime(2026, 3, 1, tzinfo=UTC))
    return [each.name[:6] for (each,) in members], orbits.positions_km(np.array([0, 5e5]))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_satellites(form):
    names, positions = read(FORMS[form])
    assert names == ["BIRD 1", "BIRD 2"]
    assert positions == pytest.approx(read(TLE.encode())[1], abs=1e-3)


def planes(*sets):
    """Each set is a name, a catalogue number, a day of March and the node in degrees."""
    keys = "OBJECT_NAME", "NORAD_CAT_ID", "EPOCH", "RA_OF_ASC_NODE"
    rows = [(name, number, f"2026-03-{day:02}T00:00", node) for name, number, day, node in sets]
    text = json.dumps([RECORDS[0] | dict(zip(keys, row, strict=True)) for row in rows])
    return parse_elements(text.encode(), "fleet")


@pytest.mark.parametrize(
    ("sets", "sizes"),
    [
        ([("A", 99999, 1, 0), ("B", 99999, 1, 30), ("C", 99999, 1, 60)], [1, 1, 1]),
        ([("A", 99999, 1, 0), ("B", 99999, 20, 30)], [1, 1]),
        ([("A", 7, 1, 0), ("B", 7, 1, 30), ("A", 7, 2, 1), ("B", 7, 2, 31)], [2, 2]),
        ([("", 7, 1, 0), ("", 7, 1, 30)], [1, 1]),
        ([("ISS", 7, 1, 0), ("ISS (ZARYA)", 7, 1, 0)], [2]),
        ([("A", 7, 1, 0), ("A", 7, 2, 1), ("A", 7, 9, 8)], [3]),
        ([("TBA", 7, 1, 0), *(("A", 7, day, day) for day in range(2, 7))], [6]),
    ],
)
def test_sets_of_one_number_are_a_history_or_several_satellites(sets, sizes):
    fleet = planes(*sets)
    assert [len(history) for history in fleet.satellites] == sizes
    assert [note.code for note in fleet.notes] == ["shared_catalogue_number"][: len(sizes) - 1]


def test_histories_that_cannot_be_told_apart_are_refused():
    with pytest.raises(sim.InputError, match="give each its own name or number"):
        planes(("A", 7, 1, 0), ("A", 7, 1, 30), ("A", 7, 2, 1), ("A", 7, 2, 31))


def test_lines_behind_a_hash_and_without_checksums_get_a_note():
    text = f"#{SETS[0][0]}\n#{SETS[0][1]}\n{SETS[1][0][:68]}\n{SETS[1][1]}"
    fleet = parse_elements(text.encode(), "fleet")
    assert len(fleet.satellites) == 1
    assert [note.code for note in fleet.notes] == ["commented_rows", "no_checksum"]


@given(st.integers(8, 62), st.sampled_from(["", " ", "  ", "0", "."]))
def test_a_damaged_line_without_a_checksum_is_refused_or_read_by_its_columns(at, other):
    second = (SETS[1][1][:at] + other + SETS[1][1][at + 1 :])[:68]
    with contextlib.suppress(sim.InputError):
        ((found,),) = parse_elements(f"{SETS[1][0]}\n{second}".encode(), "fleet").satellites
        angles = [getattr(found.elements, key) for key in ("inclo", "nodeo", "argpo", "mo")]
        written = [float(second[start : start + 8]) for start in (8, 17, 34, 43)]
        assert np.degrees(angles) == pytest.approx(written)
        assert found.elements.no_kozai * 720 / np.pi == pytest.approx(float(second[52:63]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TLE.replace("63.4", "63.5"), "line 6, of BIRD 2 (00002), has a bad checksum"),
        (TLE.replace("  63.4", " 63.4"), "line 6, of BIRD 2 (00002), has 68 characters"),
        (TLE.replace(SETS[0][1], ""), "BIRD 1 (00001) has only one of its two lines"),
        (TLE.replace(SETS[0][1], SETS[1][1]), "has the second line of another"),
        ("\n".join(tle(15, 98, 0.2)), "satellite 00001 has decayed"),
        ("No GP data found", "holds no satellite, but 'No GP data found'"),
        (json.dumps(RECORDS)[:-9], "this JSON cannot be read"),
        (json.dumps([RECORDS[0] | {"INCLINATION": "x"}]), "INCLINATION of BIRD 1 (1): 'x'"),
        (json.dumps([RECORDS[0] | {"MEAN_ELEMENT_THEORY": "DSST"}]), "'DSST', not SGP4"),
        (json.dumps([RECORDS[0] | {"REF_FRAME": "EME2000"}]), "REF_FRAME of BIRD 1 (1)"),
        (json.dumps([RECORDS[0] | {"CENTER_NAME": "MOON"}]), "'MOON', not EARTH"),
        (json.dumps([RECORDS[0] | {"EPHEMERIS_TYPE": 4}]), "BIRD 1 (1) has ephemeris type 4"),
        (json.dumps([RECORDS[0] | {"EPOCH": "2026-366T00:00:00"}]), "is no date"),
        (f"XP\n{fix_checksum(SETS[0][0][:62] + '4' + SETS[0][0][63:])}\n{SETS[0][1]}", "SGP4-XP"),
        (TLE + "\t".join(SETS[0][0].split()), "line 7, of"),
        (f"<!DOCTYPE a><ndm>{XML}</ndm>", "DOCTYPE"),
        (json.dumps([RECORDS[0] | {"NORAD_CAT_ID": n} for n in range(1, 1002)]), "limit of 1,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_its_satellite_and_its_fault(text, words):
    with pytest.raises(sim.InputError, match=r"^fleet: ") as caught:
        parse_elements(text.encode(), "fleet")
    assert words in str(caught.value)
