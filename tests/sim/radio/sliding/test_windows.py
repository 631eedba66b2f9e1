"""The compiled sliding receivers against their definition, and against cases worked by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mac
from sim.radio.bursts import COLLISION_LIMIT, FADED, INTERFERENCE, SILENT
from sim.radio.models.base import rounds_of
from tests.sim.radio.sliding import plain
from tests.support import RECEIVERS, radio

SLOTS = st.lists(st.integers(0, 9), min_size=1, max_size=3, unique=True)
CUTS = st.sets(st.integers(1, 60), max_size=8)


def streams(grid):
    begins = st.integers(0, 25 * grid).map(lambda ticks: ticks / grid)
    return st.lists(st.tuples(begins, SLOTS), max_size=30).map(sorted)


def made(start, receiver, detailed=False, **keys):
    own = radio({"frame": {"start": start}, "receiver": receiver} | keys)
    model = own.make()
    return own.window(model, detailed), model


def check(window, model, sent, cuts, is_decoded):
    own = model.setup.own_frames
    expected = plain.recovered(sent, own, rounds_of(model.setup), is_decoded)
    last_tries = [(int(b + max(slots)) + own.memory) // own.step * own.step for b, slots in sent]
    found = [(time, not cause) for time, cause in plain.verdicts(window, sent, cuts)]
    assert found == [(at or last, bool(at)) for at, last in zip(expected, last_tries, strict=True)]


@pytest.mark.parametrize(
    ("start", "keys"),
    [
        ("slot", {}),
        ("slot", {"memory": "6 slots", "step": "4 slots"}),
        ("slot", {"memory": "8 slots", "max_collision": 2}),
        ("slot", {"cancellation": "none"}),
        ("slot", {"max_rounds": 1, "step": "7 slots"}),
        ("any", {"memory": "7 slots"}),
        ("any", {"memory": "9 slots", "step": "3 slots"}),
    ],
)
@settings(max_examples=40)
@given(data=st.data(), cuts=CUTS, detailed=st.booleans())
def test_collisions_follow_the_definition(start, keys, data, cuts, detailed):
    sent = data.draw(streams(1 if start == "slot" else 4))
    window, model = made(start, RECEIVERS["collision"] | keys, detailed)

    def is_decoded(at, usable, cancelled):
        others = (
            [o for o, *_ in plain.overlaps(sent, at, k) if o not in cancelled] for k in usable
        )
        return min(map(len, others)) < keys.get("max_collision", 1)

    check(window, model, sent, cuts, is_decoded)


@pytest.mark.parametrize("start", ["slot", "any"])
@pytest.mark.parametrize("keys", [{}, {"combining": "mrc", "residual": 0.1, "memory": "7 slots"}])
@settings(max_examples=40)
@given(data=st.data(), cuts=CUTS)
def test_capture_follows_the_definition(start, keys, data, cuts):
    sent = data.draw(streams(1 if start == "slot" else 8))
    window, model = made(start, RECEIVERS["sinr"] | {"threshold_db": 4} | keys)
    attempts = plain.attempts_of(sent)
    powers = np.split(model.levels.of_attempts(0, attempts)[0], attempts.packet_starts[1:])

    def is_decoded(at, usable, cancelled):
        def noise(k):
            return 1 + sum(
                share * powers[o][j] * (keys.get("residual", 0) if o in cancelled else 1)
                for o, j, share in plain.overlaps(sent, at, k)
            )

        return (sum if keys else max)(powers[at][k] / noise(k) for k in usable) >= 10**0.4

    check(window, model, sent, cuts, is_decoded)


@pytest.mark.parametrize("keys", [{}, {"memory": "7 slots", "step": "3 slots"}])
@settings(max_examples=40)
@given(sent=streams(1), cuts=CUTS)
def test_a_table_gives_all_that_the_equations_in_its_memory_determine(keys, sent, cuts):
    keys = RECEIVERS["table"] | keys
    window, model = made("slot", keys, detailed=True)
    window.put(plain.attempts_of(sent))
    slots, air = window.advance(200).slots.get(None, {}), model.air(model.setup)
    names, own = (
        [air.names.of(begin, at) for at, (begin, _) in enumerate(sent)],
        model.setup.own_frames,
    )
    times = {}
    for now in range(own.step, 100, own.step):
        held = [(s, e) for s, o in slots.items() for e in o.equations if 0 < now - s <= own.memory]
        matrix = np.zeros((len(held), len(sent)), np.uint8)
        for row, (slot, equation) in zip(matrix, held, strict=True):
            members = [at for at in equation if at not in times]
            row[members] = mac.coefficients(
                air.field, [names[at] for at in members], [slot] * len(members)
            )
        times |= dict.fromkeys(mac.solve(air.field, matrix).packets.tolist() if held else (), now)
    found = plain.verdicts(made("slot", keys)[0], sent, cuts)
    assert {at: time for at, (time, cause) in enumerate(found) if not cause} == times


def test_a_packet_comes_before_its_last_replica_which_is_cancelled_all_the_same():
    window, _ = made("slot", RECEIVERS["collision"])
    assert plain.verdicts(window, [(0, [0, 9]), (5, [4])]) == [(1, 0), (10, 0)]


@pytest.mark.parametrize(("memory", "first"), [(10, (10, 0)), (9, (9, COLLISION_LIMIT))])
def test_a_burst_can_be_freed_only_while_it_is_in_the_memory(memory, first):
    window, _ = made("slot", RECEIVERS["collision"] | {"memory": f"{memory} slots"})
    assert plain.verdicts(window, [(0, [0]), (0, [0, 9])]) == [first, (10, 0)]


@pytest.mark.parametrize(("gap", "cause"), [(0.5, INTERFERENCE), (0.625, 0)])
def test_interference_is_the_mean_over_the_burst(gap, cause):
    # At 10 dB the SINR is 10 / (1 + 10 · overlap): 2.2 dB at a half, and 3.2 dB at three eighths.
    channel = {"esn0_db": 10, "fading": "none"}
    window, _ = made("any", {"model": "sinr", "threshold_db": 3}, channel=channel)
    assert [c for _, c in plain.verdicts(window, [(1, [0]), (1 + gap, [0])])] == [cause] * 2


@pytest.mark.parametrize("model", ["sinr", "waveform"])
def test_weak_and_silent_attempts_have_their_causes(model):
    window, _ = made("slot", {"model": model}, channel={"snr_db": -10, "fading": "none"})
    assert plain.verdicts(window, [(3, [2, 4]), (4, [])]) == [(57, FADED), (14, SILENT)]


@pytest.mark.parametrize("model", RECEIVERS)
def test_a_deaf_window_loses_what_leaves_its_memory_meanwhile(model):
    keys = RECEIVERS[model] | {"memory": "10 slots"}
    window, _ = made("slot", keys, channel={"snr_db": 15})
    window.put(plain.attempts_of([(0, [0, 1, 2]), (15, [0, 1, 2])]))
    window.is_deaf = True
    lost = window.advance(20)
    window.is_deaf = False
    found = window.advance(40)
    assert (lost.numbers.tolist(), lost.times.tolist(), lost.causes.all()) == ([0], [12], True)
    assert (found.numbers.tolist(), found.times.tolist(), found.causes.any()) == ([1], [21], False)
