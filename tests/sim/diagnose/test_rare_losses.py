"""Three replicas in 200 slots at a constant load of 0.65 lose 3.34e-4, by an independent program.

One frame in 1,750 carries half of that.
"""

import math

import pytest

import sim
from benchmarks import loss_coverage
from tests.support import FRAME_S, LOSSLESS, aloha, point, warning, warnings

TRUTH = 3.34e-4
KNEE = {
    "experiment": "frames",
    "frame": {"slots": 200},
    "terminals": {"traffic": {"model": "constant", "load": 0.65}, "policy": {"replicas": 3}},
    "receiver": {"model": "collision", "cancellation": "hard"},
}


def advised(result, code="rare_loss"):
    """Return the key and the value that a note asks for."""
    note = warning(result, code)
    return {note.keys[0]: note.text.rpartition(" to ")[2].rstrip(".")}


def test_a_short_run_that_met_no_failed_frame_holds_the_truth_and_says_what_it_needs():
    result = point(KNEE, seed=50)
    loss = result.metrics["packet_loss_rate"]
    assert loss.value < TRUTH / 10 < TRUTH < loss.high
    longer = point(KNEE, seed=50, stop={"lost_packets": 1}, **advised(result))
    assert (longer.stopped_by, longer.notes) == ("lost_packets", ())


def test_a_sample_of_the_coverage_table_holds():
    case = loss_coverage.CASES[2]
    assert case.loss == TRUTH
    rows = list(loss_coverage.rows(case, 30, ["20 lost"], jobs=1))
    assert min(row.held for row in rows) >= 25 / 30  # fails 3 times in 1,000
    assert rows[2].width < 2


@pytest.mark.parametrize("experiment", ["frames", "network"])
@pytest.mark.parametrize(
    "stop", [{"lost_packets": 5}, {"precision": "90 %", "metric": "packet_loss_rate"}]
)
def test_a_rule_on_losses_goes_on_until_they_are_worth_fifteen_frames(experiment, stop):
    keys = {"frame__slots": 20, "terminals__traffic__load": 0.4, "duration": "1e6 frames"}
    result = point(KNEE, experiment=experiment, stop=stop, **keys)
    assert result.stopped_by == next(iter(stop))
    assert 15 * 8 <= result.counts.lost < 2 * 15 * 8
    assert not warnings(result)


def test_throughput_goodput_and_energy_agree_with_the_loss():
    for replicas in 3, 4:
        metrics = point(KNEE, seed=4, terminals__policy__replicas=replicas).metrics
        loss, throughput = metrics["packet_loss_rate"], metrics["throughput"]
        kept = [1 - loss.value, 1 - loss.high, 1 - loss.low]
        assert [*vars(throughput).values()] == pytest.approx([0.65 * x for x in kept], 1e-9)
        assert metrics["goodput_bps"].low / metrics["goodput_bps"].value == pytest.approx(
            kept[1] / kept[0]
        )
        assert metrics["energy_per_packet"].high == pytest.approx(replicas / kept[1])
    assert (loss.value, throughput.low < 0.64979) == (0, True)


@pytest.mark.parametrize("experiment", ["frames", "network"])
def test_the_frame_error_rate_is_that_of_the_birthday_problem(experiment):
    group = {"traffic": {"model": "constant", "load": 0.2}, "policy": {"replicas": 1}}
    keys = {"receiver": {"model": "collision"}, "terminals": [group, group]}
    result = point(keys, experiment=experiment, duration="4000 frames")
    shares = [1 - 0.9 * 0.8 * 0.7, *[1 - 0.9 * 0.8**2] * 2]
    for summary, expected in zip([result, *result.groups.values()], shares, strict=True):
        assert abs(summary.metrics["frame_error_rate"].value - expected) < 4 * 0.5 / 4000**0.5


def test_frames_without_a_packet_are_no_part_of_the_frame_error_rate():
    found = point(aloha(0.05), duration="20000 frames").metrics["frame_error_rate"].value
    expected = (1 - (1.05 * math.exp(-0.05)) ** 10) / (1 - math.exp(-0.5))
    assert abs(found - expected) < 4 * (expected / 7900) ** 0.5


def test_the_length_is_asked_for_in_the_scenarios_own_terms():
    assert advised(point(LOSSLESS)) == {"duration": "10000 frames"}
    assert advised(point(LOSSLESS, duration=f"{1000 * FRAME_S} s")) == {"duration": "12 min"}
    assert (
        advised(point(LOSSLESS, terminals__traffic={"interval": "1 min"}))["duration"] == "12 min"
    )
    burst = {"count": 50, "traffic": {"model": "burst", "start": "2 s"}}
    assert advised(point(LOSSLESS, terminals=burst)) == {"replications": "10"}
    precise = point(LOSSLESS, stop={"precision": "20 %"})
    assert advised(precise) == {"stop.metric": "packet_loss_rate"}


def test_a_small_group_is_named_where_the_whole_has_lost_enough():
    groups = [{"name": "many"}, {"name": "few", "traffic": {"load": 0.0005}}]
    result = point({"receiver": {"model": "collision"}, "terminals": groups})
    assert warning(result, "rare_loss").text.startswith("few: ")


def test_a_seed_with_a_few_losses_has_no_lower_upper_end_than_one_with_none():
    keys = KNEE | {"duration": "100 frames", "sweep": {"seed": range(1, 21)}}
    losses = [each.metrics["packet_loss_rate"] for each in sim.run(keys, jobs=1).points]
    clean = {each.high for each in losses if not each.value}
    assert len(clean) == 1
    assert min(each.high for each in losses if each.value) > clean.pop()
