"""Constellations and stations, held against their traces and plain geometry."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import simpy

import mac
import sim
from sim.views.exports import as_json
from tests.sim.sky import plain
from tests.sim.sky.plain import BUDGET, LIGHT_KM_S, ORBIT, SITES, SITES_CSV
from tests.support import point, warning, warnings

FRAME_S, UPLINK_S, FEEDER_S = 7.04, 600 / LIGHT_KM_S, 0.3
WALKER = ORBIT | {"planes": 4, "per_plane": 6, "phasing": 1, "pattern": "star"}
NAMES = [f"P{plane}-S{at}" for plane in range(4) for at in range(6)]
STATIONS = {"North": (78, 15), "South": (-72, 2)}
GAINS = {10: -3, 40: 0, 80: 2}


def place(site, **more):
    return {"latitude": f"{site[0]} deg", "longitude": f"{site[1]} deg"} | more


def looks(site, times_s):
    """Return (2, satellites, times): the elevations and the ranges of `WALKER`."""
    own = [(20 + 45 * p, 60 * (s + p / 4)) for p in range(4) for s in range(6)]
    return np.array([plain.look(site, times_s, 98, *each) for each in own]).swapaxes(0, 1)


def fleet(**link):
    stations = [place(site, name=name) for name, site in STATIONS.items()]
    return {
        "warmup": 0,
        "duration": "6 h",
        "link": {"symbol_rate": "1 kBd", "orbit": WALKER, "stations": stations} | link,
        "receiver": {"model": "collision"},
        "terminals": {"count": 30, "location": place((50, 10)), "traffic": {"interval": "10 min"}},
    }


@pytest.fixture(scope="module", params=["none", "packets"])
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("constellation")
    (sites := folder / "sites.csv").write_text(SITES_CSV + "75,20\n")
    gains = {f"{elevation} deg": gain for elevation, gain in GAINS.items()}
    keys = fleet(**BUDGET, diversity=request.param, feeder_delay=f"{FEEDER_S} s", gain_db=gains)
    changes = {"link.g_over_t": -18, "receiver.model": "sinr", "receiver.threshold_db": 3}
    changes |= {"terminals.location": {"file": sites}}
    results = sim.run(sim.load(keys, changes), jobs=1, out=folder / "out", trace=True)
    tables = {name: table.to_pandas() for name, table in results.trace().items()}
    sent = tables["packets"].query("attempts == 1 and fate != 'pending'")
    return request.param, results.points[0], sent, tables["slots"], folder / "out"


def seen_by(sent, offset=0.5):
    """Return (2, packets, satellites), so far into each packet's frame."""
    found = np.empty((2, len(sent), len(NAMES)))
    for at, site in enumerate([*SITES, (75, 20)]):
        own = (sent.terminal % 4 == at).to_numpy()
        found[:, own] = looks(site, sent.first_sent_s[own] + offset * FRAME_S).swapaxes(1, 2)
    return found


def test_every_satellite_in_view_hears_a_burst_at_its_own_range_and_gain(run):
    _, _, sent, slots, _ = run
    elevations, ranges = seen_by(sent)
    assert [list(names) for names in sent.heard_by] == [
        [name for name, own in zip(NAMES, row, strict=True) if own >= 10] for row in elevations
    ]
    assert sent.heard_by.map(len).max() > 1
    bursts = slots.explode(["packets", "esn0_db"]).merge(
        sent.reset_index(drop=True).reset_index(), left_on="packets", right_on="packet"
    )
    where = bursts["index"], bursts.receiver_x.map(NAMES.index)
    levels_db = plain.esn0_db(ranges[where], 1000) - 19.1
    levels_db += np.interp(elevations[where], list(GAINS), list(GAINS.values()))
    assert bursts.esn0_db_x.to_numpy(float) == pytest.approx(levels_db, abs=2e-3)


