"""A quick part of `make validate`."""

import pytest

from benchmarks import (
    constellation_checks,
    frame_checks,
    own_frame_checks,
    reference_checks,
    sky_checks,
)
from benchmarks.comparison import reference


def rows(table, **wanted):
    found = [r for r in reference(table) if all(r[k] in v for k, v in wanted.items())]
    assert found
    return found


CHECKS = {
    "awgn": lambda: reference_checks.awgn(reference("awgn")[:9]),
    "slots": lambda: reference_checks.slots(rows("slots", snr_db=["15"], users=["4"]), 0.1, 1),
    "frames": lambda: reference_checks.frames(
        rows("frames", snr_db=["10"], load=["1.5"], decoder=["jd", "sd_jd"]), 0.3, 1
    ),
    "cancellation": lambda: reference_checks.cancellation(
        rows("cancellation", load=["3.25"], decoder=["sd_jd"]), 0.1, 1
    ),
    "irsa": lambda: reference_checks.irsa(rows("irsa", load=["0.5", "0.8", "1.5"]), 0.03, 1),
    "sinr": lambda: frame_checks.sinr(reference("sinr"), 0.05, 1),
    "floors": lambda: frame_checks.floors(reference("floors"), 0.05, 1),
    "own_frames": lambda: own_frame_checks.own_frames(reference("own_frames"), 0.02, 1, ["frames"]),
    "own_frames in a network": lambda: own_frame_checks.own_frames(
        rows("own_frames", slots=["1", "10"]), 0.1, 1, ["network"]
    ),
    "pure_aloha": lambda: own_frame_checks.pure_aloha([], 0.05, 1),
    "budgets": lambda: sky_checks.budgets(reference("budgets")),
    "ranges": lambda: sky_checks.ranges(reference("ranges")),
    "passes": lambda: sky_checks.passes([], 2),
    "contacts": lambda: constellation_checks.contacts([], 1),
    "constellations": lambda: constellation_checks.constellations(
        rows("constellations", latitude=["80"]), 4000, 1
    ),
    "receivers": lambda: constellation_checks.receivers(
        rows("receivers", receivers=["3"]), 0.02, 1
    ),
}


@pytest.mark.parametrize("table", CHECKS)
def test_we_agree_with_the_reference(table):
    assert [str(row) for row in CHECKS[table]() if not row.ok] == []
