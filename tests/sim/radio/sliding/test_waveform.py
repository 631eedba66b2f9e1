"""Sliding receivers on real samples, and several receivers together."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phy
from phy.resumed import ResumedExchange
from sim.errors import LimitError
from sim.radio.waveform.names import Names
from sim.radio.waveform.stream import StreamTransmitter
from tests.sim.radio.sliding import plain
from tests.support import RECEIVERS, point, radio

REAL = {"error_detection": "crc", "headers": "detected"}
SOFT = {"cancellation": "soft"}


def window_of(receiver, frame=(), **keys):
    own = radio({"frame": {"start": "slot", **dict(frame)}, "receiver": receiver} | keys)
    return own.window(own.make(), False)


def stream(load, slots=60, seed=0):
    rng = np.random.default_rng(seed)
    begins = np.sort(rng.integers(slots, size=round(load * slots))).tolist()
    return [(begin, rng.choice(10, 2, replace=False).tolist()) for begin in begins]


def loss(found):
    return np.mean([cause != 0 for _, cause in found])


@given(st.integers(0, 10**9), st.integers(0, 408), st.integers(0, 9))
def test_a_header_tells_the_frame_of_its_siblings(begin, seed, place):
    names = Names(10, 409)
    name = int(names.of(begin, seed))
    pattern = names.patterns([name], [begin + place])
    assert 0 <= pattern[0] < 4090
    assert names.read(pattern, begin + place).tolist() == [name]
    assert names.frame(name) == range(begin, begin + 10)
    assert names.first_in(begin + 9) <= name < names.first_in(begin + 10)


@pytest.mark.parametrize(
    "receiver", [{}, REAL | {"cancellation": "hard", "max_rounds": 1}, SOFT | REAL]
)
def test_no_verdict_depends_on_how_time_is_cut(receiver):
    sent, channel = stream(1.6, 40), {"phase": "random", "spread_db": 2}
    whole, cut = (
        plain.verdicts(window_of(receiver, channel=channel), sent, cuts)
        for cuts in ((), (3, 4, 17, 30, 31))
    )
    assert whole == cut
    assert loss(whole) < 0.1


@pytest.mark.parametrize("decoder", phy.DECODERS)
def test_every_slot_decoder_slides_and_gains_by_cancellation(decoder):
    sent = stream(1.3)
    alone, cancelling = (
        plain.verdicts(window_of({"decoder": decoder, "max_collision": 3, "cancellation": c}), sent)
        for c in ("none", "hard")
    )
    # NCDP decodes only the XOR of a whole slot, from which the solver takes known packets anyway.
    assert loss(cancelling) < loss(alone) or (decoder == "ncdp" and loss(alone) < 1)
    assert all(b <= a for a, b in zip(alone, cancelling, strict=True) if not a[1])


def test_the_solver_joins_xors_from_the_slots_of_different_frames():
    # Bursts of equal gain give only their XOR, so each packet needs both slots.
    keys = {"channel": {"fading": "none", "snr_db": 20}}
    sent = [(0, [5, 9]), (4, [1, 5])]
    assert plain.verdicts(window_of({}, **keys), sent) == [(10, 0)] * 2
    assert loss(plain.verdicts(window_of({"memory": "4 slots"}, **keys), sent)) == 1


@pytest.mark.parametrize("receiver", [{"cancellation": "hard"}, SOFT])
def test_packets_with_one_seed_are_told_apart(receiver):
    # One seed for each beginning, so that all frames that begin together clash.
    sent = [(begin, slots) for begin in range(0, 80, 8) for slots in ([0, 4], [2, 7])]
    window = window_of(
        REAL | receiver, {"seed_choice": "random", "seeds": 10}, channel={"snr_db": 25}
    )
    assert loss(plain.verdicts(window, sent)) == 0


def test_distinct_seeds_that_run_out_are_an_error():
    with pytest.raises(LimitError, match=r"slot 3: more than 2 frames begin.*frame\.seeds"):
        window_of(REAL, {"seeds": 20}).put(plain.attempts_of([(3, [at]) for at in range(3)]))


@pytest.mark.parametrize("receiver", [{"cancellation": "hard"}, SOFT])
def test_a_receiver_that_is_told_nothing_needs_only_the_samples(receiver, monkeypatch):
    sent, real_slots = stream(1.0, 30), StreamTransmitter.slots
    expected = plain.verdicts(window_of(REAL | receiver), sent)

    def blinded(self, numbers):
        for each in (found := real_slots(self, numbers)):
            each.bursts.gains[:], each.oracle._messages[:] = 1, [b""] * len(each.seeds)
        return found

    monkeypatch.setattr(StreamTransmitter, "slots", blinded)
    found = plain.verdicts(window_of(REAL | receiver), sent)
    assert [time for time, _ in found] == [time for time, _ in expected]
    assert loss(found) < 0.1


def test_the_soft_receiver_keeps_its_beliefs_between_steps(monkeypatch):
    # With one round in a step, it gets anywhere only by adding to the last step's work.
    keys, sent = SOFT | {"max_rounds": 1, "step": "1 slot"}, stream(5.0, 60)
    assert loss(plain.verdicts(window_of(keys), sent)) < 0.05
    monkeypatch.setattr(ResumedExchange, "resume", lambda *_: None)
    assert loss(plain.verdicts(window_of(keys), sent)) > 0.3


@pytest.mark.parametrize(("found", "restarts"), [(6, []), (4, [1, 3, 10])])
def test_the_soft_receiver_starts_afresh_while_it_finds_under_half_of_the_packets(found, restarts):
    receiver, frames = window_of(SOFT)._receiver, []
    receiver._pass = receiver._pass._replace(messages=[None] * found)
    for frame in range(1, 13):
        receiver._heard = 10
        receiver._keep_track(10 * frame)
        frames += [frame] * receiver._is_restarting
    assert frames == restarts


@pytest.mark.parametrize("model", ["waveform", "table"])
def test_the_ground_solves_what_no_receiver_can(model):
    sent, found = stream(1.0, 300), {}
    receiver = RECEIVERS[model] | {"max_collision": 3}
    for kind in "none", "packets", "equations":
        window = window_of(receiver, link={"receivers": 2, "diversity": kind})
        found[kind] = plain.verdicts(window, sent, range(7, 300, 50))
    assert loss(found["equations"]) < loss(found["packets"]) < loss(found["none"])
    assert all(
        not b[1] for a, b in zip(found["packets"], found["equations"], strict=True) if not a[1]
    )


def test_independent_receivers_lose_a_lone_packet_together():
    keys = {"experiment": "frames", "frame": {"start": "any"}}
    keys |= {"receiver": {"model": "sinr", "threshold_db": 0}, "link": {"receivers": 2}}
    keys |= {"channel": {"esn0_db": 0}, "terminals": {"policy": {"replicas": 1}}}
    result = point(keys, terminals__traffic__load=0.002, duration="200000 frames")
    # Each loses it with chance 1 - 1/e, and there are 4,000 packets.
    assert result.metrics["packet_loss_rate"].value == pytest.approx(
        (1 - np.exp(-1)) ** 2, abs=0.03
    )
