"""The keys of the link, its orbit, and a group's place on the ground."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from sim import quantities
from sim.inputs.dates import read_moment
from sim.scenario.schema.attachments import Attachment, read_elements, read_sites
from sim.scenario.syntax import link_units, units
from sim.scenario.syntax.section import Reading, Section, measure, reading_of, real, time
from sim.scenario.syntax.tree import Node

ORBITS = {"geo": "250 ms", "meo": "65 ms", "leo": "8 ms"}
BUDGET_KEYS = ("frequency", "eirp", "g_over_t", "losses_db")
Eirp = Annotated[float | None, measure(link_units.dbw, -100, 120, "dBW")]
_Longitude = Annotated[float | None, measure(quantities.longitude, -180, 360, "deg")]
_Elevation = Annotated[float | None, measure(quantities.degrees, 0, 90, "deg")]


def _file(read: Callable[[Node, Reading], Attachment]) -> tuple[Any, ...]:
    return (
        PlainValidator(lambda node, info: read(node, reading_of(info))),
        PlainSerializer(lambda file: file.path),
        WithJsonSchema({"type": "string"}),
    )


class _Optional(Section):
    @property
    def is_given(self) -> bool:
        return any(value is not None for value in vars(self).values())


class Orbit(_Optional):
    rivals: ClassVar = (("elevation", "inclination", "file"), "the kind of orbit")
    hints: ClassVar = dict.fromkeys(("tle", "omm"), "name a TLE or OMM file as link.orbit.file") | {
        "height": "did you mean link.orbit.altitude?"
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
        default=None, description="Where a circular orbit crosses the equator northwards at time 0."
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
        default=None, description="A terminal sends only while the satellite is this high."
    )

    @property
    def moves(self) -> bool:
        return self.inclination is not None or self.file is not None


class Link(Section):
    hints: ClassVar = dict.fromkeys(("gt", "gtdb"), "did you mean link.g_over_t?") | {
        key: f"it stands under link.orbit, as {name}"
        for key, name in (
            ("altitude", "altitude"),
            ("elevation", "elevation"),
            ("minelevation", "min_elevation"),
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
        default=0.0, description="With an orbit: from the satellite to the gateway."
    )
    orbit: Orbit = Field(default_factory=Orbit)


class Location(_Optional):
    rivals: ClassVar = (("latitude", "file"), "the place")
    hints: ClassVar = {"lat": "write latitude"} | dict.fromkeys(
        ("lon", "lng", "long"), "write longitude"
    )
    latitude: Annotated[float | None, measure(quantities.latitude, -90, 90, "deg")] = Field(
        default=None, description="Of the centre of a disc."
    )
    longitude: _Longitude = Field(default=None, description="Of the centre of a disc.")
    radius: Annotated[float | None, measure(link_units.kilometres, 0, 20_015, "km")] = Field(
        default=None, description="Of the disc, along the ground. Without it, all share one place."
    )
    file: Annotated[Attachment | None, *_file(read_sites)] = Field(
        default=None, description="A table with latitude and longitude, or GeoJSON's points."
    )
