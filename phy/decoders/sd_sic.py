"""Decoders that follow SIC with an attempt at each XOR of the users that are left."""

import numpy as np

from phy import gf2, kernels
from phy.arrays import Bits, Singles
from phy.checks import Check
from phy.decoders.baselines import Sequential
from phy.decoders.search import Search
from phy.slot import Equation, Slot


class SdSic(Sequential):
    """S&D+SIC, with L-values that are marginalised over every undecoded user."""

    complex_samples = True

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        search = Search(self, slot, check)
        search.cancel_successively(stop=self.stop)
        if len(search.users) > 1:
            subsets = [s for s in range(1 << len(search.users)) if s.bit_count() > 1]
            means = self._means(search)
            found = search.attempt(means, search.promising(means, subsets), stop=self.stop)
            self._refine(search, found)
        return search.equations

    def _means(self, search: Search) -> Singles:
        return search.xor_means()

    def _refine(self, search: Search, found: dict[int, Bits]) -> None:
        """A hook for further passes. This decoder makes none."""


class SdSicRefined(SdSic):
    """S&D+SIC that feeds known XORs back as constraints and tries again, single users included."""

    def _refine(self, search: Search, found: dict[int, Bits]) -> None:
        known: list[tuple[int, Bits]] = []
        span = gf2.Span()
        while found:
            known += [(s, self.code.encode(message)) for s, message in found.items() if span.add(s)]
            # Subsets that differ by a known XOR now have the same reliability: try one of each.
            pivots = sum(1 << pivot for pivot in span.pivots)
            subsets = [s for s in range(1, 1 << len(search.users)) if not s & pivots]
            if not subsets:
                return
            means = search.xor_means(known)
            found = search.attempt(means, search.promising(means, subsets), stop=self.stop)


class SdSicPrinted(SdSic):
    """S&D+SIC as the paper prints it: an XOR's L-values ignore the users outside its subset."""

    def _means(self, search: Search) -> Singles:
        slot = search.slot
        means = np.zeros((self.code.length, 1 << slot.gains.size), np.float32)
        for subset in range(1, 1 << slot.gains.size):
            users = list(gf2.members(subset))
            carriers = None if slot.carriers is None else slot.carriers[users]
            alone = Slot(slot.samples, slot.gains[users], slot.symbol_bits, carriers)
            means[:, subset] = kernels.joint.xor_means(alone.borrow_likelihoods())[:, -1]
        return means
