"""Orbital elements as CCSDS OMM: in CSV, JSON, XML or KVN."""

import re
from collections.abc import Iterable
from xml.etree import ElementTree

from sim import quantities
from sim.errors import quoted
from sim.inputs.columns import ranked, squashed
from sim.inputs.dates import read_moment
from sim.inputs.delimited import is_number
from sim.inputs.files import open_table
from sim.notes import Note
from sim.sky.satellites import ElementSet

MOST_SETS = 200_000
_RANGES = {"MEAN_MOTION": (0.01, 18), "ECCENTRICITY": (0, 0.999), "INCLINATION": (0, 180)}
_RANGES |= dict.fromkeys(("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"), (-360, 360))
_RANGES |= {"BSTAR": (-100, 100)}
_FOR_SGP4 = {"MEAN_ELEMENT_THEORY": ["SGP4", "SGP/SGP4"], "TIME_SYSTEM": ["UTC"]}
_FOR_SGP4 |= {"REF_FRAME": ["TEME", "TEME OF DATE", "TEMEOFDATE"], "CENTER_NAME": ["EARTH"]}
_UNUSED = dict.fromkeys(("NORAD_CAT_ID", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"), "0")
_UNUSED |= dict.fromkeys(("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT", "OBJECT_ID"), "0")
"""Fields that sgp4 asks for, and that do not move a satellite."""
_KEYS = (*_RANGES, *_FOR_SGP4, "EPOCH", "OBJECT_NAME", "NORAD_CAT_ID", "EPHEMERIS_TYPE")
_SPELLINGS = {squashed(key): key for key in _KEYS}
_OTHER_THEORIES = {"4": "SGP4-XP", "6": "special perturbations"}
_Fields = Iterable[tuple[str, str]]


def read_omm(text: str, source: str, notes: list[Note]) -> list[ElementSet]:
    body = re.sub(r"(?m)^[ \t]*(#|//)[ \t].*", "", "\n".join(text.splitlines())).strip()
    if body.startswith("<") or re.search(r"(?im)^[ \t]*MEAN_MOTION\s*=", body):
        return list(map(_element_set, _xml(body) if body.startswith("<") else _kvn(body)))
    file = open_table(text, source)
    headers = [each for each in file.headers() if len(ranked(each.titles, *_SPELLINGS)) > 2]
    if not headers:
        return []
    places = {key: at for key in _SPELLINGS for at in ranked(headers[0].titles, key)}
    table = file.read(headers[0], [*places.values()], lambda row: is_number(row[0]), MOST_SETS)
    notes += table.notes
    return table.parsed(lambda row: _element_set(zip(places, row, strict=True)))


def check_ephemeris_type(kind: str, name: str) -> None:
    if kind in _OTHER_THEORIES:
        fault = f"has ephemeris type {kind}, whose fields are those of {_OTHER_THEORIES[kind]}"
        raise ValueError(f"{name} {fault}; get its elements for SGP4, of type 0")


def _xml(text: str) -> list[_Fields]:
    if "<!DOCTYPE" in text.upper():
        raise ValueError("this XML has a DOCTYPE, which no OMM has; download it again")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise ValueError(f"this OMM cannot be read ({error}); download it again") from None
    segments = (segment.iter() for segment in root.findall(".//{*}segment"))
    return [[(leaf.tag.rpartition("}")[2], leaf.text or "") for leaf in own] for own in segments]


def _kvn(text: str) -> list[_Fields]:
    records: list[dict[str, str]] = [{}]
    for key, value in re.findall(r"(?im)^[ \t]*(?!COMMENT)(\w+)[ \t]*=(.*)", text):
        if key in records[-1]:
            records.append({})
        records[-1][key] = re.sub(r"\s\[[^]]*\]\s*$", "", value)
    return [record.items() for record in records]


def _element_set(record: _Fields) -> ElementSet:
    from sgp4 import omm
    from sgp4.api import Satrec

    given = {_SPELLINGS.get(squashed(key)): value.strip() for key, value in record}
    found = ElementSet(given.get("OBJECT_NAME", ""), given.get("NORAD_CAT_ID", ""), Satrec())
    for key, taken in _FOR_SGP4.items():
        if given.get(key) and given[key].upper() not in taken:
            raise ValueError(f"{key} of {found.name} is {quoted(given[key])}, not {taken[0]}")
    check_ephemeris_type(given.get("EPHEMERIS_TYPE", "")[:1], found.name)
    fields = _UNUSED | {"CLASSIFICATION_TYPE": "U"}
    for key in "EPOCH", *_RANGES:
        try:
            fields[key] = _field(key, given.get(key, ""))
        except ValueError as error:
            raise ValueError(f"{key} of {found.name}: {error}") from None
    omm.initialize(found.elements, fields)
    return found


def _field(key: str, text: str) -> str:
    """Return it as sgp4 reads it."""
    if not text:
        raise ValueError("it is missing; download the file again")
    if key == "EPOCH":
        return f"{read_moment(text):%Y-%m-%dT%H:%M:%S.%f}"
    low, high = _RANGES[key]
    if not low <= (value := quantities.number(text.replace(",", "."))) <= high:
        raise ValueError(f"{quoted(text)} is no number from {low} to {high}; mend it")
    return repr(value)
