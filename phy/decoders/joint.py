"""Decoders that run belief propagation over F_2^K."""

from phy.checks import Check
from phy.decoders.baselines import Sequential
from phy.decoders.search import Search
from phy.slot import Equation, Slot, SlotDecoder


class SdJd(SlotDecoder):
    """S&D+JD: estimate all users jointly, then check every XOR of the estimates."""

    complex_samples = True

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        return SdJd._seek_each(self, [(slot, check)])[0]  # a subclass's would call `seek`

    def _seek_each(self, slots: list[tuple[Slot, Check]]) -> list[list[Equation]]:
        searches = [Search(self, slot, check) for slot, check in slots]
        estimates = [search.estimate_jointly() for search in searches]
        for search, own in zip(searches, estimates, strict=True):
            search.keep(own, combine=self.combines)
        return [search.equations for search in searches]


class Jd(SdJd):
    """Joint decoding without network coding: only single estimates are checked."""

    combines = False


class SicSdJd(Sequential):
    """SIC first, then S&D+JD on the users that are left."""

    complex_samples = True

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        search = Search(self, slot, check)
        search.cancel_successively(stop=self.stop)
        if search.users:
            search.keep(search.estimate_jointly(), combine=True)
        return search.equations
