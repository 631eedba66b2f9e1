from collections import Counter

import numpy as np
import pytest
import scipy

from sim.radio.memoryless import MemorylessFrames, Source

IRSA = Source(30, False, {2: 0.5, 3: 0.3, 5: 0.2}, 1.0)


def frames_of(sources, first, count, slots=6):
    bursts, sizes = MemorylessFrames(sources, slots, 1).draw(first, count)
    return [bursts.frame(at) for at in range(count)], sizes


@pytest.mark.parametrize("mean", [0.3, 30, 5000])
def test_frames_have_a_poisson_number_of_packets(mean):
    sizes = MemorylessFrames([Source(mean, False, {1: 1}, 1.0)], 9, 1).sizes(0, 50_000).ravel()
    assert abs(sizes.mean() - mean) < 4 * (mean / 50_000) ** 0.5
    assert abs(sizes.var() - mean) < 4 * ((mean + 2 * mean**2) / 50_000) ** 0.5
    assert abs(np.corrcoef(sizes[1:], sizes[:-1])[0, 1]) < 4 / 50_000**0.5


def test_each_packet_draws_its_degree_and_then_a_uniform_set_of_slots():
    frames, _ = frames_of([IRSA], 0, 2000)
    seen = Counter(frozenset(slots) for frame in frames for slots in frame.choices())
    assert sum(len(slots) * n for slots, n in seen.items()) == sum(f.slots.size for f in frames)
    assert len(seen) == 15 + 20 + 6
    chances = [IRSA.shares[len(slots)] / scipy.special.comb(6, len(slots)) for slots in seen]
    assert scipy.stats.chisquare([*seen.values()], np.array(chances) * seen.total()).pvalue > 1e-3


def test_a_frame_is_the_same_in_any_block_and_beside_any_other_group():
    other = Source(4, True, {1: 1}, 0.5)
    (alone,), _ = frames_of([IRSA], 17, 1)
    frames, sizes = frames_of([IRSA, other], 10, 20)
    assert frames[7].choices()[:-4] == alone.choices()
    assert sizes[7].tolist() == [len(alone.choices()), 4]
    assert frames[7].levels.tolist() == [1] * alone.slots.size + [0.5] * 4
