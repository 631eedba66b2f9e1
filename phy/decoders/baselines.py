"""Decoders that work on one word at a time and seek no choice of XORs."""

from phy.checks import Check
from phy.code import Code
from phy.decoders.search import Search
from phy.slot import Equation, Slot, SlotDecoder


class Sequential(SlotDecoder):
    """A decoder that makes attempts in order, and has a cheaper form that ends at a failure."""

    def __init__(
        self, code: Code, max_iterations: int = 50, *, stop_at_first_failure: bool = False
    ) -> None:
        super().__init__(code, max_iterations)
        self.stop = stop_at_first_failure


class Separate(Sequential):
    """Each user on its own, with the others marginalised."""

    combines = False
    complex_samples = True

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        search = Search(self, slot, check)
        means, singles = search.xor_means(), search.singles()
        search.attempt(
            means, singles if self.stop else search.promising(means, singles), stop=self.stop
        )
        return search.equations


class Sic(Sequential):
    """Successive interference cancellation."""

    combines = False
    complex_samples = True

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        search = Search(self, slot, check)
        search.cancel_successively(stop=self.stop)
        return search.equations


class Ncdp(SlotDecoder):
    """The network-coded diversity protocol: only the XOR of everything in the slot."""

    complex_samples = True

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        search = Search(self, slot, check)
        means = search.xor_means()
        search.attempt(means, search.promising(means, [(1 << slot.gains.size) - 1]))
        return search.equations


class Aloha(Ncdp):
    """Only a lone burst, which still has to survive the channel."""

    combines = False
    max_users = 1
