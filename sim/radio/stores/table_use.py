"""How far a table's own sampling error can move a run's failures."""

from collections.abc import Mapping

import numpy as np

from phy.arrays import Floats
from sim.radio.stores.table_store import SHARES, Table


class TableUse:
    """Estimates from a run how many failures each kind of stored slot causes in its frame.

    A kind is a collision size with a number of equations and of single packets. A table holds a
    few too many or too few of each, and every run on it inherits that. Rows are numbered through
    all sizes, and a share of the table is every 32nd row.
    """

    def __init__(self, tables: Mapping[int, Table]) -> None:
        labels = []
        for users, table in tables.items():
            sizes = np.bitwise_count(table.subsets)
            labels.append((users * 16 + (sizes > 0).sum(axis=1)) * 16 + (sizes == 1).sum(axis=1))
        kinds, self.kind_of = np.unique(np.concatenate(labels), return_inverse=True)
        self._users = kinds // 256

    def blank(self) -> Floats:
        """Return the sums of `effects`' argument before any frame."""
        return np.zeros((3, 3 + self._users.size))

    def effects(self, use: Floats) -> Floats:
        """Return for one attempt the variance of the failures, then the shift by each share.

        Both are taken among frames of equal size. `use` has a row for 1, a frame's packets and
        its failures. Its columns sum these over frames, weighted by the same three, and then by
        the frame's slots of each kind.
        """
        effects = np.zeros(1 + SHARES)
        if not use.size:
            return effects
        moments, by_kind = use[:, :3], use[:, 3:]
        frames, attempts = moments[0, :2]
        if frames < 3:
            return effects
        residual = np.append(-np.linalg.lstsq(moments[:2, :2], moments[:2, 2])[0], 1)
        effects[0] = max(residual @ moments @ residual, 0)
        draws, sums = by_kind[0], residual @ by_kind
        for users in np.unique(self._users[draws > 0]):
            seen = (self._users == users) & (draws > 0)
            means = np.where(
                seen, sums / np.maximum(draws, 1) - sums[seen].sum() / draws[seen].sum(), 0
            )
            # Shrink the differences between kinds by the part that is sampling noise.
            spread, chance = draws @ means**2, (seen.sum() - 1) * effects[0] / frames
            if spread > chance:
                rows = means[self.kind_of[self._users[self.kind_of] == users]]
                by_share = (rows - rows.mean()).reshape(-1, SHARES).sum(axis=0)
                effects[1:] += (
                    by_share * draws[seen].sum() / rows.size * (1 - chance / spread) ** 0.5
                )
        per_attempt: Floats = effects / attempts
        return per_attempt