def test_a_terminal_sends_to_the_highest_satellite_that_lasts_the_frame(run):
    diversity, _, sent, _, _ = run
    elevations = seen_by(sent)[0]
    lasts = (seen_by(sent, 0)[0] >= 10) & (seen_by(sent, 1)[0] >= 10)
    serving = np.where(lasts, elevations, -90).argmax(axis=1)
    assert sent.elevation_deg.to_numpy() == pytest.approx(
        elevations[range(len(sent)), serving], abs=1e-3
    )
    by_highest = [NAMES[at] in names for at, names in zip(serving, sent.decoded_by, strict=True)]
    by_any = list(sent.decoded_by.map(len) > 0)
    assert by_highest != by_any
    assert list(sent.fate == "delivered") == (by_highest if diversity == "none" else by_any)


def contacts(until_s):
    """Return by satellite and second: the next second in contact, and the station then in view."""
    seconds = np.arange(until_s)
    seen = np.array([looks(site, seconds)[0] >= 5 for site in STATIONS.values()])
    marks = np.where(seen.any(axis=0), seconds, until_s - 1)
    return np.minimum.accumulate(marks[:, ::-1], axis=1)[:, ::-1], seen.argmax(axis=0)


def test_a_packet_waits_on_board_for_the_next_station_and_the_first_copy_counts(run):
    diversity, result, sent, _, _ = run
    delivered, (coming, whose) = sent[sent.fate == "delivered"], contacts(9 * 3600)
    decoded_s = (delivered.first_sent_s + FRAME_S + UPLINK_S).to_numpy()
    own, leaves_s = delivered.receiver.map(NAMES.index), decoded_s + delivered.delay_stored_s
    expected_s = coming[own, decoded_s.astype(int)]
    on_edge = expected_s != coming[own, decoded_s.astype(int) + 1]
    close = np.abs(leaves_s - expected_s) <= 1
    assert (close | on_edge).all() and close.mean() > 0.99
    stations = np.array(list(STATIONS))[whose[own, expected_s]]
    assert list(delivered.station[close]) == list(stations[close])
    for name, site in STATIONS.items():
        at = (delivered.station == name).to_numpy()
        ranges = looks(site, leaves_s[at])[1][own[at], range(at.sum())]
        down_s = (delivered.finished_s - leaves_s)[at].to_numpy()
        assert down_s == pytest.approx(ranges / LIGHT_KM_S + FEEDER_S, abs=1e-7)
    if diversity == "packets":
        firsts = [
            min(coming[NAMES.index(name), int(time_s) + 1] for name in names)
            for names, time_s in zip(delivered.decoded_by, decoded_s, strict=True)
        ]
        assert (leaves_s <= np.array(firsts) + 1).all()
    delays_s = delivered.finished_s - delivered.generated_s
    assert delivered.filter(regex="^delay_").sum(axis=1).to_numpy() == pytest.approx(delays_s)
    assert result.metrics["delay_mean"].value == pytest.approx(delays_s.mean())
    assert result.metrics["delay_p99"].value == pytest.approx(delays_s.quantile(0.99), rel=0.01)
    for part in "stored", "propagation", "air":
        seconds = delivered[f"delay_{part}_s"].mean()
        assert result.delay_parts["mean"][part] == pytest.approx(seconds)
    assert delivered.delay_air_s.to_numpy() == pytest.approx(FRAME_S)


def test_satellites_stations_and_places_add_up_from_the_trace(run):
    diversity, result, sent, _, _ = run
    heard, decoded = (Counter(sent[column].explode()) for column in ("heard_by", "decoded_by"))
    passed = sent.assign(own=sent.decoded_by if diversity == "packets" else sent.receiver)
    passed = passed.explode("own").dropna(subset="own")
    decoded_s = (passed.first_sent_s + FRAME_S + UPLINK_S).astype(int) + 1
    leaves_s = contacts(9 * 3600)[0][passed.own.map(NAMES.index), decoded_s]
    stores = passed[leaves_s > decoded_s].groupby(["own", leaves_s[leaves_s > decoded_s]]).size()
    for each in result.by_satellite:
        assert each.attempts == heard[each.name] == round(each.load * result.slots)
        assert each.delivered == (sent.receiver == each.name).sum()
        assert each.fullest_store == (stores[each.name].max() if each.name in stores else 0)
        if each.attempts:
            assert each.attempt_loss_rate == pytest.approx(1 - decoded[each.name] / each.attempts)
    assert Counter({s.name: s.delivered for s in result.by_station}) == Counter(
        sent.station.dropna()
    )
    assert len(result.by_place) == 4
    for cell in result.by_place:
        own = sent[(sent.latitude_deg + 1e-6 - cell.latitude_deg).abs() < cell.size_deg / 2]
        good = own[own.fate == "delivered"]
        assert (own.longitude_deg - cell.longitude_deg).abs().max() <= cell.size_deg / 2 + 1e-6
        assert (cell.packets, cell.failure_rate) == (
            len(own),
            pytest.approx(1 - len(good) / len(own)),
        )
        assert cell.delay_mean == pytest.approx((good.finished_s - good.generated_s).mean())


