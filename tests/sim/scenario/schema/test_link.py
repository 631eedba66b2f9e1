import math

import pytest

import sim
from benchmarks.sky_checks import START, tle
from sim import quantities
from sim.scenario.fingerprint import fingerprint
from sim.scenario.resolved import resolved_yaml
from sim.scenario.rules import link_rules
from sim.scenario.syntax import link_units
from sim.study.storage.folder import Folder
from tests.sim.sky.plain import BUDGET, LIGHT_KM_S, ORBIT, SITES_CSV, esn0_db
from tests.support import noted, point

FROZEN = {"link": BUDGET | {"orbit": {"altitude": "600 km", "elevation": "90 deg"}}}
MOVING = {"link": {"orbit": ORBIT}, "terminals": {"location": {"latitude": 46, "longitude": 9}}}


def settings(keys, changes=()):
    return sim.load(keys, changes).points[0].settings


@pytest.mark.parametrize(
    ("read", "value", "texts"),
    [
        (link_units.dbw, -10, ["20 dBm", "-10dBW", "−10 dBW", "0.1 W", "100 mW", "+20 DBM"]),
        (link_units.db_per_kelvin, -4.9, ["-4.9 dB/K", "-4.9", "−4.9dB/k"]),
        (link_units.altitude_km, 35_786, ["35786 km", "GEO", "35786000 m"]),
        (quantities.degrees, 30.5, ["30.5", "30.5 deg", "30.5°", "30°30'", "30° 30′ 0″"]),
        (quantities.degrees, math.degrees(1), ["1 rad"]),
        (quantities.latitude, -3.5, ["3.5 S", "S 3.5", "-3.5°", "3°30'00\"S", "3.5 deg S"]),
        (quantities.longitude, -70, ["70 W", "-70", "70°w"]),
    ],
)
def test_a_quantity_is_read_as_engineers_write_it(read, value, texts):
    assert [read(text) for text in texts] == pytest.approx([value] * len(texts))


@pytest.mark.parametrize(
    ("keys", "changes", "words"),
    [
        (FROZEN, {"link.eirp": 23}, "could be in dBm or dBW"),
        (FROZEN, {"link.eirp": "1 MW"}, "could be in dBm or dBW"),
        (FROZEN, {"link.eirp": "0 W"}, "is no power"),
        (FROZEN, {"link.frequency": 868}, "link.frequency"),
        (FROZEN, {"link.orbit.altitude": 600}, "such as 600 km"),
        (FROZEN, {"link.orbit.elevation": 1.2}, "degrees or radians"),
        (FROZEN, {"link.losses_db": -3}, "would be a gain"),
        (FROZEN | {"channel": {"esn0_db": 3}}, {}, "sets the level too"),
        ({"link": FROZEN["link"] | {"propagation": "leo"}}, {}, "sets the delay too"),
        ({"link": {"eirp": "1 W"}}, {}, "add your own link.frequency: 2 GHz and link.g_over_t"),
        ({"link": {"orbit": {"altitude": "geo"}}}, {}, "add elevation for a frozen geometry"),
        ({"link": {"orbit": ORBIT | {"elevation": 30}}}, {}, "the kind of orbit"),
        ({"link": {"orbit": ORBIT}}, {}, "needs to know where terminals are"),
        ({"link": {"orbit": {"altitude": "geo", "inclination": 0}}}, {}, "min_elevation: 10 deg"),
        (MOVING, {"terminals.location.latitude": "46 E"}, "write N or S"),
        (MOVING, {"experiment": "frames"}, "needs time"),
        (MOVING | {"link": BUDGET | {"orbit": ORBIT}}, {"receiver.model": "table"}, "table"),
    ],
)
def test_what_could_mean_two_things_or_none_is_refused(keys, changes, words):
    with pytest.raises(sim.InputError) as caught:
        sim.load(keys, changes)
    assert words in str(caught.value)


