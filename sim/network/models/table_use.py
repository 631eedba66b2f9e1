"""How far a table's own sampling error can move a run's failures."""

from collections.abc import Mapping

import numpy as np

from phy.arrays import Floats, Indices
from sim.network.models.table_store import SHARES, Table


class TableUse:
    """Learns from a run how many failures each kind of stored slot brings to its frame.

    A kind is a collision size with a number of equations and of single packets. A table holds a
    few too many or too few of each, and every run on it inherits that. Rows are numbered through
    all sizes, and a share of the table is every 32nd row.
    """

    def __init__(self, tables: Mapping[int, Table]) -> None:
        labels = []
        for users, table in tables.items():
            sizes = np.bitwise_count(table.subsets)
            labels.append((users * 16 + (sizes > 0).sum(axis=1)) * 16 + (sizes == 1).sum(axis=1))
        kinds, self._kind_of = np.unique(np.concatenate(labels), return_inverse=True)
        self._users = kinds // 256
        self._by_kind = np.zeros((3, kinds.size))
        self._moments = np.zeros((3, 3))

    def add(self, packets: Indices, failures: Indices, frames: Indices, rows: Indices) -> None:
        """Take the `packets` and `failures` of some frames, where frames[i] drew rows[i]."""
        terms = np.array([packets > 0, packets, failures], np.float64)
        self._moments += terms @ terms.T
        kinds = self._kind_of[rows]
        self._by_kind += [np.bincount(kinds, term[frames], self._users.size) for term in terms]

    def effects(self) -> Floats:
        """Return for one attempt the variance of the failures, then the shift by each share.

        Both are taken among frames of equal size.
        """
        moments, effects = self._moments, np.zeros(1 + SHARES)
        frames, attempts = moments[0, :2]
        if frames < 3:
            return effects
        surprise = np.append(-np.linalg.lstsq(moments[:2, :2], moments[:2, 2])[0], 1)
        effects[0] = max(surprise @ moments @ surprise, 0)
        draws, sums = self._by_kind[0], surprise @ self._by_kind
        for users in np.unique(self._users[draws > 0]):
            seen = (self._users == users) & (draws > 0)
            means = np.where(
                seen, sums / np.maximum(draws, 1) - sums[seen].sum() / draws[seen].sum(), 0
            )
            # What kinds would differ by from chance alone is taken off.
            spread, chance = draws @ means**2, (seen.sum() - 1) * effects[0] / frames
            if spread > chance:
                rows = means[self._kind_of[self._users[self._kind_of] == users]]
                by_share = (rows - rows.mean()).reshape(-1, SHARES).sum(axis=0)
                effects[1:] += (
                    by_share * draws[seen].sum() / rows.size * (1 - chance / spread) ** 0.5
                )
        per_attempt: Floats = effects / attempts
        return per_attempt
