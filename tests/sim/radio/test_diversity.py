"""Several receivers that all hear every burst, and the ground that joins what they pass on."""

import math

import numpy as np
import pytest
import simpy

import mac
import sim
from phy import gf2
from sim.network.frame_decoder import BlockDecoder
from sim.network.records import Frame, Packet
from sim.radio.bursts import Bursts
from sim.radio.waveform.ground import Feed, Ground, Xor, feed_of
from sim.radio.waveform.hearing import Recovery, SlotState
from sim.radio.waveform.seal import SEAL_BITS, seal
from sim.study.experiments.replay import JournaledDecoder
from sim.study.storage.journal import Journal
from tests import support
from tests.support import agrees, point, radio, warnings

CLEAR = {"channel": {"fading": "none", "snr_db": 3, "phase": "random"}}
"""Equal gains, where slots yield many XORs."""
RECEIVERS = support.RECEIVERS | {
    name: support.RECEIVERS[name] | {"max_collision": 4} for name in ("waveform", "table")
}
LONE = {"model": "constant", "load": 0.1}


def frames(count, packets=16, seed=0):
    rng = np.random.default_rng(seed)
    return [
        [rng.choice(10, 2, replace=False).tolist() for _ in range(packets)] for _ in range(count)
    ]


class Erasures(sim.FrameReceiver):
    uses_gains = False

    def receive(self, frame):
        heard = [burst for burst in frame.bursts if frame.rng.random() >= 0.3]
        slots = [burst.slot for burst in heard]
        return [burst.packet for burst in heard if slots.count(burst.slot) == 1]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_receivers_with_erasures_have_the_throughput_of_inclusion_and_exclusion(count):
    keys = {"experiment": "frames", "duration": "1500 frames", "receiver": {"model": Erasures}}
    keys["terminals"] = {"traffic": {"load": 1.2}, "policy": {"replicas": 1}}
    expected = sum(
        (-1) ** (k - 1) * math.comb(count, k) * 1.2 * 0.7**k * math.exp(-1.2 * (1 - 0.3**k))
        for k in range(1, count + 1)
    )
    throughput = point(keys, link__receivers=count).metrics["throughput"].value
    # A slot yields at most `count` packets, which bounds the variance by count times the mean.
    assert throughput == pytest.approx(expected, abs=3 * math.sqrt(count * expected / 15_000))


@pytest.mark.parametrize("experiment", ["frames", "network"])
def test_fading_is_each_receivers_own_and_the_spread_is_the_terminals(experiment):
    keys = {
        "experiment": experiment,
        "duration": "4000 frames",
        "link": {"receivers": 3},
        "receiver": {"model": "sinr", "threshold_db": 10},
        "terminals": {"traffic": LONE, "policy": {"replicas": 1}},
    }
    faded = point(keys, channel={"esn0_db": 10}).metrics["packet_loss_rate"]
    loss = (1 - math.exp(-1)) ** 3
    assert agrees(faded, loss, math.sqrt(loss * (1 - loss) / 4000))
    spread = point(keys, channel={"esn0_db": 10, "fading": "none", "spread_db": 3})
    assert agrees(spread.metrics["packet_loss_rate"], 0.5, math.sqrt(0.25 / 4000))


@pytest.mark.parametrize("model", ["waveform", "sinr", "collision"])
def test_the_first_of_several_receivers_is_the_lone_receiver(model):
    keys = {
        "receiver": RECEIVERS[model],
        "channel": {"snr_db": 6, "spread_db": 2, "phase": "random"},
    }
    bursts = Bursts.of(7, frames(3))
    alone = radio(keys).make().receive(bursts).causes
    relayed = radio(keys, {"link.receivers": 3}).make().receive(bursts).relayed
    receivers = relayed.copies.receptions.receivers[relayed.copies.of]
    assert 0 < (alone == 0).sum() < alone.size
    assert list(relayed.causes[receivers == 0]) == list(alone)
    assert (list(relayed.causes[receivers == 1]) == list(alone)) == (model == "collision")


@pytest.mark.parametrize("model", ["waveform", "table"])
def test_each_kind_of_diversity_delivers_all_that_the_last_did_and_more(model):
    keys, bursts = CLEAR | {"receiver": RECEIVERS[model]}, Bursts.of(0, frames(40, 14))
    none, packets, equations = (
        radio(keys, {"link": {"receivers": 2, "diversity": each}}).make().receive(bursts).causes
        == 0
        for each in ("none", "packets", "equations")
    )
    assert (none <= packets).all()
    assert (packets <= equations).all()
    assert none.sum() < packets.sum() < equations.sum()


