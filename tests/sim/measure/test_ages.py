import numpy as np
import pytest

from sim.measure import ages
from sim.measure.tally import Counters


@pytest.mark.parametrize("unsorted", [0, 10**6])
def test_deliveries_from_stores_count_as_if_they_had_come_in_order(unsorted, monkeypatch):
    monkeypatch.setattr(ages, "_UNSORTED", unsorted)
    rng, stored, plain = np.random.default_rng(0), ages.StoredAges(3, 5, 5), ages.Ages(3, 5, 5)
    made_s = np.sort(rng.uniform(0, 1000, 400))
    rows = [*zip(rng.integers(3, 8, 400), made_s, made_s + rng.exponential(30, 400), strict=True)]
    for row in rows:
        stored.deliver(*row)
    for row in sorted(rows, key=lambda row: row[2]):
        if row[2] <= 1000:
            plain.deliver(*row)
    stored.add_to(found := Counters(), 1000)
    plain.add_to(expected := Counters(), 1000)
    assert (found.age_s2, found.aged_s) == (expected.age_s2, expected.aged_s) and found.aged_s > 800
