"""Constellations, stations and several receivers against other programs, and their intervals."""

import itertools
import math
import tempfile
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

import sim
from benchmarks.comparison import Comparison, Row, Target, measure
from benchmarks.coverage import Coverage, rows_of
from benchmarks.sky_checks import START, opened, tle
from sim.scenario import geometry
from sim.sky import earth
from sim.sky.sky import united

_DAYS, _STEP_S = 40, 10
"""The reference's length, and the time between its samples."""
_MOST_VARIATION = 3.0
"""The deviation of a wait over its mean. It is largest where few packets wait at all: for gaps of
one length that take up a share q of the time it is √(4 / 3q - 1), which is 2.8 at q = 0.15."""
_LOSSLESS = {"receiver": {"model": "collision", "max_collision": 10_000}}
_WALKER = {"altitude": "650 km", "inclination": 98, "min_elevation": 10}
_WALKER |= {"planes": 5, "per_plane": 5, "phasing": 1, "pattern": "star"}
_POLES = [{"latitude": 78.2, "longitude": 15.4}, {"latitude": -72, "longitude": "2.5 deg"}]


def _place(latitude: str, longitude: str) -> dict[str, str]:
    return {"latitude": f"{latitude} deg", "longitude": f"{longitude} deg"}


def _covered(keys: dict[str, Any], days: int) -> np.ndarray:
    """Return the start and the end of each time in which the first terminal sees a satellite."""
    settings = sim.load(keys).points[0].settings
    sky = geometry.sky_of(settings)
    site = sky.site(geometry.ground_of(settings.terminals[0].location).place(0))
    return np.array([*united(span for day in range(days) for span in sky.windows_on(site, day))])


def constellations(
    rows: Sequence[Row], packets: int = 200_000, jobs: int | None = None
) -> Iterator[Comparison]:
    """The reference takes each rise at its next sample, so half a step is taken off its waits."""
    for row in rows:
        orbit = {
            key: row[key] for key in ("inclination", "planes", "per_plane", "phasing", "pattern")
        }
        orbit |= {"altitude": f"{row['altitude_km']} km", "min_elevation": "10 deg"}
        stations = [_place(*each.split(":")) for each in row["stations"].split()]
        keys: dict[str, Any] = _LOSSLESS | {
            "link": {"orbit": orbit, "stations": stations, "symbol_rate": "1 MBd"},
            "frame": {"slots": 1},
            "terminals": {
                "count": 10**6,
                "location": _place(row["latitude"], row["longitude"]),
                "traffic": {"interval": f"{_DAYS * 10**6 / packets} d"},
                "policy": {"replicas": 1},
            },
            "duration": f"{_DAYS} d",
        }
        variants = {each: {"link.diversity": each} for each in ("none", "packets")}
        highest, any_heard = sim.run(keys | {"variants": variants}, jobs=jobs).points
        case = "{planes} × {per_plane} {pattern} at {latitude}°, ".format(**row)
        case += f"{len(stations)} station{'s' if stations[1:] else ''}"
        share = np.diff(_covered(keys, _DAYS)).sum() / (_DAYS * earth.DAY_S)
        in_view, error = float(row["in_view"]), float(row["in_view_error"])
        yield Comparison(f"{case}, in view", share, error, in_view, error)
        for name, estimate in (
            ("wait", highest.metrics["pass_wait_mean"]),
            ("highest", highest.metrics["delay_mean"]),
            ("any", any_heard.metrics["delay_mean"]),
        ):
            theirs = float(row[f"{name}_s"]) - (1 - in_view) * _STEP_S / 2
            error = float(row[f"{name}_error"])
            own = math.hypot(error, _MOST_VARIATION * theirs / math.sqrt(packets))
            yield Comparison(f"{case}, {name}", estimate.value or 0, own, theirs, error)


def receivers(
    rows: Sequence[Row], effort: float = 1, jobs: int | None = None
) -> Iterator[Comparison]:
    columns: dict[str, dict[str, Any]] = {
        "one": {"link.receivers": 1},
        "any": {"link.diversity": "packets"},
        "equations": {"link.diversity": "equations"},
        "any_jd": {"receiver.decoder": "jd"},
    }
    pairs = list(itertools.product(rows, columns))
    cases = [
        {
            "experiment": "frames",
            "duration": f"{round(1800 * effort)} frames",
            "link.receivers": row["receivers"],
            "channel": {"phase": "random", "fading": row["fading"], "snr_db": row["snr_db"]},
            "terminals.traffic.load": row["load"],
            "terminals.policy.replicas": row["replicas"],
        }
        | columns[name]
        for row, name in pairs
    ]
    for (row, name), loss in zip(pairs, measure(cases, "packet_loss_rate", jobs), strict=True):
        case = "{receivers} receivers, {fading}, {snr_db} dB, load {load}".format(**row)
        theirs = float(row[name]), float(row[f"{name}_error"])
        yield Comparison.at_size(f"{case}, {name}", loss, *theirs, 1800 * effort / 600)


