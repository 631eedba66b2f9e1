"""Terminals that pick the same seed."""

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import mac
import phy
import sim
from sim.radio.bursts import CAUSES, Bursts
from sim.radio.models.waveform import WaveformModel
from sim.radio.waveform.hearing import SlotState
from sim.radio.waveform.seal import SEAL_BITS, is_sealed, seal
from sim.radio.waveform.solving import IncrementalSolver
from sim.radio.waveform.transmitter import Transmitter
from tests.support import point, radio

CLASHING = {"frame": {"seed_choice": "random"}}
REAL = {"error_detection": "crc", "headers": "detected"}


def sealed(seeds, rng=None):
    payloads = (rng or np.random.default_rng(0)).integers(
        0, 2, (len(seeds), 288 - SEAL_BITS), np.uint8
    )
    return np.array(
        [np.append(bits, seal(bits, s)) for bits, s in zip(payloads, seeds, strict=True)]
    )


def solved(seeds, equations, field_bits=8):
    """Return which packets the solver finds. An equation is a slot and its packets."""
    air = WaveformModel.air(radio(CLASHING, {"frame.field_bits": field_bits}).setup)
    packets, slots = sealed(seeds), {at: SlotState(None, None) for at in range(10)}
    for slot, members in equations:
        own = [seeds[member] for member in members]
        messages = air.messages(packets[members], own, [slot] * len(own))
        slots[slot].equations.append((own, np.bitwise_xor.reduce(messages)))
    solver, truth = (
        IncrementalSolver(air),
        [(s, p.tobytes()) for s, p in zip(seeds, packets, strict=True)],
    )
    solver.solve(slots)
    return {truth.index((s, p.tobytes())) for s, own in solver.payloads.items() for p in own}


def test_a_seal_fails_for_another_seed_and_for_a_sum_that_a_crc_would_pass():
    packets, crc = sealed([5, 5, 9]), phy.Crc()
    assert is_sealed(packets[2], 9)
    assert not is_sealed(packets[2], 5)
    assert not is_sealed(np.bitwise_xor.reduce(packets), 9)
    assert not crc.syndromes(np.bitwise_xor.reduce(crc.append(packets))[None]).any()


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ([(0, [0]), (1, [1])], {0, 1}),
        ([(0, [0]), (1, [1, 2])], {0}),
        ([(0, [0]), (1, [1, 2]), (2, [2])], {0, 1, 2}),
        ([(0, [0]), (1, [1]), (2, [1, 2]), (3, [0, 3])], {0, 1, 2, 3}),
        ([(0, [0, 1]), (1, [0])], {0, 1}),
        ([(0, [0]), (1, [1, 2]), (1, [1, 3]), (2, [2, 3])], {0, 1, 2, 3}),
    ],
)
def test_the_solver_tells_two_packets_of_one_seed_apart(equations, expected):
    assert solved([7, 7, 8, 9], equations) == expected


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 5), st.lists(st.integers(0, 6), min_size=1, max_size=3, unique=True)
        ),
        max_size=9,
    ),
    st.sampled_from([1, 8]),
)
def test_a_clash_costs_no_packet_that_the_other_equations_determine(equations, field_bits):
    seeds, field = [7, 7, 8, 9, 10, 11, 12], mac.Field(field_bits)
    clean = [(slot, members) for slot, members in equations if min(members) > 1]
    matrix = np.zeros((len(clean), 7), np.uint8)
    for row, (slot, members) in zip(matrix, clean, strict=True):
        row[members] = mac.coefficients(field, [seeds[m] for m in members], [slot] * len(members))
    assert solved(seeds, equations, field_bits) >= set(mac.solve(field, matrix).packets.tolist())


def causes(keys, seeds, choices, levels, monkeypatch):
    """Return the causes of one frame without fading, in which the packets have these seeds."""
    model = radio(CLASHING | {"channel": {"fading": "none", "phase": "random"}}, keys).make()
    bits = model.air(model.setup).packet_bits
    payloads = sealed(seeds)[:, : bits - SEAL_BITS]
    packets = np.array([np.append(p, seal(p, s)) for p, s in zip(payloads, seeds, strict=True)])
    monkeypatch.setattr(Transmitter, "_packets", lambda *_: (np.array(seeds), packets))
    return [CAUSES[code] for code in model.receive(Bursts.of(0, [choices], levels)).causes]


@pytest.mark.parametrize("receiver", [{}, REAL], ids=["ideal", "real"])
@pytest.mark.parametrize("cancellation", ["hard", "soft"])
@pytest.mark.parametrize(
    "choices",
    [[[0, 1], [2, 3], [0, 2], [1, 3]], [[0, 1], [0, 2], [0], [2]], [[0, 1], [0], [1], [0]]],
    ids=["apart", "one slot shared", "hidden in a shared slot"],
)
def test_both_packets_of_a_clash_and_their_neighbours_are_recovered(
    choices, cancellation, receiver, monkeypatch
):
    keys = {"receiver": receiver | {"cancellation": cancellation, "decoder": "capture"}}
    assert causes(keys, [7, 7, 8, 9], choices, [30, 5, 1, 0.2], monkeypatch) == [None] * 4


def test_a_clash_is_blamed_unless_the_packet_had_faded(monkeypatch):
    keys = {"receiver": REAL, "channel.phase": "aligned"}
    found = causes(keys, [7, 7, 8, 8], [[0], [0], [1], [2]], [1, 1, 1, 0.01], monkeypatch)
    assert found.count("seed_clash") >= 1
    assert found[2:] == [None, "faded"]


@pytest.mark.parametrize("phase", ["aligned", "random"])
@pytest.mark.parametrize("cancellation", ["none", "hard", "soft"])
def test_many_clashes_put_nothing_wrong_through_a_short_crc_and_cost_less_than_themselves(
    cancellation, phase
):
    base = {
        "experiment": "frames",
        "duration": "40 frames",
        "channel": {"phase": phase},
        "frame": {"seeds": 64},
    }
    base |= {"receiver": REAL | {"cancellation": cancellation, "crc_bits": 8}}
    base |= {"terminals": {"traffic": {"model": "constant", "load": 1.5}}}
    distinct, clashing = point(base).counts, point(base, frame__seed_choice="random").counts
    assert clashing.corrupted == 0
    clashed = 600 * (1 - (63 / 64) ** 14)
    assert clashing.lost < distinct.lost + clashed / 2


def test_seeds_clash_as_often_as_chance_has_it():
    setup = radio(CLASHING).setup
    transmitter = Transmitter(setup, WaveformModel.air(setup))
    frames = (transmitter.send(Bursts.of(n, [[[0]] * 40]), 1).seeds for n in range(600))
    pairs, expected = sum(40 - len(set(seeds)) for seeds in frames), 600 * 40 * 39 / 2 / 4096
    assert abs(pairs - expected) < 4 * expected**0.5


def test_the_seal_is_no_payload():
    metrics = point(CLASHING, duration="10 frames", receiver=REAL).metrics
    assert metrics["goodput_bps"].value == pytest.approx(
        metrics["throughput"].value * 224 / 0.00704
    )


def test_users_bytes_arrive_from_terminals_that_all_have_one_seed():
    env = simpy.Environment()
    keys = {"frame": {"seed_choice": "random", "seeds": 1}, "channel": {"snr_db": 40}}
    network = sim.Network(env, keys | {"terminals": {"count": 3, "traffic": {"load": 0}}})
    sent = [network.send(at, bytes([at]) * network.max_payload) for at in range(3)]
    env.run(until=1)
    assert [packet.received for packet in sent] == [bytes([at]) * 31 for at in range(3)]
