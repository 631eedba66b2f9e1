"""GeoJSON's polygons, as the region that they cover together."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sim.errors import InputError, quoted
from sim.notes import Change, Note, warning
from sim.sky.ground import Region

MOST_CORNERS = 200_000
"""Natural Earth's land at 1:50m has 60,000."""
_KINDS = ("polygon", "multipolygon")


def has_polygons(records: Iterable[Any]) -> bool:
    return any(_kind(record).lower() in _KINDS for record in records)


def parse_region(records: Iterable[Any], source: str) -> tuple[Region, str, list[Note]]:
    """Return the region, what was read in words, and notes. Overlaps count once."""
    import shapely

    polygons, wide, corners = [], [], 0
    for number, record in enumerate(records, 1):
        try:
            for shell, *holes in _rings(record):
                polygons.append(shapely.Polygon(shell, holes))
                corners += len(shell) + sum(map(len, holes))
                wide += [number] if _has_long_edge(shell) else []
        except ValueError as error:
            raise InputError(f"{source}: record {number}: {error}") from None
        if corners > MOST_CORNERS:
            fault = f"its polygons pass the limit of {MOST_CORNERS:,} corners; simplify them"
            raise InputError(f"{source}: {fault}")
    outline = shapely.union_all(
        shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    )
    if not outline.area:
        raise InputError(f"{source}: its polygons have no area; give points, or wider polygons")
    notes, crossed = [], len(polygons) - int(shapely.is_valid(polygons).sum())
    if crossed:
        finding = f"Outlines cross themselves in {crossed:,} of its polygons, which were repaired"
        notes.append(warning("polygon_repaired", finding, [Change("check the report's map")]))
    if wide:
        finding = f"An edge of record {wide[0]} spans over 180° of longitude, the long way round"
        fix = Change("to cross the date line, write longitudes from 0 to 360")
        notes.append(warning("polygon_wraps", finding, [fix]))
    region, count = Region.of(outline), len(polygons)
    reading = f"{count:,} polygon{'' if count == 1 else 's'} that cover{'s' if count == 1 else ''}"
    return region, f"{reading} {float(f'{region.area_km2:.3g}'):,.12g} km²", notes


def _geometry(record: Any) -> dict[str, Any]:
    geometry = record.get("geometry", record) if isinstance(record, dict) else None
    return geometry if isinstance(geometry, dict) else {}


def _kind(record: Any) -> str:
    return str(_geometry(record).get("type", "null"))


def _rings(record: Any) -> Iterator[list[Any]]:
    """Yield each polygon's outline and then its holes, as (corners, 2)."""
    kind, parts = _kind(record), _geometry(record).get("coordinates", [])
    if kind.lower() not in _KINDS:
        fix = "keep only polygons, and give points a file and a group of their own"
        raise ValueError(f"its GeoJSON geometry is {quoted(kind)}; {fix}")
    is_list = kind.lower() == "multipolygon" and isinstance(parts, list)
    for rings in parts if is_list else [parts]:
        try:
            found = [np.array([point[:2] for point in ring], np.float64) for ring in rings]
        except (TypeError, ValueError, KeyError, OverflowError):
            found = []
        if not found or any(ring.shape[1:] != (2,) or len(ring) < 3 for ring in found):
            raise ValueError(
                "a polygon is a list of rings, each of 3 or more [longitude, latitude]"
            )
        east, north = np.vstack(found).T
        if not (abs(north).max() <= 90 and east.min() >= -180 and east.max() <= 360):
            fix = "give degrees of WGS 84, with the longitude first"
            raise ValueError(f"a corner is off the Earth; {fix}")
        yield found


def _has_long_edge(ring: Any) -> bool:
    """An edge of a whole turn is that of a band round the Earth, and is meant."""
    spans = abs(np.diff(ring[:, 0]))
    return bool(((spans > 180) & (spans != 360)).any())
