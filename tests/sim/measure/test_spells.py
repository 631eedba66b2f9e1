import numpy as np
import pytest

from sim.measure import tally
from sim.measure.spells import Spells

SPAN = 6


def spell_of(failures):
    spells = Spells(SPAN)
    spells.add_each(np.asarray(failures, float))
    return spells.spell()


def stalls(rng, frames, starts=0.002, ends=0.02, lost=10):
    """A two-state Markov chain that loses so many packets in each stalled frame."""
    lengths = rng.geometric([starts, ends], (int(2 * frames * starts) + 50, 2)).ravel()
    return np.repeat(np.arange(lengths.size) % 2 * lost, lengths)[:frames]


def test_a_run_without_failures_has_no_spell():
    assert spell_of(np.zeros(1000)) == (SPAN, 0)
    assert Spells(SPAN).spell() == (SPAN, 0)


def test_independent_failures_come_singly_and_last_one_span():
    """The greatest of a few noisy variances errs high, and seldom by a factor of two."""
    rng = np.random.default_rng(1)
    frames, failures = np.median([spell_of(rng.poisson(0.5, 20_000)) for _ in range(100)], axis=0)
    assert SPAN <= frames <= 1.5 * SPAN
    assert 1 <= failures <= 1.5


def test_stalls_have_the_long_run_variance_of_their_markov_chain():
    starts, ends, lost, rng = 0.002, 0.02, 10, np.random.default_rng(1)
    share, correlation = starts / (starts + ends), 1 - starts - ends
    time = (1 + correlation) / (1 - correlation)
    frames, failures = np.median([spell_of(stalls(rng, 200_000)) for _ in range(100)], axis=0)
    assert time <= frames <= 1.5 * time
    assert 1 <= failures / (lost * (1 - share) * time) <= 1.5


def test_frames_may_come_singly_in_idle_periods_or_in_blocks():
    rng = np.random.default_rng(1)
    failures = stalls(rng, 20_003) * rng.poisson(1, 20_003)
    singly, skipping, in_blocks = Spells(SPAN), Spells(SPAN), Spells(SPAN)
    for count in failures.tolist():
        singly.add(count)
    firsts = np.union1d(0, failures.nonzero()[0])
    for first, frames in zip(firsts, np.diff(firsts, append=failures.size), strict=True):
        skipping.add(int(failures[first]), int(frames))
    for block in np.split(failures.astype(float), np.sort(rng.integers(0, failures.size, 300))):
        in_blocks.add_each(block)
    for spells in singly, skipping, in_blocks:
        assert spells.spell() == pytest.approx(spell_of(failures))


@pytest.mark.parametrize(("failures", "sizes"), [(400, [400, 300, 100]), (8, [20, 20, 20])])
def test_groups_share_a_spell_by_their_failures_and_no_cluster_shrinks(failures, sizes):
    sums = tally.blank(1, 2)
    sums.at(0).add({"delivered": np.array([0, 970, 990]), "lost": np.array([0, 30, 10])})
    sums.at(0).add({"cluster_squares": 20 * np.array([2000, 1000, 1000])})
    parts = tally.parts_of(sums)
    tally.allow_for_spells(parts, failures)
    found = [p["cluster_squares"].sum() / (p["delivered"] + p["lost"]).sum() for p in parts]
    assert found == pytest.approx(sizes)