def test_the_age_of_information_is_that_on_the_ground(run):
    _, result, sent, _, _ = run
    delivered = sent[sent.fate == "delivered"].sort_values("finished_s")
    end_s = result.slots / 10 * FRAME_S + UPLINK_S
    times_s = np.linspace(delivered.groupby("terminal").finished_s.min().max(), end_s, 20_001)[1:]
    ages_s = [
        times_s - own.generated_s.cummax().to_numpy()[np.searchsorted(own.finished_s, times_s) - 1]
        for _, own in delivered.groupby("terminal")
    ]
    assert result.metrics["age_mean"].value == pytest.approx(np.mean(ages_s), abs=end_s / 20_000)


def test_a_run_is_stored_exported_and_told_with_its_satellites(run, cli, undrawn):
    _, result, sent, _, out = run
    assert sim.read(out).points[0] == result
    (printed,) = json.loads(as_json(sim.read(out)))["points"]
    assert cli("report", out)[0] == 0
    for field, file in (
        ("by_satellite", "satellites"),
        ("by_station", "stations"),
        ("by_place", "places"),
    ):
        pd.testing.assert_frame_equal(
            pd.read_csv(out / f"{file}.csv"), pd.DataFrame(printed[field])
        )
    assert (out / "plots" / "map.png").exists()
    row = sent[(sent.heard_by.map(len) > 1) & (sent.delay_stored_s > 1)].iloc[0]
    story = cli("inspect", out, "--packet", row.packet)[1]
    assert f"It was heard by {', '.join(row.heard_by)}" in story
    assert f"came from {row.receiver} at {row.station}" in story
    assert "on board, waiting for a station" in story
    frame = cli("inspect", out, "--frame", int(row.finished_frame))[1]
    assert all(f" at {name} holds" in frame for name in row.heard_by)
    assert cli("inspect", out, "--terminal", row.terminal)[0] == 0
    again = sim.run(out / "resolved.yaml", jobs=1).points[0]
    assert (again.counts, again.by_station) == (result.counts, result.by_station)


def test_the_map_and_the_explorer_work_offline(run, cli, visit, undrawn):
    out = run[-1]
    assert cli("report", out)[0] == cli("inspect", out)[0] == 0
    page = visit(out / "report.html")
    assert page.locator(".heatmaplayer image").count() == 2
    assert page.locator(".textpoint", has_text="North").count() == 2


def test_two_far_groups_each_lose_what_they_would_alone():
    groups = [
        {"name": name, "count": 200, "location": place(site, radius="500 km"), "retries": 1}
        | {"traffic": {"interval": "20 min"}}
        for name, site in (("europe", (46, 9)), ("australia", (-25, 135)))
    ]
    keys = fleet(diversity="packets") | {"terminals": groups}
    both = point(keys).groups
    for name, other in ("europe", "australia"), ("australia", "europe"):
        alone = point(keys, **{f"terminals__{other}__traffic": {"load": 0}}).groups[name]
        assert alone.counts.lost > 100
        assert (both[name].counts, both[name].causes) == (alone.counts, alone.causes)
        assert both[name].metrics["delay_mean"].value == pytest.approx(
            alone.metrics["delay_mean"].value
        )


@pytest.mark.parametrize("model", ["sinr", "waveform"])
def test_stations_change_only_the_delay_and_answers_do_not_wait_for_them(model):
    keys = fleet(**BUDGET, orbit=ORBIT, feeder_delay="20 s") | {"duration": "10 h"}
    changes = {"receiver__model": model, "terminals__retries": 2, "link__g_over_t": -28}
    changes |= {"terminals__count": 8}
    stored = point(keys, **changes)
    direct = point(keys, **changes, link__stations=None, link__feeder_delay=0)
    assert stored.metrics["energy_per_packet"].value > 2.1
    assert (stored.counts, stored.causes) == (direct.counts, direct.causes)
    parts, before = stored.delay_parts["mean"], direct.delay_parts["mean"]
    assert parts.pop("stored") > 10 > before.pop("stored")
    assert parts.pop("propagation") == pytest.approx(20 + before.pop("propagation"), abs=0.01)
    assert parts == pytest.approx(before)
    assert "no_stations" in [note.code for note in direct.diagnoses]


