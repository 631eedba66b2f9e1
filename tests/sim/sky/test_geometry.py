from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.sky_checks import tle
from sim.inputs.elements import parse_elements
from sim.sky import earth
from sim.sky.coverage import coverage
from sim.sky.ground import Disc
from sim.sky.orbits import Circular
from sim.sky.satellites import Satellites
from sim.sky.sky import Sky
from tests.sim.sky import plain


def circular(site, altitude_km=600, inclination=98):
    sky = Sky(Circular(altitude_km, inclination, 20), (Disc(*site, 0),), 10)
    return sky, sky.site(earth.place(*site))


@pytest.mark.parametrize("where", [(46, 9), (-78, -170), (0, 0)])
def test_a_circular_orbit_is_where_trigonometry_puts_it(where):
    sky, site = circular(where)
    times_s = np.random.default_rng(0).uniform(0, 3 * 86_400, 300)
    elevations, ranges, rates = np.transpose([sky.look_angles(site, time_s) for time_s in times_s])
    assert np.array([elevations, ranges]) == pytest.approx(
        np.array(plain.look(where, times_s)), abs=1e-3
    )
    before, after = (plain.look(where, times_s + step)[1] for step in (-0.05, 0.05))
    assert rates == pytest.approx((after - before) / 0.1, abs=1e-3)

    seconds = np.arange(3 * 86_400)
    (edges,) = np.diff(plain.look(where, seconds)[0] >= 10).nonzero()
    ours = [edge for span in sky.passes(0, seconds[-1]) for edge in span if 0 < edge < seconds[-1]]
    assert len(edges) > 10
    assert ours == pytest.approx(edges + 0.5, abs=0.51)


def test_each_place_looks_at_its_own_highest_satellite():
    sets = [tle(13, 60, number=number) for number in range(1, 10)]
    found = parse_elements("\n".join(map("\n".join, sets)).encode(), "fleet.tle")
    orbits = Satellites(found.satellites, datetime(2026, 3, 1, tzinfo=UTC))
    sky, seconds = Sky(orbits, (Disc(45, 7, 900),), 10), np.arange(5, 86_400, 173.0)
    scale = load.timescale()

    def skyfields(*where):
        lines = [EarthSatellite(*each, ts=scale) - wgs84.latlon(*where) for each in sets]
        looks = [line.at(times).altaz() for line in lines]
        return np.array([(height.degrees, distance.km) for height, _, distance in looks])

    times = scale.utc(2026, 3, 1, 0, 0, seconds)
    at_the_rim = skyfields(51, 12)
    holders = at_the_rim[:, 0].argmax(axis=0)
    assert len(set(holders)) == 9
    assert (skyfields(45, 7)[:, 0].argmax(axis=0) != holders).any()
    site = sky.site(earth.place(51, 12))
    ours = np.array([sky.look_angles(site, time_s)[:2] for time_s in seconds])
    theirs = at_the_rim[holders, :, np.arange(seconds.size)]
    assert ours == pytest.approx(theirs, abs=0.01)
    spans = np.array(list(sky.windows_on(site, 0)))
    inside = ((spans[:, :1] <= seconds) & (seconds <= spans[:, 1:])).any(axis=0)
    assert list(inside) == list(theirs[:, 0] >= 10)


@pytest.mark.parametrize("centre", [(46, 9), (90, 0), (-10, 179)])
def test_a_disc_is_filled_evenly_by_area(centre):
    ups = np.array([Disc(*centre, 3000).place(terminal) for terminal in range(4000)])
    areas = (1 - ups @ earth.place(*centre)) / (1 - np.cos(3000 / 6371))
    assert np.sort(areas) == pytest.approx(np.linspace(0, 1, 4000), abs=0.01)
    assert ups.mean(axis=0) / np.linalg.norm(ups.mean(axis=0)) == pytest.approx(
        earth.place(*centre), abs=1e-3
    )


def test_the_survey_of_the_pole_is_its_closed_form():
    found = coverage(circular((90, 0), inclination=90)[0], 1.0)
    share = (np.arccos(6371 / 6971 * np.cos(np.radians(10))) - np.radians(10)) / np.pi
    (covered,) = found.groups
    assert covered.share == pytest.approx(share, rel=1 / 44)  # of 44 or 45 passes
    assert found.longest_wait_s == pytest.approx((1 - share) * plain.PERIOD_S, abs=0.1)
    assert [look.range_km for look in covered.extremes[:2]] == pytest.approx([1932, 600], abs=0.5)
    assert (found.has_gaps, found.is_steady) == (True, False)


def test_a_geostationary_satellite_stays_in_its_place():
    sky, site = circular((0, 20), 35_786, 0)
    assert sky.look_angles(site, 400 * 86_400.0) == pytest.approx((90, 35_786, 0), abs=1e-3)
    assert coverage(sky, 1.0).is_steady
