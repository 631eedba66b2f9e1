"""Shadowing that lasts, and 3GPP's terrain."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
import simpy
from scipy.special import ndtr

import mac
import sim
from sim.network.plan import plan_of
from sim.sky.terrain import Terrain
from tests.support import FRAME_S, point, warning, warnings

LINK = {
    "channel": {"fading": "none", "esn0_db": 4},
    "receiver": {"model": "sinr", "cancellation": "hard", "threshold_db": 0},
    "frame": {"slots": 64},
    "terminals": {"count": 2000, "traffic": {"load": 0.05}, "policy": {"replicas": 3}},
}
FOREVER = {"sigma_db": 5, "lasts": "forever"}
BUDGET = {"frequency": "2 GHz", "eirp": "23 dBm", "g_over_t": "20 dB/K", "symbol_rate": "100 kBd"}
FROZEN = BUDGET | {"orbit": {"altitude": "600 km", "elevation": "32 deg"}}
SKY = {
    "link": BUDGET | {"orbit": {"altitude": "1200 km", "inclination": 80, "min_elevation": 10}},
    "channel": {"fading": "none", "terrain": "urban"},
    "receiver": {"model": "sinr", "threshold_db": 0},
    "frame": {"slots": 1000},
    "terminals": {
        "count": 20,
        "location": {"latitude": 70, "longitude": 10, "radius": "100 km"},
        "traffic": {"interval": "1 min"},
        "queue": "newest",
    },
}


def _links(keys, until_s, changes=()):
    """Return each terminal's attempts: the time, and the link."""
    env, links = simpy.Environment(), defaultdict(list)

    def note(frame):
        for packet, link in zip(frame.packets, frame.sights, strict=True):
            links[packet.terminal].append((frame.start_s, link))

    sim.Network(env, sim.load(keys, changes)).on_frame(note)
    env.run(until_s)
    return links


@pytest.mark.parametrize("start", ["common", "slot"])
@pytest.mark.parametrize("retries", [0, 3])
def test_a_shadow_for_ever_loses_q_of_the_margin_whatever_the_retries(retries, start):
    keys = {"terminals__retries": retries, "frame__start": start, "terminals__count": 10**6}
    result = point(LINK, channel__shadowing=FOREVER, duration="1500 frames", **keys)
    loss = ndtr(-4 / 5)
    error = (loss * (1 - loss) / 4800) ** 0.5
    assert abs(result.metrics["failure_rate"].value - loss) < 4 * error
    assert "one_draw" not in warnings(result)  # hardly a terminal sends twice


def test_the_loss_falls_on_the_same_terminals():
    result = point(LINK, channel__shadowing=FOREVER, terminals__count=500, duration="3000 frames")
    spread, loss = result.by_terminal, result.metrics["failure_rate"].value
    assert spread.terminals == 500 and spread.packets_each == pytest.approx(19.2, rel=0.05)
    assert spread.never_heard == pytest.approx(loss, abs=0.02)
    assert spread.never_heard_by_chance < 1e-4 and spread.repeat_failure_rate > 0.97
    assert (spread.failure_rate_p50, spread.failure_rate_p90) == (0, 1)
    assert {"never_heard", "one_draw"} <= set(warnings(result))


def test_a_brief_shadow_is_shared_by_all():
    brief = {"sigma_db": 5, "lasts": "1 ms"}
    result = point(LINK, channel__shadowing=brief, duration="2000 frames")
    spread = result.by_terminal
    assert spread.never_heard == pytest.approx(spread.never_heard_by_chance, abs=0.02)
    assert spread.repeat_failure_rate == pytest.approx(ndtr(-4 / 5), abs=0.06)
    assert not {"never_heard", "one_draw"} & set(warnings(result))