def contacts(_: Sequence[Row], days: int = 3) -> Iterator[Target]:
    """Skyfield's search can miss a pass near either of its ends, so it is a day wider."""
    fleet, scale = [tle(14.7, 98, number=number) for number in range(1, 5)], load.timescale()
    before, start, after = (scale.utc(2026, 3, day) for day in (0, 1, 2 + days))
    for north, east, mask in (78.2, 15.4, 5), (-31.0, 116.0, 12):
        station = _place(str(north), str(east)) | {"min_elevation": f"{mask} deg"}
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "fleet.tle")).write_text("\n".join(itertools.chain(*fleet)))
            orbit = {"file": file, "start": START, "min_elevation": 10}
            keys = {"link": {"orbit": orbit, "stations": station}, "terminals.location": _POLES[0]}
            found = geometry.contacts_of(sim.load(_LOSSLESS, keys).points[0].settings)
        assert found
        every = [contact for day in range(days) for contact in found.on(day)]
        ours = [s for c in sorted(every) for s in (c.start_s, c.end_s) if s % earth.DAY_S]
        theirs = []
        for lines in fleet:
            satellite = EarthSatellite(*lines, ts=scale)
            events = zip(
                *satellite.find_events(wgs84.latlon(north, east), before, after, mask), strict=True
            )
            times_s = (earth.DAY_S * (time - start) for time, event in events if event != 1)
            theirs += [time_s for time_s in times_s if 0 < time_s < days * earth.DAY_S]
        worst = np.abs(np.subtract(ours, theirs)).max() if len(ours) == len(theirs) else math.inf
        yield Target(
            f"Seconds from skyfield, a station at {north}°", worst, 0, 1, f"{len(ours)} events"
        )


def second_opinion(_: Sequence[Row], days: int = 10) -> Iterator[Target]:
    """TAT-C lays out the Walker constellation itself, and moves it with SGP4 over the ellipsoid.

    Its satellites' height over a place differs from ours by up to 2 %, as the Earth is not round.
    The share in view grows with about the power 1.3 of that, and so may differ by 3 %. The mean
    wait goes with the square of the gaps, which are up to twice as long as the passes: 6 %.
    """
    from tatc import analysis, schemas, utils

    start, total_s = datetime(2026, 3, 1, tzinfo=UTC), days * earth.DAY_S
    view = schemas.Instrument(field_of_regard=utils.compute_field_of_regard(650e3, 10))
    members = schemas.WalkerConstellation(
        name="Walker",
        orbit=schemas.CircularOrbit(mean_altitude=650e3, inclination=98, epoch=start),
        instruments=[view],
        configuration="star",
        number_satellites=25,
        number_planes=5,
        relative_spacing=1,
    ).generate_members()
    for north, east in (46, 9), (-25, 135), (70, -100):
        place, end = schemas.Point(latitude=north, longitude=east), start + timedelta(days)
        seen = analysis.collect_multi_observations(place, members, start, end)
        seen = analysis.aggregate_observations(seen)
        theirs = np.array([(seen[edge] - start).dt.total_seconds() for edge in ("start", "end")]).T
        keys = {
            "link": {"orbit": _WALKER},
            "terminals": {"location": _place(str(north), str(east))},
        }
        figures = []
        for spans in _covered(_LOSSLESS | keys, days), theirs:
            gaps_s = spans[1:, 0] - spans[:-1, 1]
            figures.append((np.diff(spans).sum() / total_s, gaps_s @ gaps_s / 2 / total_s))
        for name, margin, ours, other in zip(
            ("Share in view", "Mean wait"), (0.03, 0.06), *figures, strict=True
        ):
            low, high = (float(f"{other * (1 + side * margin):.4g}") for side in (-1, 1))
            yield Target(f"{name} at {north}°, against TAT-C", ours, low, high, f"{other:.4g}")


def coverage(_: Sequence[Row], seeds: int = 100) -> Iterator[Coverage]:
    """The true values are those of 400 other days. Each seed turns the constellation anew."""
    metrics = "packet_loss_rate", "energy_per_packet", "delay_mean", "delay_p99"
    link = {"symbol_rate": "500 Bd", "orbit": _WALKER, "stations": _POLES, "diversity": "packets"}
    europe = {"count": 300, "location": {"latitude": 46, "longitude": 9, "radius": "500 km"}}
    europe |= {"traffic": {"interval": "3 h"}, "retries": 1, "backoff": "2 min"}
    world = {"count": 1000, "location": {"latitude": 0, "longitude": 0, "radius": "20000 km"}}
    world |= {"traffic": {"interval": "3 h"}, "policy": {"replicas": 1}}
    inclined = link | {"orbit": _WALKER | {"inclination": 53, "pattern": "delta"}}
    inclined["stations"] = [_place("43.6", "1.4"), _place("-31", "116")]
    studies: tuple[tuple[str, dict[str, Any], dict[str, Any], dict[str, Any]], ...] = (
        ("A region", link, europe, {"1 day": "1 d", "36 hours": "36 h", "4 replications": None}),
        ("The world", link, world, {"1 day": "1 d", "3 days": "3 d"}),
        ("Inclined orbits", inclined, europe | {"retries": 0}, {"36 hours": "36 h"}),
    )
    for name, own_link, terminals, cases in studies:
        keys = {"receiver": {"model": "collision", "cancellation": "hard"}, "link": own_link}
        keys["terminals"] = terminals
        (point,) = sim.run(keys | {"seed": 10**6, "duration": "10 d", "replications": 40}).points
        truths = {metric: each.value or 0 for metric, each in point.metrics.items()}
        for case, duration in cases.items():
            own = {"duration": duration} if duration else {"duration": "1 d", "replications": 4}
            points = sim.run(keys | own | {"sweep": {"seed": range(1, seeds + 1)}}).points
            runs = [{metric: opened(each.metrics[metric]) for metric in metrics} for each in points]
            warned = sum(any(n.code == "short_run" for n in p.diagnoses) for p in points) / seeds
            for row in rows_of(f"{name}, {case}", runs, truths, metrics=metrics):
                yield row._replace(most_width=math.inf, detail=f"{warned:.0%} called short")
