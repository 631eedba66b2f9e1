"""Failures terminal by terminal, since a mean of 1 % may be 1 % that are never heard."""

from typing import Any

import numpy as np

from sim.measure.types import Spread
from sim.network.records import ON_PURPOSE, Packet
from sim.stats.arrays import Floats

_COLUMNS = 5


def blank() -> Floats:
    """Return a table with no rows.

    A row has a number of packets and of failures, and the terminals with those numbers. Then come
    their packets that followed a failure, and those of these that failed too.
    """
    return np.zeros((0, _COLUMNS))


class TerminalMeter:
    def __init__(self, first: int, count: int) -> None:
        self._first, self._counts = first, np.zeros((2, count), np.int32)
        # These views are quicker one by one than the arrays.
        self._packets: Any = self._counts[0].data
        self._failures: Any = self._counts[1].data
        self._has_failed: Any = np.zeros(count, np.bool_).data
        self._after_failure = self._repeats = 0

    def add(self, packet: Packet) -> None:
        if packet.cause in ON_PURPOSE:
            return
        at, failed = packet.terminal - self._first, packet.cause is not None
        self._packets[at] += 1
        self._failures[at] += failed
        if self._has_failed[at]:
            self._after_failure += 1
            self._repeats += failed
        self._has_failed[at] = failed

    def table(self) -> Floats:
        packets, failures = self._counts[:, self._counts[0] > 0].astype(np.int64)
        pairs, terminals = np.unique(packets << 32 | failures, return_counts=True)
        rows = np.zeros((pairs.size, _COLUMNS))
        rows[:, :3] = np.column_stack([*np.divmod(pairs, 1 << 32), terminals])
        rows[:1, 3:] = self._after_failure, self._repeats
        return rows


def spread_of(table: Floats) -> Spread | None:
    """Take a `TerminalMeter.table`, or several in one."""
    if not table.size:
        return None
    packets, failures, terminals, after_failure, repeats = table.reshape(-1, _COLUMNS).T
    shares, mean = terminals / terminals.sum(), (terminals @ failures) / (terminals @ packets)
    rates = np.quantile(failures / packets, [0.5, 0.9, 0.99], method="inverted_cdf", weights=shares)
    return Spread(
        int(terminals.sum()),
        float(shares @ packets),
        float(shares @ (failures == packets)),
        float(shares @ mean**packets),
        float(repeats.sum() / after_failure.sum()) if after_failure.any() else None,
        *rates.tolist(),
    )
