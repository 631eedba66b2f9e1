import re

import pytest

from tests.support import COLLISION, LOSSLESS, aloha, noted, point, warning, warnings

BURST = {
    "count": 1000,
    "traffic": {"model": "burst", "start": "2 s", "window": "2 s"},
    "policy": {"replicas": 1},
    "retries": 4,
    "backoff": "40 s",
}
SLOW = {"name": "slow", "retries": 4, "backoff": "8 s", "traffic": {"load": 0.1}}


@pytest.mark.parametrize("frames", [30, 1000])
def test_a_run_that_is_too_short_gives_a_duration_that_is_enough(frames):
    keys = aloha(0.3, retries=10)
    (note,) = noted(point(keys, duration=f"{frames} frames"), "too short")
    needed = re.search(r"raise duration to (\d+ frames)", note)[1]
    assert int(needed.split()[0]) < 2 * 40 * 130
    assert not warnings(point(keys, duration=needed), but="rare_loss")


def test_replications_need_not_each_be_long():
    result = point(aloha(0.25, retries=3), replications=4, duration="100 frames")
    assert not warnings(result, but="rare_loss")


def test_a_short_warmup_is_named_also_beside_another_groups_burst():
    note = warning(point(LOSSLESS, terminals=SLOW, warmup="20 frames"), "short_warmup").text
    assert note.endswith("raise warmup to 990 frames.")
    assert not warnings(point(LOSSLESS, terminals=SLOW), but="rare_loss")
    result = point(LOSSLESS, terminals=[BURST | {"name": "alarms"}, SLOW], warmup="20 frames")
    assert noted(result, "slow: Retries")[0].endswith("and start alarms after that.")
    assert noted(result, "alarms: The traffic changes over time")


def test_periodic_and_passing_traffic_are_told_to_replicate():
    for keys in {"count": 30, "traffic": {"model": "periodic", "load": 0.2}}, BURST:
        base = LOSSLESS | {"terminals": keys, "duration": "100 frames"}
        assert noted(point(base), "set replications")
        assert not warnings(point(base, replications=2), but="rare_loss")


def test_a_burst_that_is_cut_short_says_how_far_its_figures_could_move():
    result = point(COLLISION, terminals=BURST, duration="20 s")
    (note,) = noted(result, "pending")
    assert note.startswith(f"{result.counts.pending} of 1,000 packets")
    assert f"up to {1 - result.counts.delivered / 1000:.3g}," in note
    assert not result.unstable


def test_steady_traffic_is_told_of_pending_packets_only_if_they_pile_up():
    keys = aloha(0.3, retries=1, backoff="300 frames")
    assert noted(point(keys, warmup=0), "pending")
    assert not noted(point(keys), "pending")
    assert not noted(point(LOSSLESS, warmup=0), "pending")


def test_a_burst_outside_the_measured_time_names_the_side_that_cuts_it():
    early = point(LOSSLESS, terminals__traffic="burst", terminals__count=99)
    assert warning(early, "unmeasured_traffic").keys == ("terminals.traffic.start", "warmup")
    late = point(LOSSLESS, terminals=BURST, duration="1 s")
    assert warning(late, "unmeasured_traffic").keys == ("duration",)
