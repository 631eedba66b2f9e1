import itertools
import math

import pytest

import mac
from mac import floor


@pytest.mark.parametrize(
    "profile", [(2, 2), (2, 2, 2), (2, 2, 3), (3, 3, 3), (2, 2, 2, 2), (1, 2, 2, 3)]
)
def test_minimal_stopping_sets_are_counted_as_trying_all_choices_does(profile):
    slots, found = 5, 0
    for choices in itertools.product(*(itertools.combinations(range(slots), d) for d in profile)):
        parts = (p for n in range(2, len(profile)) for p in itertools.combinations(choices, n))
        found += not mac.peel(choices, 1, 0) and all(mac.peel(part, 1, 0) for part in parts)
    patterns = floor._patterns(profile).items()
    assert sum(math.perm(slots, used) * math.exp(n) for used, n in patterns) == pytest.approx(found)


def test_two_packets_are_lost_when_they_pick_the_same_slots():
    assert mac.error_floor({5: 1}, 20, 0.1, constant=True) == pytest.approx(1 / math.comb(20, 5))
    assert mac.error_floor({5: 1}, 20, 0.1) == pytest.approx(2 / math.comb(20, 5))
    assert mac.error_floor({3: 1}, 20, 0.05, constant=True) == mac.error_floor({3: 1}, 20, 0) == 0


def test_two_replicas_lose_the_rings_of_a_random_graph():
    # Σ (2G)^k / 2 over k ≥ 2, of G S packets.
    assert mac.error_floor({2: 1}, 10**5, 0.3) == pytest.approx(0.36 / 0.8 / 30_000, rel=1e-3)


def test_the_floor_meets_the_reference():
    assert mac.error_floor({3: 1}, 200, 0.3, constant=True) == pytest.approx(4.8e-5, abs=1.5e-6)
    with pytest.raises(ValueError, match="do not fit"):
        mac.error_floor({3: 1}, 2, 0.3)