def test_a_policy_is_told_of_its_own_satellites_pass_and_load():
    log = []

    class Spy(mac.RepetitionPolicy):
        def choose_slots(self, context):
            log.append(context)
            return [context.terminal % 10]

    groups = [
        {
            "count": count,
            "location": place(site),
            "policy": Spy,
            "traffic": {"model": "constant", "load": count / 10},
        }
        for count, site in ((6, (85, 0)), (2, (-85, 0)))
    ]
    point(fleet() | {"terminals": groups, "duration": "40 min"})
    own = [each for each in log if each.terminal == 0]
    frames = np.array([each.frame for each in own])
    elevations = looks((85, 0), (frames + 0.5) * FRAME_S)[0]
    highest = np.isclose([each.elevation_deg for each in own], elevations.max(axis=0), atol=1e-3)
    assert highest.mean() > 0.98
    for each, satellite in zip(own, elevations.argmax(axis=0), strict=True):
        sets_s = each.frame * FRAME_S + each.pass_left_s + np.array([0, FRAME_S])
        if each.elevation_deg > 11:
            assert list(looks((85, 0), sets_s)[0, satellite] >= 10) == [True, False]
    for terminal, load in (0, 0.6), (7, 0.2):
        loads = Counter(each.load for each in log if each.terminal == terminal)
        assert max(loads) == load and loads[load] > 0.8 * loads.total()


def test_satellites_that_never_see_a_station_deliver_nothing_and_the_run_says_why():
    keys = fleet(orbit=ORBIT | {"inclination": 30, "per_plane": 3})
    result = point(keys, terminals__location=place((10, 0)), terminals__count=3)
    assert result.counts.delivered == 0 < result.causes["no_station"]
    assert "The constellation never sees a station" in " ".join(result.notes)
    assert set(warnings(result)) >= {"no_contact"} and "overloaded" not in warnings(result)
    assert sum(each.fullest_store for each in result.by_satellite) == result.causes["no_station"]


def test_a_deadline_counts_the_wait_on_board():
    keys = fleet() | {"receiver": {"model": "collision", "max_collision": 1000}}
    free, bound = point(keys), point(keys, terminals__deadline="20 min")
    assert free.delay_cdf[-1][0] > 1200 >= bound.delay_cdf[-1][0]
    share = np.interp(1200, *np.transpose(free.delay_cdf))
    assert bound.counts.delivered / free.counts.delivered == pytest.approx(share, abs=0.01)
    assert (
        "a pass or a station"
        in warning(point(keys, terminals__deadline="3 min"), "overloaded").text
    )


def test_a_network_hands_a_packet_over_when_it_reaches_the_ground():
    env = simpy.Environment(100)
    keys = fleet() | {"terminals": {"location": place((10, 100)), "traffic": {"load": 0}}}
    link = sim.Network(env, keys)
    packet = link.send(0, b"here")
    assert env.run(link.inbox.get()) is packet
    assert env.now == pytest.approx(packet.finished_s)
    assert env.now - packet.first_sent_s > packet.route.stored_s > 60


def test_a_frozen_link_has_the_gain_of_its_elevation_in_its_budget():
    link = BUDGET | {"orbit": {"altitude": "600 km", "elevation": 25}}
    keys = {
        "link": link,
        "receiver": {"model": "sinr", "threshold_db": 3},
        "duration": "100 frames",
    }
    gained = point(keys, link__gain_db={"10 deg": -9, "40 deg": -3})
    lossy = point(keys, link__losses_db=BUDGET["losses_db"] + 6)
    assert gained.counts == lossy.counts != point(keys).counts
    assert gained.budget[0].gain_db == -6
    assert gained.budget[0].esn0_db == pytest.approx(lossy.budget[0].esn0_db)
    laid_over = sim.load(
        sim.load(keys, {"link.gain_db": {"20 deg": 1}}), {"link.gain_db": {"30 deg": 2}}
    )
    assert laid_over.points[0].settings.link.gain_db == ((30, 2),)


