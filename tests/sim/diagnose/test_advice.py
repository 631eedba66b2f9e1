import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
from tests.support import COLLISION, LOSSLESS, aloha, point, warning

TABLE = {"model": "table", "max_collision": 2, "table_slots": 128}
GROUPS = st.fixed_dictionaries(
    {
        "count": st.sampled_from([2, 300]),
        "queue_limit": st.sampled_from([1, 10**6]),
        "retries": st.sampled_from([0, 2]),
        "deadline": st.sampled_from([None, "0.4 s"]),
        "policy": st.sampled_from([{"replicas": 1}, {"replicas": 3}]),
        "traffic": st.sampled_from(
            [
                {"load": 0},
                {"load": 1.5},
                {"model": "periodic", "interval": "1 s"},
                {"interval": "1 d"},
                {"model": "burst", "window": "1 s", "start": "1 s"},
                {"model": "replay"},
            ]
        ),
    },
    optional={"name": st.just("mine")},
)
RECEIVERS = st.sampled_from(
    [
        {"model": "collision"},
        {"model": "collision", "cancellation": "hard"},
        {"model": "collision", "cancellation": "hard", "max_rounds": 0},
        TABLE,
        {"decoder": "aloha", "cancellation": "hard"},
    ]
)
ADVISED = {
    "traffic.load": 0.7,
    "traffic.interval": "7 s",
    "traffic.window": "7 s",
    "traffic.start": "7 s",
    "traffic.deduplicate": True,
    "deadline": "7 s",
    "policy": "bernoulli",
    "decoder": "sic",
    "cancellation": "hard",
    "model": "waveform",
    "count": 301,
    "table_slots": 160,
}


@settings(max_examples=120)
@given(
    st.lists(GROUPS, min_size=1, max_size=2, unique_by=lambda g: g.get("name", id(g))), RECEIVERS
)
def test_every_key_that_a_note_names_can_be_set_and_is_not_set_so_already(write, groups, receiver):
    log = write("time,terminal\n" + "".join(f"1.5,{n % 2}\n" for n in range(30)), "t.csv")
    groups = [
        g | {"traffic": g["traffic"] | {"file": log}} if "replay" in str(g) else g for g in groups
    ]
    base = sim.load({"terminals": groups, "receiver": receiver, "duration": "20 frames"})
    for note in point(base).notes:
        keys = re.findall(r"\b(?:terminals|receiver|channel|frame|link)(?:\.\w+)+", note)
        changes = {k: next((v for e, v in ADVISED.items() if k.endswith(e)), 7) for k in keys}
        before = base.points[0].settings
        for key, value in changes.items():
            together = {"receiver.model": "waveform"} if "receiver.model" in keys else {}
            after = sim.load(base, {key: value} | together).points[0].settings
            assert after != before, note
        assert "channel." not in note or receiver.get("model") != "collision"


def test_a_replay_without_packets_is_told_of_warmup_and_duration_only(write):
    traffic = {"model": "replay", "file": write("time,node\n0,a\n600,b", "t.csv")}
    result = point(COLLISION, terminals__traffic=traffic, duration="10 s")
    assert result.notes[0] == "No packet was generated: lower warmup, or raise duration."


def test_replicas_without_cancellation_are_told_to_cancel():
    keys = {"frame__slots": 200, "duration": "30 frames", "terminals__policy": "irsa"}
    note = point(COLLISION, terminals__traffic__load=0.75, **keys).notes[0]
    assert "none is cancelled: set receiver.cancellation to hard" in note
    assert "cancellation" not in point(COLLISION, receiver__cancellation="hard", **keys).notes[0]
    assert "cancellation" not in point(aloha(2)).notes[0]


@pytest.mark.parametrize("snr_db", [-20, 0])
def test_a_low_snr_is_not_blamed_on_the_collision_limit(snr_db):
    result = point({}, receiver__decoder="aloha", channel__snr_db=snr_db, duration="40 frames")
    assert next(iter(result.causes)) == "collision_limit"
    assert result.notes[0].endswith("bursts are too weak: raise channel.snr_db.")
    assert "Overloaded" not in result.notes[0]


def test_a_decoders_own_limit_is_not_blamed_on_max_collision():
    note = point({}, receiver__decoder="aloha", duration="40 frames").notes[0]
    assert "receiver.decoder" in note
    assert "max_collision" not in note


def test_a_small_groups_trouble_is_not_lost_in_the_whole():
    groups = [
        {"name": "many"},
        {"name": "hub", "count": 1, "queue_limit": 1, "traffic": {"load": 0.01}},
    ]
    note = warning(point(LOSSLESS, terminals=groups, duration="2000 frames"), "drops").text
    assert note.startswith("hub: Packets are dropped unsent")
    assert "raise terminals.hub.queue_limit" in note


def test_a_plain_run_has_no_note():
    assert point(aloha(0.1)).notes == ()
