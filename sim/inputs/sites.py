"""The sites of terminals, as maps and spreadsheets export them: a table, or GeoJSON."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim import quantities
from sim.errors import InputError, quoted
from sim.inputs import columns, regions
from sim.inputs.files import open_table, text_of
from sim.inputs.json_records import JsonRecords
from sim.inputs.table import Header
from sim.notes import Note
from sim.sky import earth
from sim.sky.ground import Region, Sites

MOST_SITES = 1_000_000
_UNIT = r"(?:deg|degrees|dd|wgs84|n|north|e|east)*"
_SIDE = r"(?:hem|hemi|hemisphere|dir|direction|ref|indicator)"
_AXES = {"(?:lat|latitude)": "ns", "(?:lon|lng|long|longitude)": "ew"}
_ANGLES = [axis + _UNIT for axis in _AXES]
_SIDES = [f"{axis}?{sides}{_SIDE}?|{axis}{_SIDE}" for axis, sides in _AXES.items()]
_NAME = r"(?:site|station)?(?:name|id)|site"
_MASK = r"(?:min|minimum)(?:el|elev|elevation)(?:deg)?|(?:elevation)?mask(?:deg)?"
_POLYGON = re.compile('(?i)"(multi)?polygon"')
_ANGLE = re.compile(r"[-+−NSEW ]*\d")


class SiteList(NamedTuple):
    sites: Sites | Region
    reading: str  # what was found, and in which columns
    notes: list[Note]
    masks_deg: tuple[float | None, ...] = ()
    """Each site's least elevation, where the file has such a column."""


@functools.lru_cache(8)
def parse_sites(data: bytes, source: str, with_masks: bool = False) -> SiteList:
    """Return every row of the file, or raise InputError with the first that are wrong."""
    file = open_table(text_of(data, source), source)
    header = next((each for each in file.headers() if _columns(each, source)), None)
    if (
        isinstance(file, JsonRecords)
        and _POLYGON.search(file.text)
        and regions.has_polygons(file.records())
    ):
        return SiteList(*regions.parse_region(file.records(), source))
    if not header:
        fix = "add one, since maps differ on which comes first"
        raise InputError(f"{source}:1: no header names the columns latitude and longitude; {fix}")
    wanted, titles = _columns(header, source), header.titles
    read = _points if titles[wanted[0]].lower().endswith("coordinates") else _place
    named = [*columns.ranked(titles, *columns.TERMINALS), *columns.ranked(titles, _NAME)]
    named = sorted(named, key=lambda at: read is _points and titles[at] == "id")[:1]
    masked = list(columns.ranked(titles, _MASK))[:1] if with_masks else []
    table = file.read(
        header, wanted + named + masked, lambda r: all(map(_ANGLE.match, r[:2])), MOST_SITES
    )
    if read is _points and ",".join(table.cells[wanted[0]]).count(",") >= MOST_SITES:
        raise InputError(f"{source}: its points pass the limit of {MOST_SITES:,}; keep fewer")
    rows = table.parsed(lambda cells: read(*cells[: len(wanted)]))
    labels = map(columns.terminal_name, table.cells[named[0]] if named else ())
    names = tuple(name for name, row in zip(labels, rows, strict=False) for _ in row)
    sites = Sites(np.array([up for row in rows for up in row]), names if any(names) else ())
    places = [wanted[:1]] if read is _points else [wanted[::2], wanted[1::2]]
    reading = f"{len(sites.ups):,} site{'s' if len(sites.ups) > 1 else ''}, with places from "
    reading += " and ".join(header.name(*each) for each in places)
    masks = table.parsed(lambda cells: _mask(cells[-1])) if masked else []
    reading += f", least elevations from {header.name(*masked)}" if masked else ""
    reading += f", and names from {header.name(*named)}" if sites.names else ", and no names"
    each = tuple(mask for mask, row in zip(masks, rows, strict=False) for _ in row)
    return SiteList(sites, reading, [*table.notes, *columns.notes_on_names(names)], each)


def _mask(text: str) -> float | None:
    if text and not 0 <= (value := quantities.degrees(text.replace(",", "."), bare=True)) <= 90:
        raise ValueError(f"{quoted(text)} is no least elevation; give 0 to 90 degrees")
    return value if text else None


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
        raise ValueError(
            f"its GeoJSON geometry is {quoted(kind or 'null')}; give points or polygons"
        )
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