def test_a_message_that_is_lost_whole_is_no_sign_of_a_terminal_that_is_never_heard():
    keys = {"terminals__traffic__message": "90 B", "duration": "1000 frames"}
    brief = point(LINK, channel__shadowing={"sigma_db": 5, "lasts": "1 s"}, **keys)
    assert brief.by_terminal.never_heard > 2 * brief.by_terminal.never_heard_by_chance
    assert "never_heard" not in warnings(brief)
    lasting = point(LINK, channel__shadowing=FOREVER, terminals__count=150, **keys)
    assert "never_heard" in warnings(lasting)


def test_a_run_that_few_shadows_outlast_is_called_short():
    slow = {"sigma_db": 5, "lasts": "10 min"}
    result = point(LINK, channel__shadowing=slow, terminals__count=100)
    assert "shadows" in warning(result, "short_run").text
    assert "short_warmup" not in warnings(result)


def test_retries_that_hide_a_spread_get_a_note():
    hidden, seen = (point(LINK, channel__spread_db=5, terminals__retries=n) for n in (3, 0))
    assert "21 %" in warning(hidden, "spread_is_redrawn").text
    assert "spread_is_redrawn" not in warnings(seen)


def test_the_correlation_follows_lasts():
    every = {"model": "periodic", "interval": f"{5 * FRAME_S} s"}
    keys = {"terminals.count": 200, "terminals.traffic": every, "frame.slots": 10}
    keys["channel.shadowing"] = {"sigma_db": 4, "lasts": f"{10 * FRAME_S} s"}
    links = _links(LINK | {"terminals": {}}, 500 * FRAME_S, keys)
    levels = np.array([[link.esn0_db for _, link in own[:95]] for own in links.values()]) - 4
    assert levels.std() == pytest.approx(4, rel=0.03) and abs(levels.mean()) < 0.25
    for lag in 1, 2, 4:
        measured = (levels[:, lag:] * levels[:, :-lag]).mean() / levels.var()
        assert measured == pytest.approx(math.exp(-lag / 2), abs=0.04)


@pytest.mark.parametrize(
    ("terrain", "frequency", "chance", "in_sight_db", "blocked_db", "clutter_db"),
    [("rural", "2 GHz", 0.919, 1.14, 8.78, 18.42), ("urban", "30 GHz", 0.493, 4, 6, 37.5)],
)
def test_terrain_has_3gpps_shares_and_deviations(
    terrain, frequency, chance, in_sight_db, blocked_db, clutter_db
):
    keys = {"link": FROZEN | {"frequency": frequency}, "channel": {"terrain": terrain}}
    keys |= {"receiver": LINK["receiver"], "terminals": {"count": 10**7, "traffic": {"load": 5}}}
    clear_db = plan_of(sim.load(keys).points[0].settings).groups[0].link.esn0_db
    levels = np.array([own[0][1].esn0_db for own in _links(keys, 400 * FRAME_S).values()])
    for level_db in -30, -15, -4, 0, 2:
        share = chance * ndtr(level_db / in_sight_db)
        share += (1 - chance) * ndtr((level_db + clutter_db) / blocked_db)
        error = (share * (1 - share) / levels.size) ** 0.5
        assert abs((levels - clear_db < level_db).mean() - share) < 4 * error


def test_the_nearest_elevation_counts():
    levels = Terrain.of("urban", 2e9).levels_db([0, 14.9, 15.1, 90], 1.0, 0.0)
    assert levels.tolist() == [-34.3, -34.3, -30.9, -25.5]


def test_a_line_of_sight_opens_as_the_satellite_climbs_and_each_pass_draws_anew():
    gain = sim.load(SKY).points[0].settings.path_gain
    nominal = plan_of(sim.load(SKY).points[0].settings).groups[0].link
    states, opened = defaultdict(set), 0
    for terminal, own in _links(SKY, 12 * 3600).items():
        for _, attempts in itertools.groupby(own, lambda each: each[1].last):
            by_height = sorted((link for _, link in attempts), key=lambda link: link.elevation_deg)
            clear = (gain.ratio(k.elevation_deg, k.propagation_s * 299_792.458) for k in by_height)
            levels = [k.level / nominal.level / c for k, c in zip(by_height, clear, strict=True)]
            # In town a line of sight has 4 dB of deviation at any elevation, so one level a pass.
            in_sight = [math.isclose(each, levels[-1], rel_tol=1e-6) for each in levels]
            if 10 * math.log10(levels[-1]) > -10:
                assert in_sight == sorted(in_sight)
                opened += not in_sight[0]
            states[terminal].add(round(math.log10(levels[-1]), 6))
    assert opened > 5 and min(map(len, states.values())) > 3


