import numpy as np
import pytest

import sim
from sim.study.experiments import stopping
from tests.support import COLLISION, FRAME_S, LOSSLESS, aloha, noted, point

BURST = {
    "count": 1000,
    "traffic": {"model": "burst", "start": "20 s", "window": "2 s"},
    "policy": {"replicas": 1},
    "retries": 4,
    "backoff": "40 s",
}


def test_a_point_stops_at_its_losses_its_precision_or_its_cap():
    result = point(aloha(0.1), stop={"lost_packets": 200}, duration="1e6 frames")
    assert result.stopped_by == "lost_packets"
    assert 200 <= result.counts.lost < 210
    result = point(aloha(0.1), stop={"precision": "3 %"}, duration="1e6 frames")
    throughput = result.metrics["throughput"]
    assert result.stopped_by == "precision"
    assert 0.02 < (throughput.high - throughput.value) / throughput.value <= 0.03
    result = point(aloha(0.1), stop={"lost_packets": 10**6})
    assert (result.stopped_by, result.slots) == ("duration", 10_000)
    assert "The cap ended the run" in result.notes[0]


@pytest.mark.parametrize("stop", [{"lost_packets": 1}, {"precision": "50 %"}])
def test_no_rule_ends_a_run_before_forty_times_its_memory(stop):
    keys = {"stop": stop, "duration": "1e5 frames"}
    assert point(aloha(0.3), **keys).slots == 1280
    result = point(aloha(0.3, retries=2), **keys)
    confirmed = 1.5 if "precision" in stop else 1
    assert 40 * 25 <= result.slots / 10 / confirmed <= 40 * 26 * 1.07
    assert result.notes == ()
    capped = point(aloha(0.3, retries=2), stop=stop, duration="500 frames")
    assert capped.stopped_by == "duration"
    assert noted(capped, "too short")


def test_intervals_under_retries_and_a_stop_rule_hold_the_reference():
    keys = {"stop": {"precision": "5 %", "metric": "delay_mean"}, "duration": "1e5 frames"}
    points = sim.run(aloha(0.25, retries=3) | keys | {"sweep": {"seed": range(40)}}, jobs=1).points
    truths = {"packet_loss_rate": 0.0097, "energy_per_packet": 1.436, "delay_mean": 0.6628}
    for metric, truth in (truths | {"delay_p99": 2.685}).items():
        found = [each.metrics[metric] for each in points]
        assert sum(each.low <= truth <= each.high for each in found) >= 34  # fails 3 times in 1,000
        spread = np.std([each.value for each in found], ddof=1)
        assert np.median([each.high - each.low for each in found]) < 2 * 4 * spread, metric


def test_a_burst_without_a_duration_goes_on_until_it_has_settled():
    result = point(COLLISION, terminals=BURST)
    whole = point(COLLISION, terminals=BURST, duration="200 s")
    assert (result.counts, result.counts.pending) == (whole.counts, 0)
    assert result.metrics["delay_mean"].value == pytest.approx(whole.metrics["delay_mean"].value)
    assert 1000 < result.slots / 10 < 200 / FRAME_S - 20
    assert result.timeline[-1].backlog < 2
    assert point(LOSSLESS, terminals=BURST).slots == 10_000


def test_a_file_without_a_duration_is_played_to_its_end(write):
    traffic = {"model": "replay", "file": write("time,terminal\n2,a\n100,b", "t.csv")}
    result = point(COLLISION, terminals=[{"traffic": traffic}, {"traffic": {"load": 0.01}}])
    assert result.groups["group 1"].counts == sim.Counts(2, 2)
    assert result.slots / 10 + 20 == int(100 / FRAME_S) + 2


def test_no_rule_cuts_a_burst_short():
    keys = BURST | {"retries": 1}
    result = point(COLLISION, terminals=keys, stop={"lost_packets": 1}, duration="1e4 frames")
    assert (result.stopped_by, result.counts.pending) == ("lost_packets", 0)


def test_a_policy_that_never_sends_does_not_hold_a_run_for_ever(write, monkeypatch):
    monkeypatch.setattr(stopping, "_PATIENCE", 1500)
    source = (
        "import mac\nclass P(mac.RepetitionPolicy):\n def choose_slots(self, context): return []"
    )
    keys = BURST | {"count": 3, "retries": 0, "policy": f"{write(source, 'p.py')}:P"}
    result = point(COLLISION, terminals=keys)
    assert result.slots / 10 == 1000 + 1500 + 1
    assert "check terminals.policy" in noted(result, "3 of 3 packets are still pending")[0]
