"""A fleet under a moving satellite, held against its trace and plain geometry."""

import json

import numpy as np
import pandas as pd
import pytest
import simpy

import sim
from sim.sky.sky import Sky
from tests.sim.sky import plain
from tests.sim.sky.plain import BUDGET, LIGHT_KM_S, ORBIT, POLE, SITES
from tests.support import point

FRAME_S, FEEDER_S = 7.04, 0.02
SPY = """\
from mac import RepetitionPolicy, Wait

class Spy(RepetitionPolicy):
    log = []

    def on_outcome(self, delivered):
        Spy.log.append(delivered)

    def __init__(self, wait_s: float = 0):
        self.wait_s, self.asked = wait_s, 0

    def choose_slots(self, context):
        Spy.log.append(context)
        self.asked += 1
        return Wait(self.wait_s) if self.wait_s and self.asked % 2 else [0]
"""


def in_view(site, frames):
    edges = plain.look(site, np.arange(frames + 1) * FRAME_S)[0] >= 10
    return edges[:-1] & edges[1:]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("sky")
    (out / "sites.csv").write_text(plain.SITES_CSV)
    keys = {
        "link": BUDGET | {"symbol_rate": "1 kBd", "orbit": ORBIT, "feeder_delay": "20 ms"},
        "receiver": {"model": "collision"},
        "terminals": {
            "count": 60,
            "location": {"file": out / "sites.csv"},
            "traffic": {"interval": "2 h"},
            "retries": 2,
            "backoff": "2 min",
        },
        "warmup": 0,
        "duration": "25000 frames",
    }
    (result,) = sim.run(keys, out=out / "run", jobs=1, trace=True).points
    (folder,) = out.glob("run/traces/*")
    packets, slots = (pd.read_parquet(folder / name) for name in ("packets", "slots"))
    bursts = slots.explode(["packets", "elevations_deg", "esn0_db"]).infer_objects()
    packets = packets.set_index("packet")
    bursts["site"] = packets.terminal[bursts.packets].to_numpy() % 3
    return result, packets, bursts, out / "run"


def test_each_burst_has_the_elevation_and_level_of_its_own_place_and_frame(run):
    result, packets, bursts, _ = run
    for at, own in bursts.groupby("site"):
        assert in_view(SITES[at], 25_000)[own.frame].all()
        elevations, ranges = plain.look(SITES[at], (own.frame + 0.5) * FRAME_S)
        assert list(own.elevations_deg) == pytest.approx(elevations, abs=1e-3)
        assert list(own.esn0_db) == pytest.approx(plain.esn0_db(ranges, 1000), abs=1e-3)
        last = ~own.packets.duplicated(keep="last").to_numpy()
        theirs = packets.loc[own.packets[last]]
        assert list(theirs.propagation_s) == pytest.approx(ranges[last] / LIGHT_KM_S + FEEDER_S)
        assert list(theirs.elevation_deg) == list(own.elevations_deg[last])
    assert result.metrics["esn0_db"].value == pytest.approx(bursts.esn0_db.mean())


def test_no_frame_in_view_is_left_unused_while_a_packet_waits(run):
    _, packets, bursts, _ = run
    for terminal, own in packets[packets.attempts > 0].groupby("terminal"):
        free = in_view(SITES[terminal % 3], 25_000)
        free[bursts.frame[bursts.packets.isin(own.index)]] = False
        for made_s, sent_s in zip(own.generated_s + 0.01, own.first_sent_s, strict=True):
            assert not free[int(made_s / FRAME_S) + 1 : round(sent_s / FRAME_S)].any()