def test_stations_come_from_a_file_with_their_own_masks(write):
    file = write("Station;Lat;Lon;Min. elevation\nA;78,2 N;15,4 E;7,5\nB;72 S;2,5 E;\n", "s.csv")
    stations = [{"file": file, "min_elevation": "3 deg"}, place((10, 20))]
    link = sim.load(fleet(stations=stations)).points[0].settings.link
    found = sim.scenario.geometry.stations_of(link)
    assert [each.name for each in found] == ["A", "B", "station 3"]
    assert np.array([each[1:] for each in found]) == pytest.approx(
        np.array([(78.2, 15.4, 7.5), (-72, 2.5, 3), (10, 20, 5)])
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stations": [{"name": "A", "latitude": 70}]}, "its latitude and longitude, or a file"),
        ({"stations": "Svalbard"}, "takes a list such as"),
        ({"stations": [place((70, 10), name="A")] * 2}, "two stations have the name 'A'"),
        ({"stations": [place((70, 10), mask=10)]}, "write min_elevation"),
        ({"orbit": WALKER | {"planes": 200, "per_plane": 200}}, "40,000 satellites pass the limit"),
        ({"orbit": WALKER | {"pattern": "rosette"}}, "is not a choice"),
        ({"gain_db": 3}, "takes dB by elevation"),
        ({"gain_db": {"100 deg": 0}}, "within 0 to 90 deg"),
        ({"gain_db": {"10 deg": 0, "10°": 1}}, "one elevation twice"),
    ],
)
def test_a_bad_key_is_refused_with_its_cause(changes, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load(fleet(**changes))


def test_capacity_counts_the_wait_on_board_and_names_it_as_the_cause():
    orbit = WALKER | {"inclination": 90, "planes": 2, "per_plane": 4}
    keys = fleet(orbit=orbit, stations=place((90, 0)), symbol_rate="100 Bd")
    keys["terminals"] |= {"count": 3, "location": place((-90, 0)), "traffic": {"interval": "2 h"}}
    asked = {
        "max_loss": 0.5,
        "max_delay": "30 min",
        "solve": "link.orbit.per_plane=1..8",
        "jobs": 1,
    }
    (stored,) = sim.capacity(keys, **asked).points
    assert (stored.solved.value, stored.limited_by) == (None, "delay")
    assert "link.stations" in warning(stored, "slow_stations").keys
    (direct,) = sim.capacity(sim.load(keys, {"link.stations": None}), **asked).points
    assert direct.solved.value in (2, 3)


def test_a_constellation_needs_a_day_and_its_stores_need_no_warm_up():
    keys = fleet(stations=None, symbol_rate="300 Bd") | {"terminals": {"count": 20}}
    keys["terminals"] |= {"location": place((50, 10)), "traffic": {"interval": "2 h"}}
    del keys["warmup"]
    assert warnings(point(keys, duration="12 h"), but="rare_loss") == ["short_run"]
    assert warnings(point(keys, duration="12 h", replications=2), but="rare_loss") == [
        "same_passes",
        "short_run",
    ]
    assert warnings(point(keys, duration="1 d"), but="rare_loss") == []
    stored = point(keys, duration="1 d", link__stations=place((-31, 116)))
    assert stored.metrics["delay_p99"].value > 5 * 3600
    assert "short_warmup" not in warnings(stored)
    assert "short_run" in warnings(stored)


def test_a_backlog_at_places_that_no_orbit_reaches_is_put_down_to_them(write):
    sites = write("latitude,longitude\n20,0\n-20,90\n89,0\n", "sites.csv")
    keys = fleet(orbit=WALKER | {"inclination": 30, "pattern": "delta"}, stations=None)
    keys["terminals"] = {"count": 90, "location": {"file": sites}, "traffic": {"interval": "3 h"}}
    result = point(keys, duration="1 d")
    assert "1 of 3 places" in warning(result, "blind_spot").text
    assert warning(result, "unstable").keys == ("terminals.location",)