@pytest.mark.parametrize("model", ["waveform", "table"])
def test_the_ground_solves_what_the_span_of_all_xors_holds(model):
    """Over GF(2) every coefficient is 1, so the slots' XORs are the whole system."""
    keys = CLEAR | {"receiver": RECEIVERS[model], "frame": {"field_bits": 1}}
    made = radio(keys, {"link": {"receivers": 3, "diversity": "equations"}}).make()
    fates = made.receive(Bursts.of(0, frames(30)), detailed=True)
    relayed, routes, forwarded = fates.relayed, [], []
    for frame in range(30):
        rows, first = [], [-1] * 16
        for at in range(3 * frame, 3 * frame + 3):
            own = [sum(1 << p for p in e) for s in relayed.slots[at].values() for e in s.equations]
            rows += own
            alone, together = (gf2.Span(each).reduced() for each in (own, rows))
            forwarded.append(sum(row.bit_count() > 1 for row in alone))
            first = [at if own < 0 and 1 << p in together else own for p, own in enumerate(first)]
        routes += first
    assert list(relayed.routes) == routes
    assert list(fates.causes == 0) == [route >= 0 for route in routes]
    assert list(relayed.equations) == forwarded
    assert (relayed.by_ground & ~relayed.acknowledged).any()


def sealed_air():
    keys = {
        "receiver": {"error_detection": "crc"},
        "link": {"receivers": 2, "diversity": "equations"},
    }
    own = radio(keys)
    air, rng, packets = own.kind.air(own.setup), np.random.default_rng(0), {}
    for seed in 11, 12, 13:
        payload = rng.integers(0, 2, air.packet_bits - SEAL_BITS, np.uint8)
        packets[seed] = np.append(payload, seal(payload, seed))

    def xor(slot, *seeds):
        words = air.messages(np.array([packets[s] for s in seeds]), seeds, [slot] * len(seeds))
        return Xor(slot, list(seeds), np.bitwise_xor.reduce(words))

    return air, packets, xor


def test_two_xors_from_two_receivers_give_two_packets_unless_one_is_wrong():
    air, packets, xor = sealed_air()
    ground = Ground(air, 10)
    assert ground.put(Feed({}, [xor(0, 11, 12)])) == {}
    assert ground.put(Feed({}, [xor(0, 11, 12)])) == {}
    found = ground.put(Feed({}, [xor(5, 11, 12)]))
    assert {seed: list(own[0]) for seed, own in found.items()} == {
        seed: list(packets[seed]) for seed in (11, 12)
    }
    ground, misnamed = Ground(air, 10), xor(5, 11, 13)._replace(seeds=[11, 12])
    assert not air.crc.syndromes(misnamed.message[None]).any()
    assert ground.put(Feed({}, [xor(0, 11, 12)])) == ground.put(Feed({}, [misnamed])) == {}


def test_a_receiver_passes_on_no_xor_that_says_nothing_new():
    air, packets, xor = sealed_air()
    xors = [xor(0, 11, 12, 13), xor(0, 12, 13), xor(0, 11)]
    slot = SlotState(None, None, [each[1:] for each in xors])
    (only,) = feed_of(air, Recovery({11: [packets[11]]}, 2, [slot], {})).xors
    assert (only.seeds, list(only.message)) == ([12, 13], list(xors[1].message))


@pytest.mark.parametrize("seeds", [{"seeds": 64}, {"seeds": 64, "seed_choice": "random"}])
def test_a_real_receiver_with_a_weak_crc_gains_from_equations_and_corrupts_nothing(seeds):
    receiver = {"error_detection": "crc", "crc_bits": 8, "headers": "detected", "max_collision": 4}
    keys, bursts = CLEAR | {"receiver": receiver, "frame": seeds}, Bursts.of(0, frames(30, 14))
    fates = radio(keys, {"link": {"receivers": 3, "diversity": "equations"}}).make().receive(bursts)
    causes = [sim.radio.bursts.CAUSES[code] for code in fates.causes]
    assert "false_equation" not in causes
    assert (fates.relayed.by_ground & ~fates.relayed.acknowledged).sum() > 3


