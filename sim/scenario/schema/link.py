"""The keys of the link, its orbit and stations, and a group's place on the ground."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from sim import quantities
from sim.inputs.dates import read_moment
from sim.radio.setup import DIVERSITIES
from sim.scenario import limits
from sim.scenario.schema.attachments import Attachment, read_elements, read_sites, read_stations
from sim.scenario.syntax import link_units, units
from sim.scenario.syntax.section import (
    Name,
    OptionalSection,
    Reading,
    Section,
    choice,
    defined_as,
    measure,
    reading_of,
    real,
    time,
    whole,
)
from sim.scenario.syntax.tree import Node

ORBITS = {"geo": "250 ms", "meo": "65 ms", "leo": "8 ms"}
WALKER_KEYS = ("planes", "per_plane", "phasing", "pattern")
BUDGET_KEYS = ("frequency", "eirp", "g_over_t", "losses_db")
Eirp = Annotated[float | None, measure(link_units.dbw, -100, 120, "dBW")]
_Latitude = Annotated[float | None, measure(quantities.latitude, -90, 90, "deg")]
_Longitude = Annotated[float | None, measure(quantities.longitude, -180, 360, "deg")]
_Elevation = Annotated[float | None, measure(quantities.degrees, 0, 90, "deg")]


def _file(read: Callable[[Node, Reading], Attachment]) -> tuple[Any, ...]:
    return (
        PlainValidator(lambda node, info: read(node, reading_of(info))),
        PlainSerializer(lambda file: file.path),
        WithJsonSchema({"type": "string"}),
    )


class Orbit(OptionalSection):
    rivals: ClassVar = (("elevation", "inclination", "file"), "the kind of orbit")
    hints: ClassVar = dict.fromkeys(("tle", "omm"), "name a TLE or OMM file as link.orbit.file") | {
        "height": "did you mean link.orbit.altitude?",
        "satellites": "write planes and per_plane",
        "count": "write planes and per_plane",
    }
    altitude: Annotated[float | None, measure(link_units.altitude_km, 1, 400_000, "km")] = Field(
        default=None, description="Above the ground, such as 600 km, or geo."
    )
    elevation: _Elevation = Field(
        default=None, description="Freezes the geometry: all terminals see the satellite this high."
    )
    inclination: Annotated[float | None, measure(quantities.degrees, 0, 180, "deg")] = Field(
        default=None, description="Of a circular orbit."
    )
    longitude: _Longitude = Field(
        default=None,
        description="Where a circular orbit crosses the equator northwards at time 0. By default "
        "the seed draws it, and a geosynchronous one has the area's.",
    )
    planes: Annotated[int | None, whole(1, limits.SATELLITES)] = Field(
        default=None, description="Of a Walker constellation of circular orbits. By default, 1."
    )
    per_plane: Annotated[int | None, whole(1, limits.SATELLITES)] = Field(
        default=None, description="Satellites in each plane. By default, 1."
    )
    phasing: Annotated[int | None, whole(0, limits.SATELLITES)] = Field(
        default=None, description="Walker's F: each plane leads the last by F / satellites turns."
    )
    pattern: Annotated[str | None, choice("delta", "star")] = Field(
        default=None, description="The planes' nodes cover 360° by default, and 180° for star."
    )
    file: Annotated[Attachment | None, *_file(read_elements)] = Field(
        default=None, description="Real satellites, as TLE or OMM."
    )
    start: Annotated[
        datetime | None,
        PlainValidator(lambda node: read_moment(node.text())),
        PlainSerializer(lambda start: start.isoformat()),
        WithJsonSchema({"type": "string"}),
    ] = Field(default=None, description="With a file: the date of time 0, as 2026-03-01T00:00Z.")
    min_elevation: _Elevation = Field(
        default=None, description="A terminal sends only while a satellite is this high."
    )

    @property
    def moves(self) -> bool:
        return self.inclination is not None or self.file is not None

    @property
    def satellites(self) -> int:
        if self.file:
            return len(self.file.elements)
        return (self.planes or 1) * (self.per_plane or 1) if self.moves else 1


_PLACE_HINTS = {"lat": "write latitude"} | dict.fromkeys(("lon", "lng", "long"), "write longitude")


class StationKeys(Section):
    """One ground station, or a file of them."""

    rivals: ClassVar = (("latitude", "file"), "the place")
    hints: ClassVar = _PLACE_HINTS | dict.fromkeys(("mask", "elevation"), "write min_elevation")

    name: Name = Field(default="", description="The station's name in results.")
    latitude: _Latitude = Field(default=None, description="Such as 78.2 N.")
    longitude: _Longitude = Field(default=None, description="Such as 15.4 E.")
    min_elevation: Annotated[float, measure(quantities.degrees, 0, 90, "deg")] = Field(
        default=5.0, description="It has contact while a satellite is this high."
    )
    file: Annotated[Attachment | None, *_file(read_stations)] = Field(
        default=None, description="A table with latitude and longitude, or GeoJSON's points."
    )


def _read_stations(node: Node, info: ValidationInfo) -> tuple[StationKeys, ...] | None:
    if any(isinstance(item.value, str) for item in node.items()):
        one = "{name: Svalbard, latitude: 78.2 N, longitude: 15.4 E}"
        raise ValueError(f"takes a list such as [{one}], or {{file: stations.csv}}")
    found = [StationKeys.model_validate(item, context=info.context) for item in node.items()]
    for item, keys in zip(node.items(), found, strict=True):
        given = {key for key, child in item.entries().items() if child.value is not None}
        if "file" not in given and not given >= {"latitude", "longitude"}:
            reading_of(info).report(item, "give a station its latitude and longitude, or a file")
        elif keys.file and (keys.longitude is not None or keys.name):
            reading_of(info).report(item, "a file has its own places and names; keep it alone")
    return tuple(found) or None


def _read_gains(node: Node) -> tuple[tuple[float, float], ...]:
    if not isinstance(node.value, dict) or not node.value:
        raise ValueError("takes dB by elevation, such as {10 deg: -3, 90 deg: 2}")
    rows = [(quantities.degrees(e.key), quantities.decibels(e.text())) for e in node.value.values()]
    if not all(0 <= elevation <= 90 and abs(gain_db) <= 100 for elevation, gain_db in rows):
        raise ValueError("keep its elevations within 0 to 90 deg, and its gains within ±100 dB")
    if len(dict(rows)) < len(rows):
        raise ValueError("gives one elevation twice; keep one")
    return tuple(sorted(rows))


class Link(Section):
    hints: ClassVar = dict.fromkeys(("gt", "gtdb"), "did you mean link.g_over_t?") | {
        key: f"it stands under link.orbit, as {name}"
        for key, name in (
            ("altitude", "altitude"),
            ("elevation", "elevation"),
            ("minelevation", "min_elevation"),
            ("planes", "planes"),
            ("perplane", "per_plane"),
        )
    }
    symbol_rate: Annotated[float, real(1e-3, 1e12, units.symbol_rate)] = Field(
        default=1e5, description="Symbols a second, such as 100 kBd."
    )
    propagation: Annotated[float, time(0, ORBITS)] = Field(
        default=0.25, description="From a terminal to the gateway, or geo, meo or leo."
    )
    frequency: Annotated[float | None, measure(units.hertz, 1e6, 1e12, "Hz")] = Field(
        default=None, description="Of the uplink, such as 2 GHz."
    )
    eirp: Eirp = Field(default=None, description="Of a terminal, in dBm, dBW or W.")
    g_over_t: Annotated[float | None, measure(link_units.db_per_kelvin, -100, 100, "dB/K")] = Field(
        default=None, description="Of the satellite's receiver."
    )
    losses_db: Annotated[float, real(0, 200, link_units.loss_db)] = Field(
        default=0.0, description="All but that of free space: air, polarisation, margins."
    )
    feeder_delay: Annotated[float, time()] = Field(
        default=0.0, description="With an orbit: to the gateway from the satellite, or station."
    )
    gain_db: Annotated[
        tuple[tuple[float, float], ...] | None,
        PlainValidator(_read_gains),
        PlainSerializer(lambda rows: {f"{elevation!r} deg": gain for elevation, gain in rows}),
        WithJsonSchema({"type": ["object", "null"]}),
    ] = Field(
        default=None,
        description="Of both antennas together, by elevation, such as {10 deg: -3, 90 deg: 2}.",
    )
    receivers: Annotated[int, whole(1, limits.RECEIVERS)] = Field(
        default=1, description="Where no satellite moves: so many hear every burst."
    )
    diversity: Annotated[str | None, choice(*DIVERSITIES)] = Field(
        default=None,
        description="What all receivers pass on, or none if only a terminal's highest counts. The "
        "default is none, or packets with several receivers.",
    )
    orbit: Orbit = Field(default_factory=Orbit)
    stations: Annotated[
        tuple[StationKeys, ...] | None,
        PlainValidator(_read_stations),
        PlainSerializer(lambda own: [each.model_dump(exclude_none=True) for each in own]),
        defined_as("stations"),
    ] = Field(default=None, description="A packet waits on board for the next of these.")

    @property
    def stores(self) -> bool:
        """Whether satellites hold packets until they see a station."""
        return bool(self.stations) and self.orbit.moves

    @property
    def direct_feeder_s(self) -> float:
        """The part of `feeder_delay` that lies before the acknowledgement."""
        return 0.0 if self.stores else self.feeder_delay


class Location(OptionalSection):
    rivals: ClassVar = (("latitude", "file"), "the place")
    hints: ClassVar = _PLACE_HINTS
    latitude: _Latitude = Field(default=None, description="Of the centre of a disc.")
    longitude: _Longitude = Field(default=None, description="Of the centre of a disc.")
    radius: Annotated[float | None, measure(link_units.kilometres, 0, 20_015, "km")] = Field(
        default=None, description="Of the disc, along the ground. Without it, all share one place."
    )
    file: Annotated[Attachment | None, *_file(read_sites)] = Field(
        default=None,
        description="A table with latitude and longitude, or GeoJSON's points or polygons.",
    )