def test_a_higher_layer_replaces_a_budget_or_an_snr():
    over = settings("satellite_m2m", {"link": FROZEN["link"]})
    assert over.esn0_db(over.terminals[0]) == pytest.approx(esn0_db(600, 1e5), abs=1e-3)
    assert over.propagation_s == pytest.approx(600 / LIGHT_KM_S)
    back = settings(FROZEN, {"channel.esn0_db": 3})
    assert back.esn0_db(back.terminals[0]) == pytest.approx(3)
    assert back.propagation_s == over.propagation_s
    assert settings(MOVING, {"link.propagation": "1 s"}).propagation_s == 1


@pytest.mark.parametrize("experiment", ["network", "frames"])
def test_a_budget_runs_as_its_snr_does(experiment):
    keys = {"experiment": experiment, "receiver__model": "sinr", "duration": "200 frames"}
    groups = [{"name": name, "traffic": {"load": 0.2}} for name in ("near", "weak")]
    weak = {"terminals.weak.eirp": "20 mW"}
    budget = point(FROZEN | {"terminals": groups}, **keys, **weak)
    near_db, weak_db = (case.esn0_db for case in budget.budget)
    assert (near_db, weak_db) == pytest.approx(esn0_db(600, 1e5) - [0, 9.99], abs=2e-3)
    plain = {"link__propagation": f"{600 / LIGHT_KM_S} s", "channel__esn0_db": near_db}
    snr = point(
        {"terminals": groups}, terminals__weak__snr_offset_db=weak_db - near_db, **keys, **plain
    )
    assert [g.counts for g in budget.groups.values()] == [g.counts for g in snr.groups.values()]
    assert budget.groups["weak"].counts.lost > 2 * budget.groups["near"].counts.lost
    assert weak_db < budget.metrics["esn0_db"].value < near_db


def test_keys_of_another_kind_of_orbit_get_a_note():
    keys = FROZEN | {"receiver": {"model": "sinr"}, "duration": "5 frames"}
    result = point(keys, link__orbit__min_elevation=10, terminals__location__latitude=40)
    assert noted(result, "link.orbit.min_elevation")
    assert noted(result, "terminals.location.latitude")


def real(write, changes=(), **shape):
    file = write("\n".join(["BIRD", *tle(**{"turns": 15, "inclination": 98} | shape)]), "one.tle")
    orbit = {"file": file, "start": START, "min_elevation": 10}
    place = {"file": write(SITES_CSV, "sites.csv")}
    return sim.load({"link": {"orbit": orbit}, "terminals": {"location": place}}, changes)


def test_files_are_part_of_a_point_and_of_its_resolved_form(write):
    scenario = real(write)
    key = fingerprint(scenario.points[0].settings)
    assert scenario.points[0].settings.terminals[0].count == 3
    path = write(resolved_yaml(scenario))
    Folder(path.parent).keep_inputs(scenario)
    assert fingerprint(settings(path)) == key
    assert fingerprint(real(write, turns=14).points[0].settings) != key


@pytest.mark.parametrize(
    ("start", "shape", "words"),
    [
        ("2028-01-01", {}, "BIRD .00001. are from 2026-03-01, over a year"),
        ("2026-04-01", {"turns": 16.2, "drag": 0.002}, "BIRD .00001. has decayed by 2026-03-"),
        ("1 March", {}, "is no date"),
        ("01/03/2026 00:00", {}, "could be several"),
    ],
)
def test_elements_that_say_nothing_of_the_run_are_refused(start, shape, words, write):
    with pytest.raises(sim.InputError, match=words):
        real(write, {"link.orbit.start": start}, **shape)