def test_the_wait_for_a_pass_is_the_time_out_of_view(run):
    result, packets, _, _ = run
    done = packets[packets.fate == "delivered"]
    dark = np.array([np.append(0, (~in_view(site, 25_000)).cumsum()) for site in SITES])
    first, sites = (done.generated_s // FRAME_S).astype(int) + 1, done.terminal % 3
    expected = (dark[sites, done.finished_frame.astype(int)] - dark[sites, first]) * FRAME_S
    assert (done.finished_s - done.first_sent_s > 3600).any()  # a retry waited for the next pass
    # A pass may end in the one frame in which an answer is on its way.
    slack = (done.attempts - 1) * FRAME_S + 1e-6
    assert (abs(done.pass_wait_s - expected) <= slack).all()
    assert result.metrics["pass_wait_mean"].value == pytest.approx(done.pass_wait_s.mean())


def test_the_queues_and_the_bands_of_elevation_follow_from_the_trace(run):
    result, packets, bursts, out = run
    end_s = 25_000 * FRAME_S
    queued_s = packets.first_sent_s.fillna(packets.finished_s).fillna(end_s) - packets.generated_s
    assert result.metrics["queue_mean"].value == pytest.approx(queued_s.sum() / end_s / 60)

    attempts = bursts.drop_duplicates(["frame", "packets"]).elevations_deg // 5 * 5
    done = packets[packets.fate == "delivered"]
    delays = (done.finished_s - done.generated_s).groupby(done.elevation_deg // 5 * 5)
    table = pd.read_csv(out / "elevation.csv", index_col="from_deg")
    assert table.attempts.to_dict() == attempts.value_counts().to_dict()
    assert dict(table.delay_mean.dropna()) == pytest.approx(dict(delays.mean()))
    failed = 1 - delays.size().reindex(table.index, fill_value=0) / table.attempts
    assert list(table.attempt_loss_rate) == pytest.approx(list(failed))
    (header,) = out.glob("traces/*/trace.json")
    assert json.loads(header.read_text())["passes"] == [list(span) for span in result.passes]


def test_a_packets_story_tells_its_elevation_and_its_wait(run, cli):
    _, packets, _, out = run
    row = packets[packets.fate == "delivered"].sort_values("pass_wait_s").iloc[-1]
    story = cli("inspect", out, "--packet", row.name)[1]
    assert f"at an elevation of {row.elevation_deg:.1f}°" in story
    assert f"waited {row.pass_wait_s:.1f} s with no satellite" in story


def test_the_level_reaches_the_receiver():
    receiver = {"model": "sinr", "threshold_db": plain.esn0_db(1392.16, 1000)}  # the range at 20°
    keys = POLE | {"link": POLE["link"] | BUDGET, "receiver": receiver}
    lone = {"terminals__count": 1, "terminals__traffic__interval": "2 min"}
    result = point(keys, channel__fading="none", terminals__queue_limit=100, **lone)
    losses = {band.from_deg: band.attempt_loss_rate.value for band in result.by_elevation}
    assert losses == {low: low < 20 for low in losses}
    assert {10, 15, 20, 25} < set(losses)


def network(keys, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    env = simpy.Environment()
    return env, sim.Network(env, sim.load(keys, {"terminals.traffic.load": 0} | changes))


def spy(write, **options):
    policy = {"name": f"{write(SPY, 'spy.py')}:Spy", **options}
    settings = sim.load({"terminals": {"policy": policy}}).points[0].settings
    log = settings.terminals[0].policy.create().log
    log.clear()
    return policy, log


def at_the_pole(frames):
    edges = plain.look((90, 0), np.arange(frames + 1) * FRAME_S, 90)[0] >= 10
    return np.flatnonzero(edges[:-1] & edges[1:])


@pytest.mark.parametrize(("early_s", "late"), [(0.0044, 0), (0.0040, 1)])
def test_a_far_terminal_sends_early_to_meet_its_slot(early_s, late):
    frame = at_the_pole(400)[0]
    range_km = plain.look((90, 0), (frame + 0.5) * FRAME_S, 90)[1]
    assert 0.0040 < (range_km - 600) / LIGHT_KM_S < 0.0044
    env, link = network(POLE)
    env.run(frame * FRAME_S - early_s)
    packet = link.send(0, b"")
    env.run(3000)
    assert packet.finished_s == pytest.approx((frame + late + 1) * FRAME_S + 600 / LIGHT_KM_S)


def test_an_answer_that_misses_the_pass_comes_with_the_next(write):
    last, risen = at_the_pole(400)[-1], at_the_pole(1200)[len(at_the_pole(400))]
    policy, log = spy(write)
    env, link = network(POLE, terminals__policy=policy, terminals__retries=1, terminals__backoff=0)
    env.run((last - 0.5) * FRAME_S)
    packet, _ = link.send(0, b""), link.send(1, b"")
    env.run((risen - 0.01) * FRAME_S)
    assert [context.frame for context in log] == [last, last]
    env.run((risen + 0.01) * FRAME_S)
    assert log[2:4] == [False, False]
    assert [(context.frame, context.load) for context in log[4:]] == [(risen, 0)] * 2
    assert packet.pass_wait_s == pytest.approx((risen - last - 2) * FRAME_S)


def test_an_answer_takes_its_terminals_own_round_trip(write):
    policy, log = spy(write)
    orbit = {"altitude": "geo", "inclination": 0, "longitude": 0, "min_elevation": 10}
    group = {"location": {"latitude": 60, "longitude": 0}, "retries": 1, "backoff": 0}
    keys = {"link": {"orbit": orbit}, "frame": {"slots": 1}, "terminals": group}
    env, link = network(keys, terminals__policy=policy, receiver__model="collision")
    link.send(0, b""), link.send(1, b"")
    env.run(0.4)
    range_km = (6371**2 + 42_157**2 - 6371 * 42_157) ** 0.5
    assert log[-1].frame - log[0].frame == 1 + np.ceil(2 * range_km / LIGHT_KM_S / 0.00704)


def test_a_terminal_has_heard_no_broadcast_when_the_satellite_rises(write):
    policy, log = spy(write)
    place = {"file": write("lat,lon\n90,0\n86,-165\n", "sites.csv")}
    env, link = network(POLE, terminals__policy=policy, terminals__location=place)
    for terminal in [0] * 16 + [1] * 2:
        link.send(terminal, b"")
    env.run(3000)
    assert [c.load for c in log if not isinstance(c, bool) and c.terminal == 1] == [0, 0.1]


def test_a_deadline_passes_while_the_satellite_is_away():
    env, link = network(POLE, terminals__deadline="5 min")
    packet = link.send(0, b"")
    env.run(400)
    assert (packet.fate, packet.cause) == ("dropped", "deadline")
    assert 300 - 2 * FRAME_S < packet.finished_s <= 300


def test_a_policy_sees_the_pass_and_can_sleep_in_it(write):
    frames, (policy, log) = at_the_pole(400), spy(write, wait_s="100 s")
    env, link = network(POLE | {"link": POLE["link"] | BUDGET}, terminals__policy=policy)
    packet = link.send(0, b"")
    env.run(3000)
    assert log.pop() is True
    asked = np.array([frames[0], frames[0] + 14])
    elevations, ranges = plain.look((90, 0), (asked + 0.5) * FRAME_S, 90)
    assert [c.frame for c in log] == list(asked)
    assert [c.elevation_deg for c in log] == pytest.approx(elevations, abs=1e-3)
    assert [c.esn0_db for c in log] == pytest.approx(plain.esn0_db(ranges, 1000), abs=1e-3)
    assert [c.pass_left_s for c in log] == pytest.approx((frames[-1] + 1 - asked) * FRAME_S)
    assert packet.pass_wait_s == pytest.approx((frames[0] - 1) * FRAME_S, abs=FRAME_S * 1.01)


def test_a_policy_can_sleep_on_any_link(write):
    policy, log = spy(write, wait_s="704 ms")
    env, link = network({"receiver": {"model": "collision"}}, terminals__policy=policy)
    env.run(0.01)
    link.send(0, b"")
    env.run(0.3)
    link.send(0, b"")
    env.run(5)
    assert [context.frame for context in log if context is not True] == [1, 11, 12, 22]
    assert (log[0].elevation_deg, log[0].pass_left_s) == (None, None)
    assert log[0].esn0_db == pytest.approx(11.99, abs=0.01)


def test_geometry_is_worked_out_for_attempts_alone(monkeypatch):
    keys = {"terminals__count": 10**6, "terminals__traffic__interval": "10000 d", "warmup": 0}
    point(POLE, **keys)
    calls = []
    for name in "look", "window":
        real = getattr(Sky, name)
        monkeypatch.setattr(Sky, name, lambda *a, real=real: calls.append(a[2]) or real(*a))
    made = point(POLE, **keys).counts.generated
    within = [time_s for time_s in calls if time_s <= 86_400]  # a last sleep may outlast the run
    assert 70 < made <= len(within) <= 2 * made
