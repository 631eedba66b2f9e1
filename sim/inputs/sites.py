"""The sites of terminals, as maps and spreadsheets export them: a table, or GeoJSON's points."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim import quantities
from sim.errors import InputError, quoted
from sim.inputs import columns
from sim.inputs.files import open_table, text_of
from sim.inputs.table import Header
from sim.notes import Note
from sim.sky import earth
from sim.sky.ground import Sites

MOST_SITES = 1_000_000
_UNIT = r"(?:deg|degrees|dd|wgs84|n|north|e|east)*"
_SIDE = r"(?:hem|hemi|hemisphere|dir|direction|ref|indicator)"
_AXES = {"(?:lat|latitude)": "ns", "(?:lon|lng|long|longitude)": "ew"}
_ANGLES = [axis + _UNIT for axis in _AXES]
_SIDES = [f"{axis}?{sides}{_SIDE}?|{axis}{_SIDE}" for axis, sides in _AXES.items()]
_NAME = r"(?:site|station)?(?:name|id)|site"
_ANGLE = re.compile(r"[-+−NSEW ]*\d")


class SiteList(NamedTuple):
    sites: Sites
    reading: str  # the columns, in words
    notes: list[Note]


@functools.lru_cache(8)
def parse_sites(data: bytes, source: str) -> SiteList:
    """Return every row of the file, or raise InputError with the first that are wrong."""
    file = open_table(text_of(data, source), source)
    if not (header := next((each for each in file.headers() if _columns(each, source)), None)):
        fix = "add one, since maps differ on which comes first"
        raise InputError(f"{source}:1: no header names the columns latitude and longitude; {fix}")
    wanted, titles = _columns(header, source), header.titles
    read = _points if titles[wanted[0]].lower().endswith("coordinates") else _place
    named = [*columns.ranked(titles, *columns.TERMINALS), *columns.ranked(titles, _NAME)]
    named = sorted(named, key=lambda at: read is _points and titles[at] == "id")[:1]
    table = file.read(header, wanted + named, lambda r: all(map(_ANGLE.match, r[:2])), MOST_SITES)
    if read is _points and ",".join(table.cells[wanted[0]]).count(",") >= MOST_SITES:
        raise InputError(f"{source}: its points pass the limit of {MOST_SITES:,}; keep fewer")
    rows = table.parsed(lambda cells: read(*cells[: len(wanted)]))
    labels = map(columns.terminal_name, table.cells[named[0]] if named else ())
    names = tuple(name for name, row in zip(labels, rows, strict=False) for _ in row)
    sites = Sites(np.array([up for row in rows for up in row]), names if any(names) else ())
    places = [wanted[:1]] if read is _points else [wanted[::2], wanted[1::2]]
    reading = f"places from {' and '.join(header.name(*each) for each in places)}"
    reading += f", and names from {header.name(*named)}" if sites.names else ", and no names"
    return SiteList(sites, reading, [*table.notes, *columns.notes_on_names(names)])


def _columns(header: Header, source: str) -> list[int]:
    """Return GeoJSON's coordinates and type, or the two angles and then any of N/S and E/W."""
    titles = [title.lower() for title in header.titles]
    for keys in ["geometry.coordinates", "geometry.type"], ["coordinates", "type"]:
        if not header.delimiter and set(keys) <= set(titles):
            return list(map(titles.index, keys))
    angles, sides = ([list(columns.ranked(titles, p)) for p in own] for own in (_ANGLES, _SIDES))
    if not all(angles) or (header.delimiter == " " and len(titles) != len(header.next_row)):
        return []
    beside = [own[0] + 1 for own in angles]
    letters = "".join("".join(header.next_row[at : at + 1]) for at in beside)
    if re.fullmatch("(?i)(n|s|north|south)(e|w|east|west)", letters):  # whatever their titles
        sides = [[at] for at in beside]
        angles = [[at for at in own if at not in beside] for own in angles]
    if any(own[1:] for own in angles + sides) or bool(sides[0]) != bool(sides[1]):
        fault = "two columns give the same angle, or only one angle has a hemisphere; mend that"
        raise InputError(f"{source}:{header.line}: {fault}")
    return [at for own in angles + sides for at in own]


def _place(latitude: str, longitude: str, north: str = "", east: str = "") -> list[earth.Place]:
    latitude_deg = _angle(latitude, north, quantities.latitude, -90, 90)
    return [earth.place(latitude_deg, _angle(longitude, east, quantities.longitude, -180, 360))]


def _points(coordinates: str, kind: str) -> list[earth.Place]:
    """GeoJSON puts the longitude first, and may add a height."""
    if kind.lower() not in ("point", "multipoint"):
        raise ValueError(f"its GeoJSON geometry is {quoted(kind or 'null')}; give points")
    points = ([*point.split(), "", ""] for point in coordinates.split(","))
    return [up for longitude, latitude, *_ in points for up in _place(latitude, longitude)]


def _angle(text: str, side: str, read: Callable[..., float], low: float, high: float) -> float:
    if not text:
        raise ValueError(f"it has no {read.__name__}; fill or delete it")
    typed = f"{text.lstrip('-−') if side[:1].upper() in ('S', 'W') else text} {side[:1]}".strip()
    if not low <= (value := read(typed.replace(",", "."), bare=True)) <= high:
        fix = f"give {low} to {high} degrees, and check that the columns are not swapped"
        raise ValueError(f"{quoted(text)} is no {read.__name__}; {fix}")
    return value