def test_the_feeder_link_carries_each_copy_and_what_the_solver_needs():
    keys = {"experiment": "frames", "duration": "20 frames", "link": {"receivers": 3}}
    keys |= {"channel": {"fading": "none"}, "terminals": {"traffic": LONE}}
    assert point(keys).metrics["feeder_bits"].value == 3 * 288
    metrics = point(keys, link__diversity="equations").metrics
    assert (metrics["feeder_bits"].value, metrics["equation_bits"].value) == (3 * 300, 3 * 12)

    link = {"link": {"receivers": 2, "diversity": "equations"}}
    made = radio(CLEAR | {"receiver": RECEIVERS["waveform"]}, link).make()
    relayed = made.receive(Bursts.of(0, frames(6))).relayed
    unknowns = np.bincount(relayed.copies.of, relayed.causes == sim.radio.bursts.UNSOLVED)
    assert relayed.equations.any()
    bits = relayed.packets * (288 + 12) + unknowns * 12 + relayed.equations * (288 + 4 + unknowns)
    assert list(relayed.bits) == list(bits)


def test_the_seal_of_equations_comes_out_of_the_payload():
    keys = {"receiver": {"error_detection": "crc"}, "link": {"receivers": 2}}
    assert radio(keys).payload_bits == 256
    assert radio(keys, {"link.diversity": "equations"}).payload_bits == 224
    assert (
        radio(keys, {"link.diversity": "equations", "receiver.decoder": "jd"}).payload_bits == 256
    )


def test_what_the_ground_alone_solves_is_delivered_once_and_never_acknowledged():
    told = []

    class Listener(mac.RepetitionPolicy):
        def choose_slots(self, context):
            return context.rng.choice(context.slots, 2, replace=False)

        def on_outcome(self, delivered):
            told.append(delivered)

    keys = CLEAR | {
        "receiver": RECEIVERS["waveform"],
        "link": {"receivers": 3, "diversity": "equations"},
    }
    keys["terminals"] = {"count": 600, "traffic": {"load": 0}, "policy": Listener, "retries": 1}
    env, seen = simpy.Environment(), []
    link, packets = sim.Network(env, keys), []
    link.on_packet(seen.append)
    for start in range(0, 600, 15):
        packets += [link.send(at, str(at).encode()) for at in range(start, start + 15)]
        env.run(env.now + 2)
    assert sorted(packet.id for packet in seen) == list(range(600))
    assert all(p.received == p.payload for p in packets if p.fate == "delivered")
    early = [p for p in packets if p.attempts == 2 and p.finished_s - p.generated_s < 0.5]
    assert len(early) > 3
    assert all(p.fate == "delivered" and p.route.by_ground for p in early)
    assert len(told) == sum(packet.attempts for packet in packets)
    assert told.count(False) >= sum(packet.attempts - 1 for packet in packets)
    assert len(link.inbox.items) == sum(packet.fate == "delivered" for packet in packets)


def test_silent_packets_reach_no_receiver():
    policy = {"name": "bernoulli", "p": 0.1, "silent": "lost"}
    keys = {
        "experiment": "frames",
        "receiver": RECEIVERS["collision"],
        "terminals": {"policy": policy},
    }
    one, two = (point(keys, link__receivers=count) for count in (1, 2))
    assert one.causes["silent"] > 0
    assert (two.counts, two.causes) == (one.counts, one.causes)


def test_a_journal_gives_back_routes_and_acknowledgements(tmp_path):
    link = {"link": {"receivers": 2, "diversity": "equations"}}
    model = radio(CLEAR | {"receiver": RECEIVERS["waveform"]}, link).make()
    frame, found = Frame(0, 0, 1, [Packet(0, 0, 0, 0, 0, 0)] * 16, frames(1)[0]), []
    for inner in BlockDecoder(model, None), None:
        decoder = JournaledDecoder(inner, Journal(tmp_path / "journal"))
        decoder.submit(frame)
        found.append(decoder.decode(frame).relay)
    assert found[1][:2] == found[0][:2]
    assert found[1].table.tolist() == found[0].table.tolist()


def test_a_run_says_what_several_receivers_cannot_do():
    keys = {"duration": "40 frames", "link": {"receivers": 2, "diversity": "equations"}}
    result = point(keys, receiver=RECEIVERS["sinr"])
    assert "no_xors" in warnings(result)
    assert "slot_synchronous" in [note.code for note in result.diagnoses]
    assert "no_xors" not in warnings(point(keys, receiver=RECEIVERS["table"]))
    with pytest.raises(sim.InputError, match="a spread that receivers share"):
        sim.load(keys, {"receiver.model": "table", "channel.spread_db": 1})
