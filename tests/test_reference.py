"""A quick part of `make validate`."""

import pytest

from benchmarks import validation


def rows(table, **wanted):
    found = [r for r in validation.reference(table) if all(r[k] in v for k, v in wanted.items())]
    assert found
    return found


CHECKS = {
    "awgn": lambda: validation.awgn(validation.reference("awgn")[:9]),
    "slots": lambda: validation.slots(rows("slots", snr_db=["15"], users=["4"]), 0.1, 1),
    "frames": lambda: validation.frames(
        rows("frames", snr_db=["10"], load=["1.5"], decoder=["jd", "sd_jd"]), 0.3, 1
    ),
    "cancellation": lambda: validation.cancellation(
        rows("cancellation", load=["3.25"], decoder=["sd_jd"]), 0.1, 1
    ),
    "irsa": lambda: validation.irsa(rows("irsa", load=["0.5", "0.8", "1.5"]), 0.03, 1),
}


@pytest.mark.parametrize("table", CHECKS)
def test_we_agree_with_the_reference(table):
    assert [str(row) for row in CHECKS[table]() if not row.ok] == []
