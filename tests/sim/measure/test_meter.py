import numpy as np
import pytest

import sim
from sim.measure.batches import batch_starts
from sim.study.experiments.network import run_network
from sim.study.experiments.run import Run
from tests.support import FRAME_S, LOSSLESS, aloha, point


def measure(keys):
    return run_network(sim.load(keys).points[0].settings, Run(), lambda _: None)


@pytest.mark.parametrize(
    ("memory", "most", "alone", "batches"),
    [
        (0, 32, True, 32),
        (10, 32, True, 16),
        (80, 32, True, 8),
        (400, 32, True, 4),
        (9000, 32, True, 2),
        (0, 4, False, 4),
        (80, 4, False, 2),
        (400, 4, False, 1),
    ],
)
def test_batches_outlast_the_memory(memory, most, alone, batches):
    starts = batch_starts(32, 3200, memory, most, alone)
    assert starts.tolist() == list(range(0, 32, 32 // batches))


@pytest.mark.parametrize("frames", [5, 100, 777])
@pytest.mark.parametrize("stop", [{}, {"lost_packets": 10**9}])
def test_batches_are_consecutive_frames_and_hold_all_that_happened_in_them(frames, stop, write):
    rows = "".join(
        f"{(frame + 0.5) * FRAME_S},{n}\n" for frame in range(800) for n in range(frame % 3)
    )
    traffic = {"model": "replay", "file": write(f"time,terminal\n{rows}", "t.csv")}
    keys = {"terminals": {"traffic": traffic}, "duration": f"{frames} frames"}
    measured = measure(LOSSLESS | keys | {"stop": stop})
    _, first, length = measured.layout.T.astype(int)
    assert np.append(first, 20 + frames).tolist() == np.append(20, first + length).tolist()
    assert min(frames, 32) <= len(first) <= (64 if stop else 32)
    arrivals = [sum(f % 3 for f in range(a, a + n)) for a, n in zip(first, length, strict=True)]
    (tally,) = measured.groups
    assert tally["arrivals"].tolist() == tally["unfinished"].tolist() == arrivals
    assert tally.delays.counts.sum(axis=1).tolist() == tally["delivered"].tolist()
    assert tally["delay_s"] == pytest.approx(tally["delivered"] * (1.5 * FRAME_S + 0.25))
    assert sum(step.offered for step in measured.timeline.intervals()) > 0


def test_the_memory_is_the_longest_retry_chain_that_was_seen():
    assert measure(aloha(0.3)).memory == 0
    assert 2 * 9 < measure(aloha(0.3, retries=2)).memory <= 2 * 13
    assert measure(aloha(0.3, retries=2) | LOSSLESS).memory == 0
    assert measure(aloha(0.05, retries=1000) | {"warmup": 0}).memory < 100


def test_a_retry_that_has_yet_to_come_counts_as_memory():
    keys = aloha(0.3, retries=1, backoff="10000 frames") | {"warmup": 0, "duration": "40 frames"}
    assert measure(keys).memory == 10_009


def test_queues_and_a_policy_that_waits_count_as_memory():
    keys = {"count": 10, "queue_limit": 999, "traffic": {"load": 0.8}}
    assert measure(LOSSLESS | {"terminals": keys}).memory == 40  # 2ρ / (1 - ρ)²
    waiting = aloha(1, policy={"name": "bernoulli", "p": 0.01}) | LOSSLESS
    assert measure(waiting).memory == pytest.approx(np.log(0.01) / np.log(0.99**10), abs=4)


def test_the_longest_queue_counts_what_stands_when_measuring_begins(write):
    traffic = {"model": "replay", "file": write("time,terminal\n" + "0.01,a\n" * 16, "t.csv")}
    result = point(LOSSLESS, terminals__traffic=traffic, warmup="5 frames", duration="40 frames")
    assert result.metrics["queue_max"].value == result.counts.generated == 12
    assert result.metrics["queue_mean"].value == pytest.approx(sum(range(12)) / 40)