def test_a_log_and_a_list_of_sites_meet_by_name(write):
    sites = write("name,lat,lon\nalpha,0,-160\nzulu,0,20\n", "sites.csv")
    log = write("time,terminal\n0.1,alpha\n0.2,zulu\n0.3,zulu\n", "log.csv")
    orbit = {"altitude": "geo", "inclination": 0, "longitude": 20, "min_elevation": 10}
    group = {"location": {"file": sites}, "traffic": {"model": "replay", "file": log}}
    keys = {"link": {"orbit": orbit}, "terminals": group, "receiver": {"model": "collision"}}
    assert point(keys, warmup=0, duration="5 s").counts == sim.Counts(3, delivered=2, pending=1)
    write("time,terminal\n0.1,alpha\n0.2,mike\n", "log.csv")
    with pytest.raises(sim.InputError, match="have no site, such as 'mike'"):
        sim.load(keys)
    write("name,lat,lon\nalpha,0,1\nmike,0,2\nmike,0,3\n", "sites.csv")
    with pytest.raises(sim.InputError, match="two sites have the name 'mike'"):
        sim.load(keys)


GEO = {"altitude": "geo", "inclination": 0, "longitude": 20, "min_elevation": 10}


def placed(write, sites, terminals, **group):
    """Each terminal of the log sends once. The satellite is in view of 20° E, and not of 160° W."""
    log = "time,node\n" + "".join(f"{at + 1},{name}\n" for at, name in enumerate(terminals))
    group |= {
        "location": {"file": write("id,lat,lon\n" + sites, "sites.csv")},
        "traffic": {"model": "replay", "file": write(log, "log.csv")},
    }
    keys = {"warmup": 0, "duration": "5 s", "receiver": {"model": "collision"}}
    return keys | {"link": {"orbit": GEO}, "terminals": group}


def test_numbered_terminals_find_their_sites_by_name_or_are_refused(write):
    sites = "1,0,20\n2,0,20\n3,0,-160\n"
    assert point(placed(write, sites, [1, 2])).counts == sim.Counts(2, delivered=2)
    with pytest.raises(sim.InputError, match="have no site, such as '4'"):
        sim.load(placed(write, sites, [1, 2, 4]))


def test_sparse_numbers_keep_their_sites_in_a_large_group(write):
    keys = placed(write, "7000,0,-160\n5001,0,20\n4000,0,20\n", [4000, 5001], count=10_000)
    assert point(keys).counts == sim.Counts(2, delivered=2)


def test_numbers_that_name_no_site_go_by_row_and_are_told_so(write):
    result = point(placed(write, "west,0,-160\neast,0,20\n", [0, 1, 1]))
    assert result.counts == sim.Counts(3, delivered=2, pending=1)
    assert "sites_by_row" in [note.code for note in result.diagnoses]


def under_a_falling_satellite(write, days, **keys):
    """It is down after about nine days."""
    orbit = {"file": write("\n".join(tle(16.05, 53, 1e-4, drag=0.002)), "one.tle"), "start": START}
    log = write(f"time,node\n0.5,a\n{days * 86_400 + 0.25},a\n", "log.csv")
    group = {
        "location": {"latitude": 40, "longitude": 9},
        "traffic": {"model": "replay", "file": log},
    }
    link = {"orbit": orbit | {"min_elevation": 10}}
    return {"link": link, "terminals": group, "receiver": {"model": "collision"}} | keys


def test_a_satellite_must_last_as_long_as_the_run_really_does(write):
    assert sim.load(under_a_falling_satellite(write, 7))
    assert sim.load(under_a_falling_satellite(write, 12, duration="7 d"))
    for keys in {}, {"stop": {"lost_packets": 5}}:
        with pytest.raises(sim.InputError, match=r"has decayed by 2026-03-(09|10)"):
            sim.load(under_a_falling_satellite(write, 12, **keys))


def test_a_run_that_goes_on_past_a_decay_is_told_so(write):
    orbit = settings(under_a_falling_satellite(write, 1)).link.orbit
    assert not list(link_rules.stale_elements(orbit, 7 * 86_400))
    (note,) = link_rules.stale_elements(orbit, 12 * 86_400)
    assert "has decayed" in note