@pytest.mark.parametrize("start", ["common", "slot"])
def test_a_satellite_that_relays_meets_the_level_that_the_terminal_knows(start):
    keys = {"channel__shadowing": FOREVER, "frame__start": start, "duration": "6 h", "warmup": 0}
    alone = point(SKY, **keys)
    relayed = point(SKY, link__diversity="packets", **keys)
    assert 0.1 < alone.metrics["packet_loss_rate"].value < 0.9
    assert relayed.counts.delivered == alone.counts.delivered


@pytest.mark.parametrize("start", ["common", "slot"])
def test_fixed_receivers_share_the_shadowing_and_not_the_terrain(start):
    keys = LINK | {"link": FROZEN, "channel": {"fading": "none"}, "duration": "1000 frames"}
    keys["terminals"] = LINK["terminals"] | {"count": 10**6, "traffic": {"load": 0.02}}
    clear_db = plan_of(sim.load(keys).points[0].settings).groups[0].link.esn0_db

    def loss(receivers, **own):
        own |= {"receiver__threshold_db": -10, "terminals__snr_offset_db": 5 - clear_db}
        result = point(keys, link__receivers=receivers, frame__start=start, **own)
        return result.metrics["failure_rate"].value

    one, two = (loss(n, channel__terrain="urban") for n in (1, 2))
    assert one == pytest.approx(0.5, abs=0.06) and two == pytest.approx(one**2, abs=0.05)
    one, two = (loss(n, channel__shadowing={"sigma_db": 20, "lasts": "1 d"}) for n in (1, 2))
    assert one == two > 0.15


class Inversion(mac.RepetitionPolicy):
    def choose_slots(self, context):
        return {int(context.rng.integers(context.slots)): 0.01 - context.esn0_db}


@pytest.mark.parametrize("start", ["common", "any"])
def test_a_policy_that_reads_its_slow_level_can_invert_the_channel(start):
    keys = {"terminals__traffic__load": 0.001, "frame__start": start, "duration": "5000 frames"}
    result = point(LINK, channel__shadowing=FOREVER, terminals__policy=Inversion, **keys)
    assert result.counts.delivered > 250 and "faded" not in result.causes


def test_real_bits_meet_the_shadows():
    keys = {"channel": {"fading": "none", "esn0_db": 3}, "duration": "150 frames"}
    keys["terminals"] = {"traffic": {"load": 0.1}, "policy": {"replicas": 1}}
    clear, shadowed = point(keys), point(keys, channel__shadowing={"sigma_db": 10, "lasts": "1 s"})
    assert "faded" not in clear.causes and shadowed.causes["faded"] > 25


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"channel.shadowing": {"sigma_db": 4}}, "needs both keys"),
        ({"channel.shadowing": {"sigma_db": 4, "lasts": "always"}}, "or forever"),
        ({"channel.shadowing": {"sigma_db": 4, "lasts": 30}}, "no unit"),
        ({"channel.shadowing": FOREVER, "experiment": "frames"}, "channel.spread_db"),
        ({"channel.shadowing": FOREVER, "receiver.model": "table"}, "one SNR"),
        ({"channel.terrain": "urban"}, "needs a link budget"),
        ({"channel.terrain": "suburban"}, "rural|urban"),
    ],
)
def test_what_cannot_be_is_refused(keys, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load({}, keys)


def test_a_model_without_levels_says_that_shadows_have_no_effect():
    result = point({"receiver": {"model": "collision"}}, channel__shadowing=FOREVER)
    assert "channel.shadowing.sigma_db" in warning(result, "idle_key").keys
    assert result.by_terminal is None
